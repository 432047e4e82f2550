"""The baselines of LeoBeamHop-v0, against brute force on forks of the env."""

from itertools import product

import gymnasium as gym
import numpy as np
import pytest

from leo_agents import make_policy, policy_names
from leo_agents.tasks.hopping import searches
from leo_gym import LeoGymError

HOP = "LeoBeamHop-v0"
SMALL = {"cells.rings": 1, "radio.beams": 3, "traffic.rate_gbps": 2.5, "traffic.deadline_s": 0.011}
SETTINGS = {
    "plain": SMALL,
    "light load": SMALL | {"traffic.rate_gbps": 0.2},
    "two polarisations": SMALL | {"radio.polarisations": 2},
    "coding": SMALL | {"radio.coding": "dvb-s2x"},
    "bans": SMALL | {"radio.interference": "ban", "cells.spacing_km": 40.0},
    "two satellites": SMALL | {"constellation.service_slots": 2, "radio.beams": 1},
}


def started(overrides, seed=0, steps=12, **options):
    """Return an env in which random actions have left uneven queues."""
    env = gym.make(HOP, overrides=overrides, **options).unwrapped
    env.reset(seed=seed)
    env.action_space.seed(seed)
    for _ in range(steps):
        env.step(env.action_space.sample())
    return env


def worth(env, action):
    return env.fork(0).step(action)[4]["delivered_gbit"] @ env.state.mean_age_s


def chosen_worth(name, env):
    return worth(env, make_policy(name, env).act(env.observe()))


@pytest.mark.parametrize("name", SETTINGS)
def test_best_pattern_is_worth_as_much_as_the_best_of_all_actions(name):
    env = started(SETTINGS[name], seed=len(name))
    best = max(worth(env, np.array(action)) for action in product(*map(range, env.action_space.nvec)))
    assert best > 0
    assert chosen_worth("best-pattern", env) == pytest.approx(best, rel=1e-6)
    assert chosen_worth("genetic-hopping", env) == pytest.approx(best, rel=0.02)


def test_all_patterns_of_hop_19_are_tried():
    patterns = searches._all_patterns((((0, 1, 2, 3), tuple(range(19))),))
    assert len({frozenset(row) for row in patterns.tolist()}) == 3876 + 969 + 171 + 19 + 1


@pytest.mark.parametrize("polarisations", [1, 2])
def test_the_search_for_larger_scenarios_finds_the_best_pattern_of_hop_19(polarisations, monkeypatch):
    envs = [started({"radio.polarisations": polarisations}, seed, steps=10 + 5 * seed) for seed in range(6)]
    best = [chosen_worth("best-pattern", env) for env in envs]
    monkeypatch.setattr(searches, "_all_patterns", lambda groups: None)
    assert [chosen_worth("best-pattern", env) for env in envs] == pytest.approx(best, rel=0.005)


def test_longest_queue_lights_the_longest_queues():
    env = started({})
    lit = make_policy("longest-queue", env).act(env.observe()).beams
    assert set(lit.ravel()) == set(np.argsort(env.state.queue_gbit)[-4:])


@pytest.mark.parametrize(
    "options",
    [
        {"scenario": "hop-37", "overrides": {"radio.polarisations": 2, "radio.coding": "dvb-s2x"}},
        {"overrides": {"cells.rings": 1, "radio.beams": 8}, "one_beam": True, "queue_by_age": True},
        {"forbidden": lambda satellites, cells: np.ones((len(satellites), len(cells)), dtype=bool)},
    ],
    ids=["three satellites", "more beams than cells", "outage"],
)
def test_every_listed_policy_runs(options):
    env = gym.make(HOP, max_epochs=4, **options)
    for name in policy_names(HOP):
        (observation, _), over, delivered = env.reset(seed=1), False, 0.0
        policy, seen = make_policy(name, env), env.unwrapped.state.visible.any()
        while not over:
            observation, _, _, over, info = env.step(policy.act(observation))
            delivered += info["delivered_gbit"].sum()
        assert (delivered > 0) == seen, name


@pytest.mark.parametrize("name", ["reference", "planner", "load-leveller", "greedy-sharing"])
def test_policies_of_the_papers_task_are_refused(name):
    with pytest.raises(LeoGymError, match=f"policy '{name}'"):
        make_policy(name, gym.make(HOP))
