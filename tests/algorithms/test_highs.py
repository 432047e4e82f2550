"""HiGHS under unequal powers, against SciPy's SLSQP."""

import numpy as np
import pytest
from helpers import Scripted, on_budget, started
from scipy.optimize import minimize

from leo_gym.algorithms.highs import _project, time_slot_counts
from leo_gym.kit import Links


def slsqp(target, weight, upper, rows, room):
    found = minimize(
        lambda x: weight @ (x - target) ** 2,
        np.zeros(len(target)),
        jac=lambda x: 2 * weight * (x - target),
        method="SLSQP",
        bounds=[(0, most) for most in upper],
        constraints={"type": "ineq", "fun": lambda x: room - rows @ x, "jac": lambda x: -rows},
        options={"ftol": 1e-11, "maxiter": 500},
    )
    assert found.success
    return found.x


@pytest.mark.parametrize("seed", range(10))
def test_the_programme_is_solved_with_the_values_of_its_matrix(seed):
    rng = np.random.default_rng(seed)
    rows = rng.uniform(0.2, 4, (4, 9)) * (rng.random((4, 9)) < 0.6)
    problem = rng.uniform(0, 1.5, 9), rng.uniform(0.1, 1, 9), rng.uniform(0.5, 1, 9), rows, rng.uniform(1, 4, 4)
    np.testing.assert_allclose(_project(*problem), slsqp(*problem), atol=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_the_counts_are_the_best_that_the_power_budget_allows(seed):
    rng, cells = np.random.default_rng(seed), {"rows": 1, "columns": 5, "demand": [], "spacing_km": 100}
    settings = on_budget(cells=cells, constellation={"service_slots": 1})
    state = started(settings, traffic=Scripted([rng.uniform(0.05, 0.15, 5)])).state.with_power(rng.uniform(0.5, 3, 5))
    links, time_slots, beams = Links(state, state.serving), settings.time.slots_per_epoch, settings.radio.beams
    counts, rate_gbit = time_slot_counts(state._model, links), links.own_gbit * time_slots
    limits = np.ones(5), np.vstack([np.ones(5), links.power]), np.full(2, beams)
    best = time_slots * slsqp(links.queue_gbit / rate_gbit, (rate_gbit / rate_gbit.max()) ** 2, *limits)
    assert links.power @ best == pytest.approx(beams * time_slots)
    assert links.power @ counts <= beams * time_slots
    np.testing.assert_allclose(counts, best, atol=1.01)
