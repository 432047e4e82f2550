from itertools import product

import networkx as nx
import numpy as np
import oracle
import pytest
from helpers import Scripted, random_scenarios, random_serving, scenario, started
from hypothesis import given
from hypothesis import strategies as st

from leo_gym import Decision, LeoGymError, LeoGymWarning, conflict_graph
from leo_gym.algorithms.graph import build_graph
from leo_gym.algorithms.highs import time_slot_counts
from leo_gym.kit import Links
from leo_gym.solvers import GreedyHopping, HighsHopping, WmisHopping, plain_hopping

pytestmark = pytest.mark.filterwarnings("ignore:expect outages")
RNG = np.random.default_rng(0)


def test_the_papers_four_cell_graph():
    conflict = np.zeros((4, 4), dtype=bool)
    conflict[0, 2] = conflict[2, 0] = True
    graph = build_graph(np.array([0, 0, 1, 1]), conflict, np.ones(4), beams=2, polarisations=2)
    numbered = nx.relabel_nodes(graph, lambda vertex: 2 * vertex[0] + vertex[1] + 1)
    assert {tuple(sorted(edge)): why for *edge, why in numbered.edges(data="constraint")} == {
        **dict.fromkeys([(1, 2), (3, 4), (5, 6), (7, 8)], 10),
        **dict.fromkeys([(1, 3), (2, 4), (5, 7), (6, 8)], 12),
        **dict.fromkeys([(1, 5), (2, 6)], 14),
    }


@given(random_scenarios(), st.integers(0, 99))
def test_the_fast_algorithm_2_equals_the_plain_graph_version(settings, seed):
    state, rng = started(settings, seed=seed).state, np.random.default_rng(seed)
    serving = random_serving(state, rng)
    priority = 4 ** rng.uniform(-1, 1, len(serving)) if seed % 2 else np.ones(len(serving))
    fast, plain = Links(state, serving).wmis_beams(priority), plain_hopping(state, serving, rng, priority)
    np.testing.assert_array_equal(fast, plain)


def test_they_are_equal_at_the_papers_size():
    state = started("paper").state
    fast = WmisHopping()(state, state.serving, RNG)
    plain = plain_hopping(state, state.serving, RNG)
    np.testing.assert_array_equal(fast, plain)


def test_algorithm_2_comes_close_to_the_exact_wmis():
    ratios = []
    for seed in range(20):
        state = started(
            scenario(time={"slots_per_epoch": 1}, radio={"beams": 3}, traffic={"rate_gbps": 50}), seed=seed
        ).state
        graph = conflict_graph(state)
        weight = {vertex: round(value * 1e9) for vertex, value in graph.nodes(data="weight")}
        others = nx.complement(graph)
        nx.set_node_attributes(others, weight, "weight")
        beams = WmisHopping()(state, state.default_serving, RNG)[0]
        chosen = {(beams[slot, beam], beam) for slot, beam in np.argwhere(beams >= 0)}
        assert graph.subgraph(chosen).number_of_edges() == 0
        assert nx.is_dominating_set(graph, chosen)
        ratios.append(sum(map(weight.get, chosen)) / nx.max_weight_clique(others)[1])
    assert 0.8 < min(ratios) <= max(ratios) == 1


@given(random_scenarios(), st.sampled_from([GreedyHopping(), HighsHopping()]), st.integers(0, 99))
def test_the_baselines_are_feasible_and_leave_no_usable_beam_idle(settings, solver, seed):
    env = started(settings, seed=seed)
    state = env.state
    beams = solver(state, state.default_serving, RNG)
    env.step(Decision(state.default_serving, beams, np.zeros(beams.shape, dtype=bool)))
    graph, waiting = conflict_graph(state), oracle.left_after_hopping(state, beams) > 1e-9
    lit = {(beams[0, slot, beam], beam) for slot, beam in np.argwhere(beams[0] >= 0)}
    assert all(vertex in lit or lit & set(graph[vertex]) for vertex in graph if waiting[vertex[0]])


def test_greedy_lights_the_longest_queues():
    one_satellite = scenario(constellation={"service_slots": 1})
    state = started(one_satellite, traffic=Scripted([[1, 5, 2, 9, 3, 4]])).state
    assert (GreedyHopping()(state, state.serving, RNG) == [3, 1]).all()


@pytest.mark.parametrize("seed", range(8))
def test_highs_counts_equal_brute_force(seed):
    tiny = scenario(
        time={"slots_per_epoch": 4}, cells={"rows": 1, "columns": 4, "demand": []}, constellation={"service_slots": 1}
    )
    state = started(tiny, traffic=Scripted([np.random.default_rng(seed).uniform(0, 0.05, 4)])).state

    def cost(counts):
        return ((np.array(counts) * state.slot_gbit - state.queue_gbit) ** 2).sum()

    found = time_slot_counts(state._model, Links(state, state.serving))
    assert cost(found) == pytest.approx(min(cost(counts) for counts in product(range(5), repeat=4) if sum(counts) <= 8))


def test_highs_keeps_a_clique_of_cells_within_its_two_polarisations():
    settings = scenario(cells={"spacing_km": 3}, radio={"beams": 4}, constellation={"service_slots": 1})
    state = started(settings, traffic=Scripted([[9] * 5 + [9.01]])).state
    conflict = state.conflicts(state.serving)
    assert conflict.sum() == 30
    assert time_slot_counts(state._model, Links(state, state.serving)).sum() == 2 * 20


def test_the_best_placing_leaves_less_than_the_plain_one():
    env, squares = started("wide-beam", "LeoBeamMove-v0"), np.zeros(2)
    for _ in range(15):
        env.step(0)
        state = env.state
        links = Links(state, state.default_serving)
        plain = links._placed(time_slot_counts(state._model, links), 0.0)
        both = [
            (oracle.left_after_hopping(state, beams) ** 2).sum()
            for beams in (HighsHopping()(state, links.serving, RNG), plain)
        ]
        assert both[0] <= both[1] + 1e-5
        squares += both
    assert squares[0] < squares[1] - 1e-3


def test_a_highs_run_that_does_not_reach_the_optimum_is_reported(monkeypatch):
    import highspy

    state, run = started("wide-beam").state, highspy.Highs.run
    monkeypatch.setattr(
        highspy.Highs, "run", lambda solver: (solver.setOptionValue("qp_iteration_limit", 1), run(solver))
    )
    with pytest.warns(LeoGymWarning, match="Iteration limit"):
        HighsHopping()(state, state.serving, RNG)
    monkeypatch.setattr(highspy.Highs, "run", lambda solver: None)
    with pytest.raises(LeoGymError, match="gave no solution"):
        HighsHopping()(state, state.serving, RNG)
