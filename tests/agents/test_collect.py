import json
import shutil
import sys
import tomllib

import minari
import numpy as np
import pytest
from helpers import ENV_IDS, ROOT, started, zero
from minari.namespace import get_namespace_metadata, list_local_namespaces, update_namespace_metadata
from packaging.requirements import Requirement
from packaging.version import Version

from leo_agents import make_policy
from leo_agents.cli.main import main
from leo_gym import LeoGymWarning

OWN = """
import gymnasium as gym
import numpy as np

def loud(env):
    rng = np.random.default_rng(0)
    return lambda obs: rng.normal(0, 2, env.action_space.shape).tolist()

def drawing(env, seed):
    rng = np.random.default_rng(seed)
    return lambda obs: rng.uniform(-1, 1, env.action_space.shape).astype("float32")

def halved(env):
    return gym.wrappers.TransformAction(gym.wrappers.FrameStackObservation(env, 2), lambda a: np.divide(a, 2), None)

def team(env):
    return lambda obs: {"slot_0": 2, "slot_1": 1}

team.env_id = "parallel_move_env"

def linked(env):
    rng = np.random.default_rng(0)
    return lambda obs: rng.uniform(-1, 1, env.action_space.shape)

linked.env_id = "LeoBeamLink-v0"

def failing(env):
    return lambda obs: np.zeros(25) + 1 // (env.unwrapped.epoch - 3)

def meddling(env):
    return lambda obs: env.unwrapped.step(np.zeros(25)) and np.zeros(25)
"""


@pytest.fixture
def collect(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))
    monkeypatch.setitem(sys.modules, "jax", None)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "own_to_collect.py").write_text(OWN)

    def call(line, status=0):
        with pytest.raises(SystemExit) as stop:
            main(
                [
                    "collect",
                    "--epochs",
                    "25",
                    *("" if "--scenario" in line else "--scenario small").split(),
                    *line.split(),
                ]
            )
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return printed.err if status else minari.load_dataset(printed.out.strip())

    return call


def assert_replays(dataset, tolerance=0, **options):
    env = dataset.recover_environment(**options)
    for episode, about in zip(dataset, dataset.storage.get_episode_metadata(range(len(dataset))), strict=True):
        np.testing.assert_allclose(env.reset(seed=about["seed"])[0], episode.observations[0], atol=tolerance)
        for step, recorded in enumerate(episode.rewards):
            actions = episode.actions
            action = (
                {name: rows[step] for name, rows in actions.items()} if isinstance(actions, dict) else actions[step]
            )
            assert action in env.action_space
            assert action in dataset.action_space
            observation, reward, terminated, truncated, info = env.step(action)
            assert reward == pytest.approx(recorded, rel=tolerance, abs=0)
            assert (terminated, truncated) == (episode.terminations[step], episode.truncations[step])
            np.testing.assert_allclose(observation, episode.observations[step + 1], atol=tolerance)
            np.testing.assert_array_equal(info["decision_serving"], episode.infos["decision_serving"][step + 1])
        assert truncated


@pytest.mark.parametrize(
    ("line", "env_id"),
    [
        ("--policy random", "LeoBeam-v0"),
        ("--policy random --env LeoBeamHandover-v0", "LeoBeamHandover-v0"),
        ("--policy random --env LeoBeamSchedule-v0", "LeoBeamSchedule-v0"),
        ("--policy learned --env LeoBeamMove-v0", "LeoBeamMove-v0"),
        ("--policy own_to_collect:loud --wrapper own_to_collect:halved", "LeoBeam-v0"),
        ("--policy own_to_collect:team", "LeoBeamSchedule-v0"),
        ("--policy own_to_collect:linked --scenario low-latency", "LeoBeamLink-v0"),
        ("--policy highest-elevation --scenario low-latency", "LeoBeamSchedule-v0"),
    ],
)
def test_minari_loads_a_dataset_whose_actions_earn_its_rewards(collect, line, env_id):
    dataset = collect(f"{line} --episodes 2")
    assert (dataset.env_spec.id, len(dataset)) == (env_id, 2)
    assert dataset.total_steps == sum(len(episode) for episode in dataset)
    assert list(minari.list_local_datasets()) == [dataset.id]
    assert_replays(dataset)


def test_a_policy_of_decisions_is_stored_exactly(collect):
    dataset, env = collect("--policy reference --episodes 1 --seed 7"), started(seed=7, max_epochs=25)
    policy = make_policy("reference", env, 7)
    assert dataset[0].rewards.tolist() == [env.step(policy.act(env.observe()))[1] for _ in range(25)]
    assert dataset.id == "leo-gym/small/reference-v0"
    assert_replays(dataset)


@pytest.mark.parametrize("policy", ["random", "own_to_collect:drawing"])
def test_each_episode_is_the_one_that_run_scores_on_its_seed(collect, capsys, policy):
    dataset = collect(f"--policy {policy} --episodes 2 --seed 7")
    for seed, episode in enumerate(dataset, 7):
        with pytest.raises(SystemExit):
            main(f"run --policy {policy} --scenario small --epochs 25 --seed {seed} --json".split())
        assert episode.rewards.mean() == pytest.approx(json.loads(capsys.readouterr().out)["metrics"]["reward"])
    assert not np.array_equal(dataset[0].actions, dataset[1].actions)


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_stay_is_stored_on_any_id_with_no_warning(collect, env_id):
    dataset, env = collect(f"--policy stay --episodes 1 --env {env_id}"), started(max_epochs=25)
    assert dataset[0].rewards.sum() == pytest.approx(sum(env.step(zero(env))[1] for _ in range(25)))


