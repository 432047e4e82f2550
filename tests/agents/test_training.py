import json
import shutil

import gymnasium as gym
import numpy as np
import pytest
import torch
from helpers import LINK, ROOT, scenario, started
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from leo_agents import Agent, compare, make_policy
from leo_agents.cli.main import main
from leo_agents.sb3 import SharedPolicy
from leo_agents.scoring.seeds import VALIDATION_SEEDS
from leo_agents.tasks.paper.task import PAPER
from leo_agents.tasks.paper.training.random_search import PairedSearch
from leo_agents.tasks.paper.weights import PRETRAINED, load_weights
from leo_agents.training import checkpoints, imitation, job, setup
from leo_gym import LeoGymError, LeoGymWarning


@pytest.fixture(autouse=True)
def short_rollouts(monkeypatch):
    monkeypatch.setattr(imitation, "_MOST_PASSES", 5)
    for networks in (networks for algorithms in PAPER.recipe._presets.values() for networks in algorithms.values()):
        for name, preset in networks.items():
            short = {"learning_starts": 32, "buffer_size": 500}
            if "n_epochs" in preset:
                short = {"n_steps": 32, "batch_size": 32}
            elif "horizon" in preset:
                short = {"horizon": 16}
            monkeypatch.setitem(
                networks, name, preset | short | {"envs": 2} | ({"group": 2} if "group" in preset else {})
            )


def train(folder, *options, steps=128):
    common = [
        "--scenario",
        "small",
        "--epochs",
        "25",
        "--eval-every",
        "64",
        "--eval-seeds",
        "2",
        "--imitation-steps",
        "120",
    ]
    with pytest.raises(SystemExit) as stop:
        main(["train", *common, "--steps", str(steps), "--out", str(folder), *options])
    return json.loads((folder / "history.json").read_text())["history"] if stop.value.code == 0 else stop.value.code


@pytest.mark.parametrize(
    "options",
    [
        [],
        ["--algorithm", "dqn"],
        ["--env", "LeoBeamMove-v0", "--algorithm", "ppo"],
        ["--env", "LeoBeamMove-v0", "--network", "mlp"],
        ["--imitate", "planner"],
        ["--network", "mlp", "--imitate", "reference"],
        ["--algorithm", "sac"],
        ["--algorithm", "maskable-ppo", "--imitate", "stay"],
        ["--algorithm", "maskable-ppo", "--network", "mlp"],
        ["--env", LINK, "--set", "radio.link=budget"],
        ["--env", LINK, "--algorithm", "ppo", "--set", "radio.link=budget"],
    ],
    ids=" ".join,
)
def test_compare_gives_a_saved_agent_the_score_seen_in_training(options, tmp_path):
    history = train(tmp_path, *options)
    assert history[-1]["steps"] == 128
    chosen = scenario(radio={"link": "budget" if LINK in options else "fixed"})
    results = compare({"last": tmp_path / "checkpoint.zip"}, chosen, epochs=25, seeds=VALIDATION_SEEDS[:2], workers=1)
    for label, key in (("last", "agent"), ("stay", "stay"), ("reference", "reference")):
        assert np.mean(results.values(label)) == history[-1]["scores"][0][key]
    assert list((tmp_path / "tensorboard").glob("events.*"))


@pytest.mark.parametrize(
    ("options", "saves"), [(["--imitate", "stay"], 8), (["--algorithm", "sac"], 6), ([], 6)], ids=str
)
def test_training_goes_on_from_its_checkpoint(options, saves, tmp_path, monkeypatch):
    save, calls = checkpoints.save_agent, []

    def interrupt(*arguments, **named):
        calls.append(arguments)
        if len(calls) == saves + 1:
            raise KeyboardInterrupt
        save(*arguments, **named)

    with monkeypatch.context() as patch:
        patch.setattr(checkpoints, "save_agent", interrupt)
        assert train(tmp_path, *options, steps=256) != 0
    before = checkpoints.describe_saved(tmp_path / "checkpoint.zip").training["history"]
    after = train(tmp_path, *options, steps=256)
    assert 1 < len(before) < len(after)
    assert (after[: len(before)], after[-1]["steps"]) == (before, 256)
    assert train(tmp_path, *options, "--seed", "1") == 2


