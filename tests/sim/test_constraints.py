import copy

import numpy as np
import oracle
import pytest
from helpers import dark, scenario, started, zero

from leo_gym import Decision, InfeasibleDecisionError
from leo_gym.solvers import WmisHopping


def refuse(env, decision, message):
    twin = copy.deepcopy(env)
    with pytest.raises(InfeasibleDecisionError, match=message):
        env.step(decision)
    np.testing.assert_equal(env.step(zero(env))[:2], twin.step(zero(twin))[:2])


@pytest.mark.parametrize(
    ("serving", "beams", "shared", "message"),
    [
        ({3: 2}, {}, [], "constraint 11: cell 3 .* slot 2, which does not exist"),
        ({3: -2}, {}, [], "constraint 11: cell 3 .* slot -2"),
        ({3: -1}, {}, [], "constraint 11: cell 3 .* outage"),
        ({}, {(5, 0, 1): 20}, [], "constraint 19a: in time slot 5, .* cell 20"),
        ({}, {(5, 0, 1): -7}, [], "constraint 19a: in time slot 5, .* cell -7"),
        ({}, {(5, 1, 0): 4}, [], "constraint 19b: in time slot 5, beam 0 of service slot 1 lights cell 4"),
        ({}, {(7, 0, 0): 4, (7, 0, 1): 4}, [], "constraint 10: in time slot 7, .* cell 4"),
        ({}, {(9, 0, 0): 0, (9, 0, 2): 1}, [], "constraint 14: in time slot 9, .* cell 1, in conflict with cell 0"),
        ({}, {}, [(2, 1, 3)], "constraint 19c: in time slot 2, beam 3 of service slot 1"),
    ],
)
def test_each_broken_constraint_is_named_and_changes_nothing(serving, beams, shared, message):
    env = started("paper")
    decision = dark(env.state, [serving.get(cell, 0) for cell in range(20)])
    for place, cell in beams.items():
        decision.beams[place] = cell
    for place in shared:
        decision.shared[place] = True
    refuse(env, decision, message)


def test_conflicting_cells_may_use_different_polarisations():
    env = started("paper")
    decision = dark(env.state, [0] * 20)
    decision.beams[0, 0, :2] = 0, 1
    assert env.step(decision)[4]["decision"] == decision


def test_an_empty_slot_cannot_serve():
    env = started(scenario(constellation={"service_slots": 9}))
    refuse(env, dark(env.state, [8] * 6), "constraint 11: cell 0 .* no satellite that sees it")


def test_sharing_is_refused_when_it_is_off():
    env = started("paper-critical")
    decision = dark(env.state, [0] * 20)
    decision.beams[0, 0, 0], decision.shared[0, 0, 0] = 0, True
    refuse(env, decision, "constraint 16: .*sharing is off")


def test_a_budget_may_be_used_to_the_last_slot():
    env = started(scenario("paper", terrestrial={"load_min": 0.9, "load_max": 0.9}))
    decision = dark(env.state, [0] * 20)
    decision.beams[:, 0, 0], decision.shared[:21, 0, 0] = 7, True
    refuse(copy.deepcopy(env), decision, r"constraint 16: in time slot 20, .* cell 7, and cluster \d+")
    decision.shared[20] = False
    assert env.step(decision)[4]["decision"].shared.sum() == 20


@pytest.mark.parametrize("gain_dbi", [17.0, 27.7, 40.0])
def test_the_budget_check_agrees_with_plain_counting(gain_dbi):
    """At 17 dBi no single beam passes the threshold on its own axis, so only sums cost a slot."""
    loads = {"load_min": 0.5, "load_max": 0.8} if gain_dbi > 20 else {"load_min": 0.9, "load_max": 0.9}
    cells = {"spacing_km": 34.6 if gain_dbi > 20 else 12}
    env = started(
        scenario("paper", cells=cells, terrestrial={"receive_gain_dbi": gain_dbi, "min_spacing_km": 2, **loads})
    )
    rng, verdicts = np.random.default_rng(0), []
    for density in np.linspace(0.02, 1, 60):
        state = env.state
        serving = state.default_serving
        beams = WmisHopping()(state, serving, rng)
        shared = (beams >= 0) & (rng.random(beams.shape) < density)
        exposure, budget = state.cluster_exposure(serving)
        verdicts.append((oracle.lost_slots(exposure, beams, shared) <= budget).all())
        if verdicts[-1]:
            env.step(Decision(serving, beams, shared))
        else:
            refuse(env, Decision(serving, beams, shared), "constraint 16")
    assert 0 < sum(verdicts) < len(verdicts)


@pytest.mark.parametrize(
    ("field", "spoil", "message"),
    [
        ("serving", lambda a: a[:-1], r"serving must have shape \(6,\)"),
        ("serving", lambda a: a + 0.5, "whole numbers"),
        ("serving", lambda a: a * np.nan, "whole numbers"),
        ("serving", lambda a: None, "shape"),
        ("beams", lambda a: np.concatenate([a, a], axis=2), "constraints 12 and 13"),
        ("beams", lambda a: a.astype(str), "whole numbers"),
        ("shared", lambda a: a + 2, "true and false"),
        ("shared", lambda a: a[0], "shape"),
    ],
)
def test_malformed_arrays_are_refused(field, spoil, message):
    env = started()
    arrays = vars(dark(env.state))
    refuse(env, Decision(**arrays | {field: spoil(arrays[field])}), message)
