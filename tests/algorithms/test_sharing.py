from itertools import product

import numpy as np
import oracle
import pytest
from helpers import Scripted, random_scenarios, scenario, started
from hypothesis import given
from hypothesis import strategies as st

from leo_gym import Decision, InfeasibleDecisionError
from leo_gym.algorithms.plain.sharing import Problem
from leo_gym.algorithms.search import evaluator_for
from leo_gym.fast.fitness import fitness
from leo_gym.fast.sparrow import Flock, SearchSettings, binarise, fly, tent_positions
from leo_gym.solvers import GeneticSharing, GreedySharing, SparrowSharing, WmisHopping

pytestmark = pytest.mark.filterwarnings("ignore:expect outages")


def hop(state):
    return state.default_serving, WmisHopping()(state, state.default_serving, None)


def p4(state, beams, shared):
    sent = np.bincount(beams[shared], minlength=len(state.serving)) * state.shared_slot_gbit
    return ((sent - oracle.left_after_hopping(state, beams)) ** 2).sum()


@given(random_scenarios(), st.integers(0, 99))
def test_greedy_sharing_equals_the_plain_version(settings, seed):
    state = started(settings.updated(terrestrial={"sharing": True}), seed=seed).state
    np.testing.assert_array_equal(GreedySharing()(state, *hop(state), None), oracle.greedy_sharing(state, *hop(state)))


@pytest.mark.parametrize("seed", range(2))
def test_they_are_equal_at_the_papers_size(seed):
    state = started(scenario("paper", time={"slots_per_epoch": 70}, traffic={"rate_gbps": 12}), seed=seed).state
    np.testing.assert_array_equal(GreedySharing()(state, *hop(state), None), oracle.greedy_sharing(state, *hop(state)))


@given(random_scenarios(), st.sampled_from([SparrowSharing, GeneticSharing]), st.integers(0, 99))
def test_a_search_is_feasible_and_ends_with_the_plain_greedy_pass(settings, solver, seed):
    env = started(settings.updated(terrestrial={"sharing": True}), seed=seed)
    state = env.state
    alone, finished = (solver(final_pass=on)(state, *hop(state), np.random.default_rng(seed)) for on in (False, True))
    np.testing.assert_array_equal(finished, oracle.greedy_sharing(state, *hop(state), start=alone))
    env.step(Decision(*hop(state), finished))


@pytest.mark.parametrize(
    "solver", [SparrowSharing(population=20, iterations=30), GeneticSharing(population=20, evaluations=680)]
)
def test_the_searches_reach_the_brute_force_optimum_of_tiny_cases(solver):
    tiny = scenario(
        time={"slots_per_epoch": 4},
        cells={"rows": 1, "columns": 3, "demand": [], "spacing_km": 25},
        constellation={"service_slots": 1},
        terrestrial={"radius_km": 15, "clusters": 6, "min_spacing_km": 5},
    )
    binding = 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        state = started(tiny, seed=seed, traffic=Scripted([rng.uniform(0.025, 0.045, 3)])).state
        serving, beams = hop(state)
        exposure, values = oracle.cluster_inr(state, serving), {True: [], False: [np.inf]}
        for bits in product([False, True], repeat=8):
            shared = np.reshape(bits, beams.shape)
            values[(oracle.lost_slots(exposure, beams, shared) <= oracle.budgets(state)).all()].append(
                p4(state, beams, shared)
            )
        binding += min(values[False]) < min(values[True])
        assert p4(state, beams, solver(state, serving, beams, rng)) == pytest.approx(min(values[True]))
    assert binding >= 5


def test_fitness_is_eq_38():
    state, rng = started(scenario("paper", traffic={"rate_gbps": 9})).state, np.random.default_rng(0)
    serving, beams = hop(state)
    evaluator, (exposure, budget), feasible = evaluator_for(state, serving, beams), state.cluster_exposure(serving), []
    for density in np.linspace(0, 1, 40):
        bits, shared = rng.random(evaluator.first[-1]) < density, np.zeros(beams.shape, dtype=bool)
        score = fitness(evaluator, bits)
        shared[tuple(Problem(state, serving, beams).places.T)] = bits
        feasible.append((oracle.lost_slots(exposure, beams, shared) <= budget).all())
        gain = p4(state, beams, shared & False) - p4(state, beams, shared)
        assert score == pytest.approx(gain * feasible[-1])
    assert 0 < sum(feasible) < 40


def test_both_searches_spend_the_same_budget():
    state = started("paper").state
    for solver in (SparrowSharing(), GeneticSharing()):
        evaluator = evaluator_for(state, *hop(state))
        solver._search(evaluator, np.random.default_rng(0))
        assert evaluator.evaluations[0] == SparrowSharing().evaluations


def test_the_tent_map_by_hand_and_without_collapse():
    position = tent_positions(np.array([0.35]), 5000, 0.7)[0]
    np.testing.assert_allclose(position[:3], [0.5, 5 / 7, 20 / 21], rtol=1e-6)
    assert position[1000:].mean() == pytest.approx(0.5, abs=0.03)


def test_binarisation_is_eq_37():
    rng = np.random.default_rng(0)
    position, mu, bits = rng.normal(size=999).astype(np.float32), rng.random(999), np.zeros(999, dtype=bool)
    binarise.py_func(position, (np.log(mu / (1 - mu)) / 2).astype(np.float32), bits)
    np.testing.assert_array_equal(bits, 1 / (1 + np.exp(-2 * position)) > mu)


def test_a_solver_refuses_beams_that_it_cannot_trust():
    state = started().state
    serving, beams = hop(state)
    with pytest.raises(InfeasibleDecisionError, match="does not exist"):
        GreedySharing()(state, serving, beams + 99, None)


@pytest.mark.parametrize(
    "solver", [SparrowSharing(final_pass=False), GeneticSharing(final_pass=False)], ids=["sparrow", "GA"]
)
def test_the_searches_start_feasible_and_give_no_cell_more_than_it_wants(solver):
    for seed in range(5):
        state = started("paper", seed=seed).state
        serving, beams = hop(state)
        shared = solver(state, serving, beams, np.random.default_rng(seed))
        wanted = oracle.left_after_hopping(state, beams) / state.shared_slot_gbit + 0.5
        assert (np.bincount(beams[shared], minlength=20) <= wanted).all()
        assert shared.sum() > 0.2 * wanted.sum()


def test_the_best_sparrows_lead():
    """With no danger the producers, the best fifth, only shrink towards 0, and the worse half flies elsewhere."""
    state = started(scenario("paper", traffic={"rate_gbps": 9}, terrestrial={"clusters": 0})).state
    evaluator = evaluator_for(state, *hop(state))
    start = np.repeat(np.linspace(-1.9, -0.1, 10, dtype=np.float32)[:, None], evaluator.first[-1], axis=1)
    start[:, ::2] -= 0.2
    noise = np.random.default_rng(0).logistic(scale=0.5, size=evaluator.first[-1] + 1024).astype(np.float32)
    flock = Flock(start.copy(), np.zeros(10), noise, np.zeros(evaluator.first[-1], dtype=bool))
    fly(flock, evaluator, SearchSettings(1, 0, 2, 0, 1.0), np.random.default_rng(0))
    shrunk = [
        np.ptp(now / then) < 1e-5 and 0 <= now[0] / then[0] < 1 for now, then in zip(flock.position, start, strict=True)
    ]
    assert shrunk == [False] * 8 + [True] * 2