def test_a_move_that_is_not_the_decision_still_warns(collect):
    with pytest.raises(LeoGymWarning, match="nearest action of LeoBeamMove-v0 was not"):
        collect("--policy stay+round-robin+greedy --episodes 1 --env LeoBeamMove-v0")


def test_minari_knows_the_namespaces_and_their_descriptions_stay(collect):
    collect("--policy stay --episodes 1")
    assert list_local_namespaces() == ["leo-gym", "leo-gym/small"]
    update_namespace_metadata("leo-gym", "mine")
    collect("--policy random --episodes 1")
    assert get_namespace_metadata("leo-gym") == {"description": "mine"}


def test_the_nearest_actions_come_with_a_warning_and_their_own_rewards(collect):
    with pytest.raises(LeoGymWarning, match="was not the policy's decision"):
        collect("--policy reference --episodes 1 --env LeoBeam-v0")
    assert_replays(minari.load_dataset("leo-gym/small/reference-v0"))


def test_powers_and_drops_are_stored_with_the_settings_that_were_set(collect):
    changes = {"traffic.rate_gbps": 12, "weather.start_cells": 3, "traffic.buffer_gbit": 0.2}
    flags = " ".join(f"--set {key}={value}" for key, value in changes.items())
    dataset = collect(f"--policy demand-matched --scenario storm --episodes 1 {flags}")
    env = started("storm", max_epochs=25, overrides=changes)
    policy = make_policy("demand-matched", env)
    infos, stored = [env.step(policy.act(env.observe()))[4] for _ in range(25)], dataset[0].infos
    assert (dataset.env_spec.id, dataset.recover_environment().unwrapped.scenario) == ("LeoBeamLink-v0", env.scenario)
    np.testing.assert_allclose(stored["decision_power_db"][1:], [one["decision"].power_db for one in infos], atol=1e-4)
    np.testing.assert_allclose(stored["dropped_gbit"][1:], [one["dropped_gbit"] for one in infos], atol=1e-5)
    for name in ("decision_power_db", "dropped_gbit"):
        assert stored[name][1:].any() and not stored[name][0].any()
    assert_replays(dataset)


def test_the_planners_powers_are_kept_and_its_schedule_is_not(collect):
    with pytest.raises(LeoGymWarning, match=r"LeoBeamLink-v0 was not .* both powers and a whole schedule\.$"):
        collect("--policy planner --scenario low-latency --episodes 1")
    dataset = minari.load_dataset("leo-gym/low-latency/planner-v0")
    assert dataset[0].infos["decision_power_db"].any()
    assert_replays(dataset)


def test_where_powers_are_left_out_the_policy_sees_what_that_did(collect):
    line = "--scenario low-latency --episodes 1 --env LeoBeamSchedule-v0"
    assert "use --env LeoBeamLink-v0" in collect(f"--policy own_to_collect:linked {line}", 2)
    with pytest.raises(LeoGymWarning, match="leave out the powers that the policy set in 25 steps"):
        collect(f"--policy demand-matched {line}")
    dataset = minari.load_dataset("leo-gym/low-latency/demand-matched-v0")
    env = started("low-latency", "LeoBeamSchedule-v0")
    policy = make_policy("demand-matched", env)
    assert dataset[0].rewards.tolist() == [env.step(env.to_action(policy.act(env.observe())))[1] for _ in range(25)]
    assert_replays(dataset)


def test_a_dataset_outlives_its_scenarios_files_and_can_be_moved(collect, tmp_path):
    shutil.copytree(ROOT / "examples" / "andes", tmp_path / "año")
    dataset = collect("--policy random --episodes 1 --scenario año/scenario.toml --dataset-id andes-v1")
    shutil.rmtree(tmp_path / "año")
    assert_replays(dataset)
    moved = (tmp_path / "datasets" / "andes-v1").rename(tmp_path / "moved")
    assert_replays(minari.MinariDataset(moved / "data"), scenario=moved / "scenario.toml")


def test_a_mistake_is_named_and_leaves_the_old_dataset(collect, tmp_path, monkeypatch):
    collect("--policy random --episodes 1 --dataset-id group-v0/kept-v0")
    files = sorted((tmp_path / "datasets").rglob("*"))
    for line, message in {
        "": "add --overwrite",
        "--overwrite --policy own_to_collect:failing": "ZeroDivisionError",
        "--overwrite --policy own_to_collect:meddling": "stepped or reset the env",
        "--overwrite --policy own_to_collect:team --env LeoBeam-v0": "has one agent",
        "--overwrite --env LeoBeem-v0": "unknown env",
        "--overwrite --dataset-id group-v0": "is no dataset",
        "--dataset-id group-v0/kept-v0/inner-v0": "cannot hold another",
        "--dataset-id ../up-v0": "is like name-v0",
        "--dataset-id unnumbered": "is like name-v0",
    }.items():
        assert message in collect(f"--dataset-id group-v0/kept-v0 {line}", 2)
    assert sorted((tmp_path / "datasets").rglob("*")) == files
    assert len(collect("--policy random --episodes 2 --dataset-id group-v0/kept-v0 --overwrite")) == 2
    monkeypatch.setitem(sys.modules, "minari", None)
    assert 'pip install ".[datasets]"' in collect("", 2)


def test_no_minari_that_we_allow_is_older_than_the_stored_dataset():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    allowed = Requirement(project["optional-dependencies"]["datasets"][0]).specifier
    (oldest,) = (one.version for one in allowed if one.operator == ">=")
    stored = json.loads((ROOT / "tests" / "stored" / "dataset-v1" / "data" / "metadata.json").read_bytes())
    assert Version(oldest) >= Version(stored["minari_version"])


def test_a_version_1_dataset_opens_and_replays():
    assert_replays(minari.MinariDataset(ROOT / "tests" / "stored" / "dataset-v1" / "data"), tolerance=1e-5)
