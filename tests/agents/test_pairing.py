"""Policies of one comparison meet the same episodes, and cannot foretell them, or the results say so."""

import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from helpers import ENV_IDS, on_budget, started, stormy

from leo_agents import EVALUATION_SEEDS, Agent, compare, make_policy, sweep
from leo_agents.cli.main import main
from leo_agents.reports import comparison
from leo_agents.running.request import score_episode
from leo_agents.scoring.episode import episode_policy
from leo_agents.scoring.seeds import factory_seed
from leo_gym import LeoGymWarning

pytestmark = pytest.mark.usefixtures("no_charts")

QUICK = {"epochs": 12, "seeds": 2, "baselines": False, "workers": 1}


class Resets(gym.Wrapper):
    def __init__(self, env, **changes):
        super().__init__(env)
        self.changes = changes

    def reset(self, **given):
        return self.env.reset(**given | self.changes)


class Steady:
    def reset(self, context):
        self.mean = context.mean_gbit

    def arrivals(self, epochs):
        return np.tile(self.mean, (len(epochs), 1))


class BriefFade:
    def reset(self, context):
        pass

    def loss_db(self, epochs, elevation_deg, satellite_ids):
        return np.ones_like(elevation_deg) * (epochs == 7)[:, None, None]


def resets(**changes):
    return {"wrappers": [partial(Resets, **changes)]}


def remade(**options):
    return {"wrappers": [lambda env: gym.make("LeoBeam-v0", scenario=env.unwrapped.scenario, **options)]}


@pytest.mark.parametrize(
    ("set_up", "named"),
    [
        ({"env_options": {"overrides": {"objective.v": 1.0}}}, r"in objective\.v\. "),
        ({"env_options": {"channel": BriefFade()}}, r"in link conditions\. "),
        (resets(seed=7), "start, arrivals.*orbits"),
        (resets(options={"queue_gbit": 0}), r"in first queues\. "),
        (resets(options={"start": "2026-03-01T00:00:00Z"}), "start, link conditions, orbits"),
        (remade(traffic=Steady()), "in arrivals"),
        (remade(satellite_antenna=lambda angle: np.exp(-angle)), "interference"),
        (remade(user_antenna=lambda angle: np.exp(-angle)), "interference"),
    ],
)
def test_a_policy_on_other_episodes_is_named_with_what_differs(set_up, named):
    with pytest.warns(LeoGymWarning, match=f"mine: it ran on other episodes than stay.*{named}"):
        results = compare({"mine": Agent("stay", **set_up), "stay": "stay"}, on_budget(), **QUICK)
    assert len(results.warnings) == 1
    assert results.values("lower bound")


def test_stored_runs_and_sweeps_are_checked_too(tmp_path, monkeypatch):
    monkeypatch.setattr(comparison, "comparison_report", lambda results: "")
    policies = {"mine": Agent("stay", **resets(seed=7)), "stay": "stay"}
    with pytest.warns(LeoGymWarning, match="other episodes"):
        first, again = (compare(policies, "small", out=tmp_path, **QUICK) for _ in range(2))
    assert again == first  # with the same `decision_ms`, so from the store
    with pytest.warns(LeoGymWarning, match="other episodes"):
        found = sweep(policies, {"radio.beams": [1, 2]}, "small", **QUICK)
    assert [len(one.warnings) for one in found.results] == [1, 1]


def test_ids_powers_and_idle_changes_raise_no_alarm():
    policies = {name: Agent("random", env_id=name) for name in ENV_IDS} | {
        "powers": "demand-matched",
        "team": Agent(lambda obs: dict.fromkeys(obs, 0), env_id="parallel_move_env"),
        "idle": Agent("stay", env_options={"overrides": {"objective.v": stormy().objective.v}}, **resets(options={})),
    }
    results = compare(policies, stormy(), **QUICK | {"epochs": 102, "seeds": 1})
    assert (results.warnings, results.failures) == ([], {})


def test_a_change_that_all_share_is_in_the_results_and_the_bound_of_other_episodes_is_not():
    shared = {"overrides": {"objective.v": 3.0}}
    own = compare([Agent(name, env_options=shared) for name in ("stay", "random")], "small", **QUICK)
    whole = compare(["stay", "random"], "small", env_options=shared, **QUICK)
    assert own.scenario == whole.scenario
    assert (own.scenario["objective"]["v"], own.warnings, own.values("lower bound")) == (3, [], [])
    assert whole.values("lower bound")


def test_only_a_users_factory_gets_another_seed_than_the_episode():
    given = []

    def factory(env, seed):
        given.append(seed)
        return make_policy("stay", env)

    compare([factory], "small", **QUICK | {"seeds": [11, 12]})
    score_episode(started(max_epochs=2).scenario, factory, 11)
    assert given[0] == given[2] != given[1]
    assert not {11, 12} & set(given)
    assert all(seed != factory_seed(seed) < 2**31 for seed in [*range(1000), *EVALUATION_SEEDS])
    for name in ("random", "reference"):
        assert episode_policy(name, started(), 11).rng.random() == make_policy(name, started(), 11).rng.random()


def test_a_policy_that_raises_is_named_once(tmp_path, monkeypatch, capsys):
    broken = {"mine": lambda obs: 1 / 0}
    with pytest.warns(RuntimeWarning, match="the policy mine failed on seed.*ZeroDivisionError") as caught:
        compare(broken, "small", **QUICK)
    assert [one.filename for one in caught] == [__file__]
    with pytest.warns(RuntimeWarning, match="mine at radio.beams = 2 failed.*ZeroDivisionError"):
        sweep(broken, {"radio.beams": [2]}, "small", **QUICK)
    monkeypatch.setattr(comparison, "comparison_report", lambda results: "")
    with pytest.raises(SystemExit):
        main(f"compare json:loads --scenario small --epochs 2 --seeds 1 --workers 1 --out {tmp_path}".split())
    assert capsys.readouterr().err.count("json:loads failed") == 1


def test_other_warnings_cannot_crowd_ours_out():
    def noisy(env):
        for number in range(50):
            warnings.warn(f"noise {number}", stacklevel=1)
        warnings.warn("use fork", LeoGymWarning, stacklevel=1)
        return make_policy("stay", env)

    assert score_episode(started(max_epochs=2).scenario, noisy, 0).warnings[19:] == ["noise 19", "use fork"]
