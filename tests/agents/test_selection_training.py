"""Training on LeoBeamSelect-v0, its files, its datasets, and users' own models."""

import json

import gymnasium as gym
import minari
import numpy as np
import pytest
from helpers import ROOT
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO

from leo_agents import compare, make_policy
from leo_agents.adapters.weight_files import pack_arrays, read_arrays
from leo_agents.cli.main import main
from leo_agents.sb3 import LeoVecEnv
from leo_gym import LeoGymError

ID = "LeoBeamSelect-v0"
STORED = ROOT / "tests" / "stored"
SHORT = {"scenario": "sky", "max_epochs": 30}


def first_action(name, **options):
    env = gym.make(ID, **SHORT | options)
    return make_policy(name, env).act(env.reset(seed=1)[0]).tolist()


def command(text):
    try:
        main(text.split())
    except SystemExit as end:
        assert not end.code


def test_training_learns_goes_on_and_gives_an_agent_of_any_size(tmp_path):
    for steps in (60, 150):
        command(f"train --env {ID} --scenario sky --epochs 30 --steps {steps} --eval-seeds 2 --out {tmp_path}")
    scores = [entry["scores"][0] for entry in json.loads((tmp_path / "history.json").read_text())["history"]]
    assert len(scores) == 3
    assert scores[-1]["agent"] > scores[0]["agent"] + 0.05
    other = {"candidates": 5, "overrides": {"cells.rings": 2}}
    action = first_action(tmp_path / "model.zip", **other)
    assert action == first_action(tmp_path / "weights.npz", **other) != [0] * 19


@pytest.mark.parametrize("name", ["weights-select-v1.npz", "agent-select-v1.zip"])
def test_a_stored_agent_acts_as_it_did(name):
    assert first_action(STORED / name) == json.loads((STORED / "agents-select.json").read_text())[name]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "format_version is 2"),
        ({"hidden_bias": np.zeros(2)}, "hidden_bias must be"),
        ({"output_weight": np.full(6, np.nan)}, "output_weight must be"),
    ],
)
def test_a_faulty_file_of_weights_is_refused(tmp_path, change, message):
    (tmp_path / "mine.npz").write_bytes(pack_arrays(read_arrays(STORED / "weights-select-v1.npz") | change, ID))
    with pytest.raises(LeoGymError, match=message):
        first_action(tmp_path / "mine.npz")


@pytest.mark.parametrize("algorithm", [PPO, MaskablePPO])
def test_a_users_model_is_scored_as_it_acts(tmp_path, algorithm):
    model = algorithm("MlpPolicy", LeoVecEnv(2, env_id=ID, **SHORT), n_steps=4, batch_size=8, n_epochs=1, seed=0)
    model.learn(8).save(tmp_path / "mine.zip")
    env, rewards = gym.make(ID, **SHORT), []
    observation, _ = env.reset(seed=3)
    for _ in range(2):
        masks = {"action_masks": env.unwrapped.action_masks()} if algorithm is MaskablePPO else {}
        observation, reward, *_ = env.step(model.predict(observation, deterministic=True, **masks)[0])
        rewards.append(reward)
    results = compare({"mine": tmp_path / "mine.zip"}, "sky", epochs=30, seeds=[3], workers=1, env_id=ID)
    assert results.values("mine") == pytest.approx([np.mean(rewards)])


def test_a_dataset_has_one_transition_a_step_and_replays(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    command(f"collect --env {ID} --policy planner --scenario sky --epochs 40 --episodes 1 --seed 5")
    dataset = minari.load_dataset("leo-gym/sky/planner-v0")
    (episode,), env = dataset.iterate_episodes(), dataset.recover_environment()
    env.reset(seed=5)
    assert episode.actions.shape == (3, 37)
    assert [env.step(action)[1] for action in episode.actions] == pytest.approx(episode.rewards)
