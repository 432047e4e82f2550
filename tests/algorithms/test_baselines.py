"""The handover rules and the HiGHS baseline on made-up states, against plain versions."""

from types import SimpleNamespace

import numpy as np
import pytest
from helpers import Scripted, no_limits, scenario, started
from scipy.optimize import minimize

from leo_gym import conflict_graph
from leo_gym.algorithms.highs import time_slot_counts
from leo_gym.algorithms.placement import entropy_scores
from leo_gym.algorithms.plain.handover import best_by_entropy
from leo_gym.fast.greedy_hopping import greedy_schedule
from leo_gym.fast.wmis import wmis_schedule
from leo_gym.kit import Links
from leo_gym.solvers import EntropyHandover, HighsHopping, LoadBalanceHandover, LyapunovHandover, plain_handover


def made_state(seed, **changes):
    rng = np.random.default_rng(seed)
    visible, serving = rng.random((3, 6)) < [0.3, 0.6, 0.6, 0.9, 0.9, 0.9], rng.integers(-1, 3, 6)
    ids, attached = np.array([7, 0, 9]), (serving >= 0) & visible[serving, np.arange(6)]
    fields = {
        "scenario": SimpleNamespace(objective=SimpleNamespace(v=rng.choice([3.0, 100.0]), handover_limit=0.004)),
        "queue_gbit": rng.random(6) * rng.choice([0.02, 5]),
        "virtual_queue": rng.random(6),
        "utilisation": 0.5,
        "service_left_s": rng.uniform(0.1, 100, 3),
        "elevation_deg": rng.uniform(30, 90, (3, 6)),
    }
    fields |= {"visible": visible, "serving": serving, "attached": attached, "satellite_ids": ids}
    fields["slot_utilisation"] = rng.uniform(0.3, 1, 3)
    return SimpleNamespace(**fields | {"last_satellite": ids[serving]} | changes)


@pytest.mark.parametrize("seed", [*range(20), 43])  # in the last, a sweep with one swap opens another
def test_algorithm_1_weighs_debts_as_the_plain_one_does(seed):
    ties = {"queue_gbit": np.ones(6), "virtual_queue": np.zeros(6)}
    state = made_state(seed, **({} if seed % 4 else ties))
    fast, plain = (solve(state, np.random.default_rng(seed)) for solve in (LyapunovHandover(), plain_handover))
    np.testing.assert_array_equal(fast, plain)


@pytest.mark.parametrize("seed", range(20))
def test_the_baselines_place_one_freed_cell_after_another(seed):
    state = made_state(seed)
    freed = np.flatnonzero(~state.attached & state.visible.any(axis=0))
    by_load, by_entropy = (np.where(state.attached, state.serving, -1) for _ in range(2))
    for cell in sorted(freed, key=lambda cell: -state.queue_gbit[cell]):
        by_load[cell] = min(
            np.flatnonzero(state.visible[:, cell]), key=lambda slot: state.queue_gbit @ (by_load == slot)
        )
    for cell in freed:
        by_entropy[cell] = best_by_entropy(state, by_entropy, cell)
    np.testing.assert_array_equal(LoadBalanceHandover()(state, None), by_load)
    np.testing.assert_array_equal(EntropyHandover()(state, None), by_entropy)


@pytest.mark.parametrize(
    ("utilisation", "imbalance", "third_cell", "firing"),
    [
        (0.89, 1.99, "dark", {"printed", "either"}),
        (0.89, 2.0, "dark", {"either"}),
        (0.89, 2.01, "dark", {"imbalanced", "either"}),
        (0.9, 1.99, "dark", set()),
        (0.9, 2.01, "dark", {"either"}),
        (1.0, 1.0, "loses its satellite", {"printed", "imbalanced", "either"}),
        (1.0, 1.0, "comes into view", {"printed", "imbalanced", "either"}),
    ],
)
def test_the_triggers_at_their_thresholds(utilisation, imbalance, third_cell, firing):
    state = made_state(
        0,
        utilisation=utilisation,
        slot_utilisation=np.array([0.25, 0.25 * imbalance, 0]),
        queue_gbit=np.array([1, imbalance, 0]),
        virtual_queue=np.zeros(3),
        serving=np.array([0, 1, 0 if third_cell == "loses its satellite" else -1]),
        attached=np.array([True, True, False]),
        visible=np.outer([True, True, False], [True, True, third_cell == "comes into view"]),
        satellite_ids=np.array([7, 0, -1]),
        last_satellite=np.array([7, 0, 7]),
        elevation_deg=np.full((3, 3), 50.0),
    )
    solvers = {name: LyapunovHandover(trigger=name) for name in ("printed", "imbalanced", "either")}
    for name, solver in [*solvers.items(), ("printed", plain_handover)]:
        solver(state, rng := np.random.default_rng(0))
        assert (rng.random() != np.random.default_rng(0).random()) == (name in firing)