@pytest.mark.parametrize(("options", "steps"), [([], 128), (["--imitate", "stay"], 0)], ids=["learned", "imitated"])
def test_an_mlp_agents_statistics_lie_beside_it_and_are_applied_once(options, steps, tmp_path):
    flags, env = ["--network", "mlp", *options], started()
    train(tmp_path, *flags, steps=steps)
    (tmp_path / "model_vecnormalize.pkl").unlink()  # as in a run of an earlier release
    train(tmp_path, *flags, steps=steps)
    obs = env.step(env.action_space.sample())[0]
    for name in ("model", "checkpoint"):
        path, statistics = tmp_path / f"{name}.zip", tmp_path / f"{name}_vecnormalize.pkl"
        envs = VecNormalize.load(statistics, DummyVecEnv([started]))
        model = PPO.load(path, envs)
        expected = model.predict(envs.normalize_obs(obs), deterministic=True)[0]
        for spec in (path, Agent(path, vec_normalize=statistics), lambda env, model=model: model):
            np.testing.assert_allclose(make_policy(spec, env).act(obs), expected, atol=1e-6)
    assert not np.allclose(model.predict(obs, deterministic=True)[0], expected, atol=1e-6)
    bare = PPO.load(path, started())
    with pytest.warns(LeoGymWarning, match="VecNormalize"):
        make_policy(lambda env: bare, env)


def test_random_search_goes_on_from_its_weights(tmp_path, monkeypatch):
    def weights():
        return PairedSearch.load(tmp_path / "checkpoint.zip").policy.weights.detach().numpy()

    def watch(self, candidates, *rest):
        centres.append(candidates.mean(axis=0))
        return evaluate(self, candidates, *rest)

    options, evaluate, centres = ["--env", LINK, "--set", "radio.link=budget"], PairedSearch._costs, []
    before, saved = train(tmp_path, *options), weights()
    monkeypatch.setattr(PairedSearch, "_costs", watch)
    after = train(tmp_path, *options, steps=256)
    assert (after[: len(before)], after[-1]["steps"]) == (before, 256)
    np.testing.assert_allclose(centres[0], saved, atol=1e-6)
    assert 0.01 < np.abs(saved).max() != np.abs(weights()).max()
    assert not compare([tmp_path / "model.zip"], "storm", epochs=3, seeds=1, baselines=False, workers=1).failures


