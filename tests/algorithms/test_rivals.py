"""The balanced handover rules, max-weight and random hopping, against answers worked out another way."""

import numpy as np
import pytest
from helpers import LINK, Scripted, dark, on_budget, random_scenarios, scenario, started
from hypothesis import given, settings
from hypothesis import strategies as st

from leo_gym import Decision
from leo_gym.kit import find_solver

pytestmark = pytest.mark.filterwarnings("ignore:expect outages")
BALANCED = ["highest-elevation-balanced", "longest-service-balanced"]


@pytest.mark.parametrize("name", BALANCED)
@pytest.mark.parametrize("seed", range(3))
def test_a_balanced_rule_splits_the_demand_that_its_plain_form_heaps_up(name, seed):
    state = started("paper", seed=seed).state
    shares = state.demand_gbit / state.demand_gbit.sum()
    serving = find_solver("handover", name)(state, None)
    assert np.bincount(serving, shares).max() < 0.5 + shares.min()
    plain = find_solver("handover", name.removesuffix("-balanced"))(state, None)
    first = np.argsort(-shares, kind="stable")[:5]  # these hold under half of the demand, so all find room
    assert (serving[first] == plain[first]).all()


@settings(max_examples=15)
@given(random_scenarios(), st.sampled_from(BALANCED), st.integers(0, 99))
def test_a_balanced_rule_is_feasible_and_moves_only_cells_that_lost_their_satellite(chosen, name, seed):
    env = started(chosen, seed=seed)
    for epoch in range(6):
        state = env.state
        serving = find_solver("handover", name)(state, None)
        assert not epoch or (serving == state.serving)[state.attached & (state.last_satellite >= 0)].all()
        env.step(dark(state, serving))


@pytest.mark.parametrize("seed", range(3))
def test_max_weight_lights_the_greatest_queue_times_rate(seed):
    settings = on_budget(
        cells={"spacing_km": 150},
        constellation={"service_slots": 1, "min_elevation_deg": 15},
        radio={"beams": 1, "coding": "shannon"},
    )
    state = started(settings, LINK, seed, traffic=Scripted([np.linspace(0.5, 0.52, 6)])).state
    left, rate, wanted = state.queue_gbit.copy(), state.link_gbit[0] * state.visible[0], []
    for _ in range(20):
        wanted.append(cell := (left * rate).argmax())
        left[cell] -= rate[cell]
    assert find_solver("hopping", "max-weight")(state, state.serving, None).ravel().tolist() == wanted
    assert find_solver("hopping", "greedy")(state, state.serving, None).ravel().tolist() != wanted


def test_random_cells_are_lit_equally_often_whatever_their_queues():
    settings = scenario(constellation={"service_slots": 1}, time={"slots_per_epoch": 3000, "slot_s": 0.001})
    env = started(settings, traffic=Scripted([[9, 0, 0, 0, 0, 1]]))
    beams = find_solver("hopping", "random-cells")(env.state, env.state.serving, np.random.default_rng(0))
    env.step(Decision(env.state.serving, beams, beams < -1))
    np.testing.assert_allclose(np.bincount(beams.ravel()), 1000, atol=4 * (3000 * 2 / 9) ** 0.5)
