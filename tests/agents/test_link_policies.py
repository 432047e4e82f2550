from itertools import product

import gymnasium as gym
import numpy as np
import pytest
from helpers import LINK, MIAMI, on_budget, started, stormy, zero

from leo_agents import compare, make_policy, policy_names
from leo_agents.reports.tables import describe_bound
from leo_agents.scoring.episode import run_episode
from leo_agents.tasks.paper.bound import bound_episode
from leo_agents.tasks.paper.networks.link_rule import PARTS, link_action


@pytest.fixture(scope="module", params=["real-link", "storm", "low-latency"])
def new_scenario_envs(request):
    return [gym.make(env_id, scenario=request.param, max_epochs=3) for env_id in ("LeoBeam-v0", LINK)]


@pytest.mark.parametrize("name", policy_names())
def test_every_policy_runs_on_the_new_scenarios_and_alike_on_both_ids(name, new_scenario_envs):
    box, link = (run_episode(env, make_policy(name, env), 0).metrics for env in new_scenario_envs)
    assert np.isfinite(list(link.values())).all()
    assert link["throughput_gbps"] > 0
    assert name == "random" or box | {"decision_ms": 0} == link | {"decision_ms": 0}


@pytest.mark.parametrize(
    "changes",
    [
        {"traffic": {"rate_gbps": 9}},
        {"radio": {"handover_gap_s": 1.5, "rate_model": "sinr"}, "weather": MIAMI | {"start_percent": 0.1}},
        {"cells": {"demand": [1, 0, 0, 0, 0, 0]}, "radio": {"beams": 4, "coding": "shannon"}},
        {"cells": {"demand": [1, 0, 0, 0, 0, 0]}, "radio": {"beams": 3}, "terrestrial": {"sharing": False}},
    ],
    ids=["overload", "rain and gap", "one cell", "one cell without sharing"],
)
def test_no_policy_passes_the_bound(changes):
    env = started(on_budget(time={"slot_s": 0.5, "max_epochs": 25}).updated(**changes), LINK)
    loudest = zero(env)
    loudest[-6:] = 1
    bound = bound_episode(env, 0).metrics
    policies = "planner", "demand-matched", "highest-elevation", "random", lambda env: lambda obs: loudest
    scores = [run_episode(env, make_policy(one, env), 0).metrics for one in policies]
    for score, metric in product(scores, ("delta", "penalty", "drift", "queue_gbit", "handover_frequency")):
        assert score[metric] >= bound[metric] * (1 - 1e-9), metric
    least_share = 0 if env.scenario.terrestrial.sharing else 0.5  # the bound lets every beam share
    assert bound["penalty"] > least_share * min(score["penalty"] for score in scores)


@pytest.mark.parametrize("limit", [{"deadline_s": 1}, {"buffer_gbit": 1}], ids=str)
def test_where_data_can_be_dropped_the_bound_is_left_out_with_the_reason(limit):
    results = compare(["stay"], on_budget(traffic=limit), epochs=3, seeds=1, baselines=False, workers=1)
    assert {run.policy for run in results.runs} == {"stay"}
    assert "no lower bound where data can be dropped" in describe_bound(results)[0]


def test_the_planner_boosts_a_cell_that_one_beam_cannot_serve():
    env = started(on_budget(cells={"demand": [1, 0, 0, 0, 0, 0]}, radio={"beams": 4}), LINK)
    info = env.fork(0).step(make_policy("planner", env).act(None))[4]
    assert info["decision"].power_db[0] > 0
    assert info["delivered_gbit"][0] > 1.2 * env.step(zero(env))[4]["delivered_gbit"][0]


def test_the_linear_rule_is_stay_at_zero_and_takes_weights_for_each_row():
    env, weights = started(stormy(), LINK), np.random.default_rng(0).normal(size=(4, len(PARTS)))
    observations = np.array([env.step(env.action_space.sample())[0] for _ in weights])
    assert not link_action(0 * weights[:1], env.layout, observations).any()
    for action, row, obs in zip(link_action(weights, env.layout, observations), weights, observations, strict=True):
        assert action in env.action_space and action.any()
        np.testing.assert_allclose(action, link_action(row[None], env.layout, obs[None])[0], atol=1e-6)
