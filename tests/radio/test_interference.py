from functools import partial

import numpy as np
import oracle
import pytest
from helpers import random_scenarios, random_serving, started
from hypothesis import given
from hypothesis import strategies as st

from leo_gym import LeoGymError

pytestmark = pytest.mark.filterwarnings("ignore:expect outages")


@given(random_scenarios(), st.integers(0, 99))
def test_interference_matches_the_plain_equations(settings, seed):
    state = started(settings, seed=seed).state
    serving = random_serving(state, np.random.default_rng(seed))
    np.testing.assert_allclose(state.interference(serving), oracle.beam_inr(state, serving), rtol=1e-3, atol=2e-5)
    if settings.terrestrial.sharing:
        exposure, budget = state.cluster_exposure(serving)
        on_axis = 10 ** ((settings.radio.target_snr_db + settings.terrestrial.receive_gain_dbi - 39.7 + 10) / 10)
        tolerance = 2**-16 + 1e-6 * on_axis  # one step of a level, and the table's error
        np.testing.assert_allclose(
            exposure, np.minimum(oracle.cluster_inr(state, serving), 1), rtol=1e-3, atol=tolerance
        )
        np.testing.assert_array_equal(budget, oracle.budgets(state))


@pytest.mark.parametrize("seed", range(3))
def test_conflicts_are_eq_8_in_either_direction(seed):
    state = started("paper", seed=seed).state
    serving = random_serving(state, np.random.default_rng(seed))
    radio, cells, satellites = state.scenario.radio, state.cell_ecef_km, state.satellite_ecef_km[serving]
    fails = np.zeros((20, 20), dtype=bool)
    for source, victim in np.argwhere(~np.eye(20, dtype=bool)):
        satellite = satellites[source]
        gain = oracle.satellite_pattern(radio, oracle.angle_at(satellite, cells[source], cells[victim]))
        gain *= oracle.user_pattern(oracle.angle_at(cells[victim], satellite, satellites[victim]))
        ratio = oracle.channel(radio, cells[victim], satellite) / oracle.channel(radio, cells[source], satellite)
        fails[source, victim] = 10 * np.log10(gain) > -5 - 10 * np.log10(2 * 4) - 12 - 10 * np.log10(ratio)
    assert 0 < fails.mean() < 0.5
    np.testing.assert_array_equal(state.conflicts(serving), fails | fails.T)


def test_own_antenna_patterns_take_the_dishes_place():
    usual, radio = started("paper").state, started("paper").scenario.radio
    same = started(
        "paper", satellite_antenna=partial(oracle.satellite_pattern, radio), user_antenna=oracle.user_pattern
    )
    np.testing.assert_allclose(same.state.interference(usual.serving), usual.interference(usual.serving), rtol=1e-4)
    flat = started("paper", satellite_antenna=np.ones_like, user_antenna=np.ones_like).state
    np.testing.assert_allclose(flat.interference(flat.serving) + np.eye(20) * 15.85, 15.85, rtol=0.4)
    for wrong in ("dish", lambda angle: 1.0, lambda angle: -12 * angle**2, lambda angle: np.where(angle, np.nan, 1)):
        with pytest.raises(LeoGymError, match="user_antenna must be a function"):
            started(user_antenna=wrong)