@pytest.mark.parametrize("out", [[], ["--out", "runs/ppo-8cd94583"]], ids=["found", "named"])
def test_a_run_of_version_0_1_goes_on_under_its_own_defaults(out, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests" / "stored" / "runs-v1", tmp_path / "runs")
    monkeypatch.chdir(tmp_path)
    history = tmp_path / "runs" / "ppo-8cd94583" / "history.json"
    before = json.loads(history.read_text())["history"]
    for _ in range(2):
        with pytest.raises(SystemExit, match="0"):
            main(["train", "--scenario", "small", "--epochs", "25", "--steps", "4097", *out])
    assert json.loads(history.read_text())["history"][:-1] == before
    assert PPO.load(history.with_name("checkpoint.zip")).num_timesteps == 8192
    assert len(list((tmp_path / "runs").iterdir())) == 1


@pytest.mark.parametrize(
    ("given", "method"),
    [
        ({}, "maskable-ppo LeoBeamMove-v0 shared"),
        ({"imitate": "stay"}, "ppo LeoBeam-v0 shared"),
        ({"network": "mlp"}, "ppo LeoBeam-v0 mlp"),
        ({"algorithm": "SAC"}, "sac LeoBeam-v0 mlp"),
        ({"algorithm": "maskable-ppo"}, "maskable-ppo LeoBeamHandover-v0 shared"),
        ({"algorithm": "dqn"}, "dqn LeoBeamMove-v0 mlp"),
        ({"env_id": "LeoBeam-v0"}, "ppo LeoBeam-v0 shared"),
        ({"env_id": LINK}, "ars LeoBeamLink-v0 shared"),
    ],
)
def test_flags_choose_the_method(given, method):
    made = job.make_job(given | {"scenarios": [scenario()]})
    assert f"{made.algorithm} {made.env_id} {made.network}" == method


def test_a_groups_envs_meet_the_same_episodes():
    made = job.make_job({"scenarios": [scenario(time={"max_epochs": 30}), scenario(traffic={"rate_gbps": 1})]})
    envs = setup.training_env(made)
    setup.seed_episodes(made, envs, 0)
    envs.reset()
    for actions in np.random.default_rng(0).integers(13, size=(7, 4)):
        arrivals = [info["arrivals_gbit"].tolist() for info in envs.step(actions)[3]]
        assert arrivals[0] == arrivals[1] != arrivals[2] == arrivals[3]


@pytest.mark.parametrize("options", [["--imitate", "planner"], []], ids=["box", "move"])
def test_one_shared_agent_runs_at_any_size_and_alike_without_torch(options, tmp_path):
    train(tmp_path, *options)
    env = started("dense")
    with_torch, without = (make_policy(tmp_path / name, env) for name in ("model.zip", "weights.npz"))
    obs = env.step(env.action_space.sample())[0]
    np.testing.assert_allclose(with_torch.act(obs), without.act(obs), atol=1e-5)


def test_the_networks_scores_follow_the_cells_when_they_are_renumbered():
    env = started("paper")
    obs = env.step(env.action_space.sample())[0]
    order, (cells, slots, pairs) = np.random.default_rng(0).permutation(20), env.layout.split(obs)
    shuffled = np.concatenate([cells[:, order].ravel(), slots[:, ::-1].ravel(), pairs[:, ::-1][..., order].ravel()])
    policy = SharedPolicy(env.observation_space, env.action_space, lambda _: 1e-3, cells=20, slots=2)
    scores = policy.network(torch.as_tensor(np.stack([obs, shuffled])))
    torch.testing.assert_close(scores.move[1], scores.move[0].flip(0)[:, order])
    torch.testing.assert_close(scores.value[1], scores.value[0])


def test_sampled_actions_decode_to_the_move_that_was_drawn():
    env = started()
    model = PPO(SharedPolicy, env, policy_kwargs={"cells": 6, "slots": 2}, seed=0)
    model.policy.network.weights["move_bias"].data[:] = -2
    obs, moves = env.reset(seed=0)[0], []
    for _ in range(30):
        default, action = env.state.default_serving, model.predict(obs)[0]
        obs, _, _, _, info = env.step(action)
        moves.append(np.flatnonzero(info["decision"].serving != default).tolist())
        assert moves[-1] == (np.flatnonzero(action[1:13]) % 6).tolist()
    assert 3 < sum(map(len, moves)) < 27


@pytest.mark.parametrize(
    ("algorithm", "env_id"),
    [(PPO, "LeoBeam-v0"), (SAC, "LeoBeam-v0"), (MaskablePPO, "LeoBeamHandover-v0"), (PPO, LINK)],
)
def test_stock_sb3_files_are_recognised(algorithm, env_id, tmp_path):
    algorithm("MlpPolicy", gym.make(env_id, scenario="small")).save(tmp_path / "stock")
    assert checkpoints.describe_saved(tmp_path / "stock.zip").env_id == env_id
    assert not compare([tmp_path / "stock"], "small", epochs=5, seeds=1, workers=1).failures
    (failure,) = compare([tmp_path / "stock"], "paper", epochs=5, seeds=1, workers=1).failures.values()
    assert "shapes" in failure


def test_damaged_agents_are_explained_and_weights_run_no_code(tmp_path):
    shutil.copy(PRETRAINED, tmp_path / "odd.zip")
    with pytest.raises(LeoGymError, match="not a saved agent"):
        compare([tmp_path / "odd.zip"])
    np.savez(tmp_path / "pickled.npz", format_version=np.array([print], dtype=object))
    with pytest.raises(LeoGymError, match="not a file of weights"):
        load_weights(tmp_path / "pickled.npz")


@pytest.mark.parametrize("round_number", [0, 1])
def test_a_decision_is_taught_beam_by_beam_and_on_free_cells(round_number):
    given = {"env_id": "leo_gym:LeoBeamHop", "imitate": "longest-queue", "imitation_steps": 2400}
    asked = job.make_job(given | {"scenarios": [scenario("hop-19", time={"max_epochs": 30})]})
    envs = setup.training_env(asked)
    lessons = imitation.collect(asked, setup.new_model(asked, envs), envs, round_number, lambda done: None)
    seen = setup.single_env(asked, asked.scenarios[0]).unwrapped.named(lessons["observations"])
    free_queues = np.where(seen["free"], seen["queue"], -1)
    chosen = free_queues[np.arange(len(free_queues)), lessons["actions"]]
    assert (asked.env_id, set(seen["progress"][:, 0].tolist())) == ("LeoBeamHop-v0", {0, 0.25, 0.5, 0.75})
    assert (chosen >= np.sort(free_queues, axis=1)[:, -4]).all()


def test_a_run_of_version_0_2_with_a_teachers_file_goes_on(tmp_path, monkeypatch):
    options = ["--imitate", str(PRETRAINED)]
    with monkeypatch.context() as patch:
        patch.setattr(checkpoints, "__version__", "0.2.0")
        before = train(tmp_path, *options, steps=0)
    (tmp_path / ".request").write_text("with the code of that version")
    after = train(tmp_path, *options, steps=64)
    assert (after[: len(before)], after[-1]["steps"]) == (before, 64)
