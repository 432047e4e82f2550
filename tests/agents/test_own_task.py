"""The task of docs/own-task.md, in every tool."""

import json
import re
import subprocess
import sys
from functools import partial

import gymnasium as gym
import minari
import numpy as np
import pytest
from helpers import ROOT

from leo_agents import Agent, Task, compare, load_results, load_sweep, make_policy, policy_names, register_task, task
from leo_agents.cli.main import main
from leo_gym import LeoGymError

pytestmark = pytest.mark.usefixtures("no_charts")

EXAMPLE = re.search(r"```python\n(.*?)```", (ROOT / "docs/own-task.md").read_text(encoding="utf-8"), re.DOTALL)[1]
QUICK = {"epochs": 12, "seeds": 2, "workers": 1}
OWN = "--env fair:Fair-v0 --epochs 12"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The example lies in the working folder, and is forgotten afterwards."""
    (tmp_path / "fair.py").write_text(EXAMPLE, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setattr(task, "_USERS", {})
    before = set(gym.registry)
    yield
    sys.modules.pop("fair", None)
    for name in set(gym.registry) - before:
        del gym.registry[name]


@pytest.fixture
def fair():
    names = {"__name__": "a notebook"}
    exec(EXAMPLE, names)
    return names


@pytest.fixture
def cli(capsys):
    def call(line, status=0):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return printed.err if status else printed.out + printed.err

    return call


def test_the_example_runs_as_a_script_with_workers(tmp_path):
    (tmp_path / "script.py").write_text(EXAMPLE.replace("seeds=3", "seeds=3, workers=2"), encoding="utf-8")
    done = subprocess.run([sys.executable, "-W", "error::RuntimeWarning", "script.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert re.match(r"\['longest-first', '\w+', '\w+'\] \{'mean': \d", done.stdout)


def test_the_reward_is_the_mean_of_the_envs_own(fair, tmp_path):
    results = compare(["longest-first"], env_id="Fair-v0", out=tmp_path / "out", **QUICK)
    for name in ("longest-first", "stay"):
        for seed, reported in zip(results.seeds, results.values(name), strict=True):
            env = gym.make("Fair-v0", max_epochs=12)
            obs, rewards, policy = env.reset(seed=seed)[0], [], make_policy(name, env, seed)
            for _ in range(12):
                obs, reward, *_ = env.step(policy.act(obs))
                rewards.append(reward)
            assert reported == pytest.approx(np.mean(rewards))
    ahead = np.subtract(results.values("longest-first"), results.values("stay"))
    assert results.lead("longest-first")["mean"] == pytest.approx(ahead.mean())
    assert (results.env_id, results.rank_by, results.gain("longest-first")) == ("Fair-v0", "reward", None)
    assert set(results.summary()) == {"longest-first", "stay", "random"}  # and no lower bound
    assert load_results(tmp_path / "out/results.json") == results
    assert (tmp_path / "out/results.csv").read_text().splitlines()[1].endswith(",Fair-v0")
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert not re.search("δ_f|handover limit|lower bound", report)


def test_an_env_needs_no_declaration_and_a_factory_may_name_it(fair):
    gym.register("Bare-v0", fair["FairEnv"])
    results = compare({"mine": Agent(fair["longest_first"], env_id="Bare-v0")}, **QUICK)
    assert (results.env_id, set(results.ranked())) == ("Bare-v0", {"stay", "mine"})
    assert results.values("mine") == compare("longest-first", env_id="Fair-v0", **QUICK).values("longest-first")


def test_stored_runs_follow_a_change_of_the_reward(fair, tmp_path):
    def reward():
        return np.array(compare(env_id="Fair-v0", out=tmp_path / "out", **QUICK).values("stay"))

    first = reward()
    fair["FairEnv"].reward = lambda self, info: -2 * self.observe().max()
    assert reward() == pytest.approx(2 * first)


def test_each_task_has_its_own_policies(fair):
    assert "longest-first" in set(policy_names("Fair-v0")) - set(policy_names())
    assert "planner" in set(policy_names()) - set(policy_names("Fair-v0"))


def test_the_commands_take_the_task(cli, tmp_path):
    table = cli(f"compare longest-first {OWN} --seeds 2 --workers 1")
    assert all(word in table for word in ("reward", "throughput", "delay", "handovers", "best simple rule"))
    assert "gain" not in table.lower()
    assert "loss" in cli(f"sweep {OWN} --vary traffic.deadline_s=0.4,1 --seeds 1 --workers 1 --out swept")
    assert [one.env_id for one in load_sweep(tmp_path / "swept/sweep.json").results] == ["Fair-v0"] * 2
    found = json.loads(cli(f"run --policy longest-first {OWN} --json").splitlines()[0])
    assert found["env_id"] == "Fair-v0"
    assert "delta" not in found["metrics"]
    cli(f"render --policy longest-first {OWN} --out replay.html")
    assert "longest-first" in (tmp_path / "replay.html").read_text(encoding="utf-8")
    assert "longest-first" in cli("list --env fair:Fair-v0")


def test_a_dataset_holds_the_tasks_actions_and_rewards(cli, fair, tmp_path):
    cli("collect --policy longest-first --env Fair-v0 --epochs 12 --episodes 1 --out sets --dataset-id fair/one-v0")
    (episode,) = minari.MinariDataset(tmp_path / "sets/fair/one-v0/data").iterate_episodes()
    assert episode.actions == pytest.approx(np.array(list(map(fair["longest_first"], episode.observations[:-1]))))
    assert episode.rewards == pytest.approx(-episode.observations[1:].max(axis=1))


def test_an_agent_trains_on_the_task_and_then_knows_it(cli, fair, tmp_path):
    register_task(Task("Fair-v0", recipe={"envs": 2, "n_steps": 8, "batch_size": 16}))
    assert "mean reward: agent" in cli("train --env Fair-v0 --epochs 12 --steps 32 --eval-seeds 1 --out run")
    results = compare([tmp_path / "run"], **QUICK)
    assert (results.env_id, results.failures, len(results.ranked())) == ("Fair-v0", {}, 2)
    assert "another task" in cli("compare run --env LeoBeam-v0", 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: register_task(Task("LeoBeam-v0")), "built-in task"),
        (lambda: register_task(Task("Unheard-v0")), "gym.register"),
        (lambda: register_task(Task("CartPole-v1")), "no leo-gym env"),
        (lambda: Task("Fair-v0", baselines=["planer"]), "Add it to the task's policies"),
        (lambda: Task("Fair-v0", baselines="stay"), "list of names"),
        (lambda: compare(env_id="Fiar-v0"), "Fair-v0"),
        (lambda: compare(env_id="nowhere:Fair-v0"), "cannot load"),
        (lambda: compare(env_id="Fair-v0", rank_by="gain"), "only the paper's task"),
        (lambda: compare(["planner"], env_id="Fair-v0"), "planner"),
    ],
)
def test_mistakes_are_named(fair, call, message):
    with pytest.raises(LeoGymError, match=message):
        call()


def test_stored_runs_follow_a_solver_inside_a_partial_of_ours(fair, tmp_path):
    def throughput(hopping):
        register_task(Task("Fair-v0", policies={"mine": partial(make_policy, "stay", hopping=hopping)}))
        options = {"env_id": "Fair-v0", "baselines": False, "out": tmp_path / "out", **QUICK}
        try:
            return compare(["mine"], **options).values("mine", "throughput_gbps")[0]
        except LeoGymError as error:
            return str(error)

    def dark(state, serving, rng):
        return np.full((state.scenario.time.slots_per_epoch, len(state.visible), state.scenario.radio.beams), -1)

    assert throughput("wmis") > 0
    assert "other settings or code" in throughput(dark)


@pytest.mark.parametrize("value", [np.nan, -np.inf])
def test_a_reward_that_is_not_finite_fails_the_run(fair, value):
    gym.register("Odd-v0", type("Odd", (fair["FairEnv"],), {"reward": lambda self, info: value}))
    with pytest.warns(RuntimeWarning, match=f"reward is {value} in epoch 0"):
        assert list(compare(env_id="Odd-v0", **QUICK).failures) == ["stay"]


def test_an_ids_registered_settings_hold_until_they_are_changed(fair):
    gym.register("Set-v0", fair["FairEnv"], max_episode_steps=7, kwargs={"overrides": {"traffic.rate_gbps": 0.5}})

    def ran(**changes):
        found = compare(env_id="Set-v0", seeds=1, workers=1, **changes)
        assert found.warnings == []
        return found.runs[0].curves["epoch"][-1], found.values("stay", "throughput_gbps")[0]

    assert ran() == (7, pytest.approx(0.5, rel=0.2))
    assert ran(epochs=12, overrides={"traffic.rate_gbps": 1.5}) == (12, pytest.approx(1.5, rel=0.2))


def test_training_goes_on_only_with_the_same_reward_and_recipe_and_spares_its_teacher(cli, fair):
    line, quick = "train --env Fair-v0 --epochs 4 --steps 0 --eval-seeds 1 --out run", {"envs": 2, "decay": True}
    register_task(Task("Fair-v0", recipe=quick))
    cli(line), cli("compare run --epochs 4 --seeds 1 --workers 1 --out run"), cli(line)
    assert "would replace the agent" in cli(f"{line} --imitate run --overwrite", 2)
    register_task(Task("Fair-v0", recipe=quick | {"gamma": 0.5}))
    assert "other settings or code" in cli(line, 2)
    register_task(Task("Fair-v0", recipe=quick | {"steps": 9}))
    cli(line)
    fair["FairEnv"].reward = lambda self, info: 100.0
    assert "other settings or code" in cli(line, 2)
    with pytest.raises(LeoGymError, match="only numbers, text"):
        Task("Fair-v0", recipe={"learning_rate": lambda left: left})


@pytest.mark.parametrize("command", ["run --policy", "render --out a.png", "collect --episodes 1 --out data --policy"])
def test_every_command_resets_a_policy_and_names_one_that_fails(cli, tmp_path, command):
    (tmp_path / "fair.py").write_text(
        f"{EXAMPLE.split('if __name__')[0]}\nimport leo_agents\nclass Counting(leo_agents.Policy):\n"
        "    def reset(self):\n        self.count = 0\n"
        "    def act(self, obs):\n        return 1 / self.count\n",
        encoding="utf-8",
    )
    assert "the policy fair:Counting failed: ZeroDivisionError" in cli(f"{command} fair:Counting {OWN}", 2)
