import networkx as nx
import numpy as np
import pytest
from helpers import Scripted, dark, random_scenarios, scenario, started, zero
from hypothesis import given
from hypothesis import strategies as st

from leo_agents import compare, make_policy
from leo_agents.scoring.seeds import VALIDATION_SEEDS
from leo_gym import conflict_graph, kit

pytestmark = pytest.mark.filterwarnings("ignore:expect outages")


@given(random_scenarios(), st.sampled_from(["planner", "pretrained", "learned"]), st.integers(0, 99))
def test_our_policies_are_feasible_at_any_size(settings, name, seed):
    env = started(settings, seed=seed)
    policy = make_policy(name, env)
    for _ in range(4):
        obs = env.step(env.action_space.sample())[0]
        assert env.step(policy.act(obs))[4]["repairs"] == 0


@pytest.mark.parametrize("seed", range(6))
def test_a_pattern_is_within_two_per_cent_of_the_exact_wmis(seed):
    settings = scenario(
        "wide-beam",
        time={"slots_per_epoch": 1},
        cells={"rows": 2, "demand": []},
        constellation={"service_slots": 1},
        terrestrial={"clusters": 0},
    )
    env = started(settings, seed=seed, traffic=Scripted([np.random.default_rng(seed).uniform(1, 2, 10)]))
    others, queue = nx.complement(conflict_graph(env.state)), env.state.queue_gbit
    nx.set_node_attributes(others, {vertex: round(queue[vertex[0]] * 1e6) for vertex in others}, "weight")
    beams = make_policy("planner", env).act(None).beams
    assert queue[beams[beams >= 0]].sum() * 1e6 >= nx.max_weight_clique(others)[1] / 1.021


def test_the_planner_undoes_a_lopsided_split():
    env = started("paper-critical")
    env.step(dark(env.state, [0] * 20))
    planner = make_policy("planner", env)
    handovers = sum(env.step(planner.act(None))[4]["handover"].sum() for _ in range(10))
    assert env.state.usual_demand_gbit[env.state.serving == 0].sum() / 1.304 == pytest.approx(0.5, abs=0.06)
    assert handovers <= 14


def test_counting_on_sharing_leaves_less_than_algorithm_2_and_greedy_sharing():
    env, twin = (started(scenario("paper", traffic={"rate_gbps": 8}), seed=1) for _ in range(2))
    planner = make_policy("planner", env)
    assert sum(env.step(planner.act(None))[4]["penalty"] for _ in range(50)) < sum(
        twin.step(zero(twin))[4]["penalty"] for _ in range(50)
    )


@pytest.mark.parametrize("name", ["planner", "pretrained", "learned", "reference"])
def test_decisions_do_not_depend_on_future_traffic(name):
    def decisions(later):
        env = started(traffic=Scripted([[0.1, 0.2, 0.3, 0.1, 0.2, 0.1]] * 10 + [later]))
        policy, obs, made = make_policy(name, env), env.reset(seed=0)[0], []
        for _ in range(11):
            obs, _, _, _, info = env.step(policy.act(obs))
            made.append(info["decision"])
        return made

    calm, storm = decisions([0] * 6), decisions([9, 0, 0, 9, 0, 0])
    assert calm[:10] == storm[:10]
    assert calm[10] != storm[10]


@pytest.mark.parametrize("seed", range(3))
def test_the_planner_uses_its_handover_allowance_and_keeps_within_it(seed):
    env = started(scenario("wide-beam", time={"max_epochs": 800}, objective={"v": 1000}), seed=seed)
    planner = make_policy("planner", env)
    for _ in range(800):
        env.step(planner.act(None))
    assert env.state.handover_count.max() == 3  # 0.004 × 800 is 3.2


def test_a_cell_that_is_ahead_of_the_limits_pace_is_not_moved():
    env = started("paper-critical")
    for slot in (0, 1, 0):
        env.step(dark(env.state, [slot] * 20))
    assert (make_policy("planner", env).act(None).serving == 0).all()


@pytest.mark.parametrize(("name", "seed"), [("hotspot", 0), ("hotspot", 11), ("paper", 7), ("paper", 10)])
def test_a_cells_only_handover_is_not_spent_on_a_passing_burst(name, seed):
    """With a horizon of 35 epochs alone, each of these episodes costs over ten times what it does under `stay`."""
    found = compare(["planner", "stay"], name, epochs=400, seeds=[VALIDATION_SEEDS[seed]], baselines=False, workers=1)
    assert found.values("planner")[0] < 2 * found.values("stay")[0]


def test_satellites_count_as_locked_only_where_handovers_are_scarce():
    def locked(epochs):
        env = started("hotspot", max_epochs=epochs)
        return make_policy("planner", env)._outlook(env.state).locked_epochs, env.state.service_left_s / 0.2

    assert not locked(2000)[0].any()
    epochs, stays = locked(200)
    np.testing.assert_allclose(epochs, np.maximum(np.minimum(stays, 200) - 35, 0))


def test_few_cells_are_moved_while_nothing_is_left_waiting():
    env = started("dense", seed=VALIDATION_SEEDS[0])
    planner = make_policy("planner", env)
    assert sum(env.step(planner.act(None))[4]["handover"].sum() for _ in range(100)) <= 6


def test_under_calm_and_steady_demand_the_free_cells_follow_the_balanced_rule():
    rule = kit.find_solver("handover", "longest-service-balanced")
    for name, follows in (("paper", True), ("paper-critical", False)):
        env = started(name)
        assert (make_policy("planner", env).act(None).serving == rule(env.state, None)).all() == follows
