"""Training on LeoBeamHop-v0, and running what was trained: ours, and users' own models."""

import json
import sys

import gymnasium as gym
import minari
import numpy as np
import pytest
from helpers import ROOT
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO

from leo_agents import Agent, compare, load_sweep, make_policy
from leo_agents.adapters.weight_files import pack_arrays, read_arrays
from leo_agents.cli.main import main
from leo_agents.sb3 import LeoVecEnv
from leo_gym import LeoGymError, LeoGymWarning

HOP, STORED = "LeoBeamHop-v0", ROOT / "tests" / "stored"
BRIEFLY = {"env_id": HOP, "seeds": [5], "epochs": 10, "baselines": False, "workers": 1}


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))
    monkeypatch.setitem(sys.modules, "jax", None)

    def call(line, status=0):
        with pytest.raises(SystemExit) as stop:
            main([*line.split(), "--env", HOP, "--epochs", "10"])
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return printed.err if status else printed.out

    return call


def play(choose, **options):
    """Return the actions and the mean reward of a time slot. `choose(env)` gives a function of the observation."""
    env = gym.make(HOP, max_epochs=10, **options)
    (observation, _), act, actions, total, over = env.reset(seed=5), choose(env), [], 0.0, False
    while not over:
        actions.append(act(observation))
        observation, reward, _, over, _ = env.step(actions[-1])
        total += reward
    return np.ravel(actions).tolist(), total / 10


def named(policy):
    return lambda env: make_policy(policy, env).act


def predicted(model):
    def choose(env):
        masks = dict if type(model) is not MaskablePPO else lambda: {"action_masks": env.unwrapped.action_masks()}
        return lambda observation: model.predict(observation, deterministic=True, **masks())[0]

    return choose


def test_the_trained_network_acts_alike_with_and_without_torch_at_any_size(command, tmp_path):
    command("train --steps 1 --eval-seeds 1 --out run")
    model, weights = tmp_path / "run" / "model.zip", tmp_path / "run" / "weights.npz"
    for options in ({}, {"scenario": "hop-37", "queue_by_age": True}):
        with_torch = play(named(model), one_beam=True, **options)
        assert play(named(weights), one_beam=True, **options) == with_torch == play(named(weights), **options)
    results = compare({"model": model, "weights": weights}, **BRIEFLY | {"env_id": None})
    assert results.values("model", "reward") == results.values("weights", "reward") == [play(named(weights))[1]]
    with pytest.raises(LeoGymError, match="one_beam"):
        make_policy(model, gym.make(HOP))


def test_stored_weights_act_as_they_did():
    then = json.loads((STORED / "agents-hop.json").read_text())["weights-hop-v1.npz"]
    assert {name: play(named(STORED / "weights-hop-v1.npz"), scenario=name)[0] for name in then} == then


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 2}, "format_version is 2"),
        ({"first_weight": np.zeros((3, 3))}, "first_weight"),
        ({"score_bias": np.array([np.nan])}, "score_bias"),
    ],
)
def test_bad_weights_are_refused(change, cause, tmp_path):
    (tmp_path / "bad.npz").write_bytes(pack_arrays(read_arrays(STORED / "weights-hop-v1.npz") | change, HOP))
    with pytest.raises(LeoGymError, match=cause):
        make_policy(tmp_path / "bad.npz", gym.make(HOP))


def test_the_weights_are_refused_on_another_task():
    with pytest.raises(LeoGymError, match=f"need {HOP}"):
        make_policy(STORED / "weights-hop-v1.npz", gym.make("LeoBeam-v0", scenario="small"))


@pytest.mark.parametrize(
    ("kind", "form"),
    [
        (PPO, {}),
        (MaskablePPO, {"queue_by_age": True}),
        (MaskablePPO, {"one_beam": True}),
        (DQN, {"one_beam": True, "queue_by_age": True}),
    ],
)
def test_a_stock_model_is_scored_in_the_form_that_it_learned(kind, form, tmp_path):
    small = {"buffer_size": 100, "learning_starts": 4} if kind is DQN else {"n_steps": 8, "batch_size": 16}
    model = kind("MlpPolicy", LeoVecEnv(2, env_id=HOP, max_epochs=3, **form), seed=0, **small).learn(16)
    model.save(tmp_path / "own.zip")

    def marked(env):
        return model

    marked.env_options = form
    policies = {"file": tmp_path / "own.zip", "stated": Agent(lambda env: model, env_options=form), "marked": marked}
    results = compare(policies, **BRIEFLY)
    for label in policies:
        assert results.values(label, "reward") == pytest.approx([play(predicted(model), **form)[1]]), label
    if form:
        with pytest.warns(RuntimeWarning, match="one_beam or queue_by_age"):
            compare({"live": lambda env: model}, **BRIEFLY)


def test_rewards_of_different_weights_are_not_compared_in_silence():
    greedy = Agent("max-weight", env_options={"throughput_weight": 1.0})
    with pytest.warns(LeoGymWarning, match="greedy.*throughput_weight"):
        compare({"usual": "max-weight", "greedy": greedy}, **BRIEFLY)
    assert not compare(["stay", "max-weight"], env_options={"throughput_weight": 1.0}, **BRIEFLY).warnings


@pytest.mark.parametrize("policy", ["genetic-hopping", "random-cells", "learned"])
def test_both_forms_of_a_dataset_hold_the_policys_episode(policy, command):
    reward = json.loads(command(f"run --policy {policy} --json"))["metrics"]["reward"]
    for option, shape in (("", (10, 4)), ("--env-option one_beam=true", (40,))):
        dataset = minari.load_dataset(command(f"collect --policy {policy} --episodes 1 --overwrite {option}").strip())
        (episode,), env = dataset, dataset.recover_environment()
        env.reset(seed=0)
        assert episode.actions.shape == shape
        assert [env.step(action)[1] for action in episode.actions] == episode.rewards.tolist()
        assert episode.rewards.sum() / 10 == pytest.approx(reward)


@pytest.mark.parametrize(("option", "cause"), [("onebeam=true", "one_beam"), ("one_beam=7", "one_beam"), ("x", "=")])
def test_a_bad_env_option_is_refused(option, cause, command):
    assert cause in command(f"collect --env-option {option}", status=2)


def test_a_sweep_of_the_load(command, tmp_path):
    command("sweep learned --no-baselines --vary traffic.rate_gbps=1,2 --seeds 1 --workers 1 --out sweep")
    light, heavy = (one.values("learned", "throughput_gbps")[0] for one in load_sweep(tmp_path / "sweep").results)
    assert 0 < light < heavy
    table = (tmp_path / "sweep" / "table.tex").read_text()
    assert [name for name in ("Throughput", "Mean delay", "Loss") if name not in table] == []