@pytest.mark.parametrize("seed", range(12))
def test_highs_counts_are_scipys_optimum_rounded_by_largest_remainder(seed):
    rng, model = np.random.default_rng(seed), SimpleNamespace(time_slots=40, service_slots=2, beams=3, polarisations=2)
    serving, upper = np.r_[-1, rng.integers(2, size=8)], np.triu(rng.random((9, 9)) < 0.4, 1)
    conflict, queue = upper | upper.T, rng.uniform(0, rng.choice([10, 50]), 9)
    rate = rng.uniform(0.4, 0.9, 9) * (np.arange(9) != 1)
    cliques = [[cell] for cell in range(9)]
    for clique in cliques:
        clique.extend(other for other in np.argsort(-queue) if conflict[other, clique].all())
    rows = np.array([serving == 0, serving == 1, *(np.isin(range(9), clique) for clique in cliques)], dtype=int)[:, 2:]
    room, need, weight = np.array([120] * 2 + [80] * 9), queue[2:] / rate[2:], rate[2:] ** 2
    exact = minimize(
        lambda x: (weight @ (x - need) ** 2 / 2, weight * (x - need)),
        np.zeros(7),
        jac=True,
        bounds=[(0, 40)] * 7,
        constraints={"type": "ineq", "fun": lambda x: room - rows @ x, "jac": lambda x: -rows},
        tol=1e-11,
    ).x
    counts = np.floor(exact + 1e-4)
    for cell in np.argsort(counts - exact):
        if counts[cell] < min(round(need[cell]), 40) and (rows @ counts + rows[:, cell] <= room).all():
            counts[cell] += 1
    links = SimpleNamespace(
        serving=serving, own_gbit=rate, queue_gbit=queue, conflict=conflict, **no_limits(9)._asdict()
    )
    assert time_slot_counts(model, links).tolist() == [0, 0, *counts]


def test_highs_rounds_equal_remainders_up_in_the_order_of_the_cells():
    """Every other cell wants 1.55 time slots, and the rest 1. There is room to round 12 of those 20 up."""
    model = SimpleNamespace(time_slots=4, service_slots=1, beams=13, polarisations=2)
    links = SimpleNamespace(
        **no_limits(40)._asdict(),
        serving=np.zeros(40, dtype=np.int64),
        own_gbit=np.ones(40),
        queue_gbit=np.tile([1.55, 1], 20),
        conflict=np.zeros((40, 40), dtype=bool),
    )
    assert time_slot_counts(model, links).tolist() == [2, 1] * 12 + [1, 1] * 8


@pytest.mark.parametrize("seed", [0, 1, 2, 11])
def test_highs_keeps_the_best_of_four_placings(seed):
    env = started(scenario("wide-beam", time={"slots_per_epoch": 30}), "LeoBeamMove-v0", seed=seed)
    for _ in range(5):
        env.step(0)
        model, links = env.state._model, Links(env.state, env.state.default_serving)
        quota, queue, rate = time_slot_counts(model, links), links.queue_gbit, links.own_gbit
        given = links.serving, links.conflict, no_limits(20)
        placings = [greedy_schedule(model, queue, rate, quota, pressure, *given) for pressure in (0.0, 0.25, 1.0)]
        placings.append(wmis_schedule(model, (quota - 0.01).clip(0.01) * rate, rate, queue, *given))
        squares = [sum((queue - rate * np.bincount(one[one >= 0], minlength=20)) ** 2) for one in placings]
        found = HighsHopping()(env.state, links.serving, None)
        assert any(
            (found == one).all() for one, left in zip(placings, squares, strict=True) if left < min(squares) + 1e-12
        )
        np.testing.assert_array_equal(links.greedy_beams(), greedy_schedule(model, queue, rate, 0 * quota, 0.0, *given))


def test_highs_leaves_cells_without_data_dark():
    state = started(traffic=Scripted([[1, 1, 0, 0, 0, 0]])).state
    assert set(HighsHopping()(state, state.serving, None).ravel()) == {-1, 0, 1}


def test_the_graphs_vertices_carry_eq_34():
    state = started(scenario(radio={"beams": 3}), traffic=Scripted([[1, 2, 3, 4, 5, 6]])).state
    weight = 2 * state.link_gbit[state.serving[4], 4] * 5
    for beam, polarisation in enumerate([0, 1, 0]):
        expected = {"slot": state.serving[4], "polarisation": polarisation, "weight": weight}
        assert conflict_graph(state).nodes[4, beam] == pytest.approx(expected)


def test_entropy_weighs_elevation_as_it_does_service_time():
    np.testing.assert_allclose(entropy_scores(np.array([[5.0, 10, 60], [5, 30, 20]])), [0.5, 0.5])


def test_load_balance_takes_equal_queues_in_the_order_of_the_cells():
    state = made_state(
        0,
        queue_gbit=np.tile([2.0, 1], 18),
        serving=np.full(36, -1),
        attached=np.zeros(36, dtype=bool),
        visible=np.ones((3, 36), dtype=bool),
        elevation_deg=np.ones((3, 36)),
    )
    assert LoadBalanceHandover()(state, None).tolist() == [0, 0, 1, 1, 2, 2] * 6
