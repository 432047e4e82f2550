import numba
import numpy as np
import oracle
import pytest
from helpers import scenario, started
from scipy.optimize import brentq

from leo_gym.fast.rows import look_up
from leo_gym.radio.antennas import dish_table, satellite_gain, user_gain
from leo_gym.radio.path_loss import carrier_to_noise_db, free_space_loss_db

WAVELENGTH_M = 0.299792458 / 20


def test_own_band_capacity_and_the_papers_ceiling():
    state = started("paper").state
    beam_slots_per_s = 2 * 4 * 1000
    assert beam_slots_per_s * state.slot_gbit == pytest.approx(6.519, abs=5e-4)
    assert beam_slots_per_s * (state.slot_gbit + 0.6 * state.shared_slot_gbit) == pytest.approx(8.084, abs=5e-4)


@pytest.mark.parametrize(("diameter_m", "beamwidth_deg"), [(0.5, 1.7647), (0.2, 4.4127)])
def test_beamwidths_of_tr_38_821(diameter_m, beamwidth_deg):
    half = brentq(lambda deg: satellite_gain(np.radians(deg), diameter_m / WAVELENGTH_M) - 0.5, 0.1, 3)
    assert 2 * half == pytest.approx(beamwidth_deg, abs=0.01)


@pytest.mark.parametrize(
    ("altitude_km", "loss_db", "eirp_dbm", "cnr_db"),
    [(600, 179.1, 60, 8.5), (600, 179.1, 52, 0.5), (1200, 184.5, 66, 9.1), (1200, 184.5, 58, 1.1)],
)
def test_link_budgets_of_tr_38_821(altitude_km, loss_db, eirp_dbm, cnr_db):
    slant_km = np.sqrt((6371 / 2) ** 2 + altitude_km**2 + 2 * altitude_km * 6371) - 6371 / 2
    loss = free_space_loss_db(20, slant_km)
    assert loss == pytest.approx(loss_db, abs=0.1)
    assert carrier_to_noise_db(eirp_dbm, loss + 0.8, 15.9, 400) == pytest.approx(cnr_db, abs=0.1)


@pytest.mark.parametrize(("deg", "dbi"), [(0, 39.7), (1, 35.7), (2.3, 19.62), (10, 4), (50, -9), (100, -4), (150, -9)])
def test_terminal_pattern_of_itu_s_1428(deg, dbi):
    assert 39.7 + 10 * np.log10(user_gain(np.radians(deg), 40.0, 39.7)) == pytest.approx(dbi, abs=0.02)


def test_the_tables_are_within_1e_5_of_the_patterns():
    @numba.njit
    def in_place(table, values):
        look_up(table, values)

    theta = np.pi * np.random.default_rng(0).random(4096) ** 4
    for table, exact in (
        (dish_table(satellite_gain, 0.5 / WAVELENGTH_M), oracle.satellite_pattern(scenario().radio, theta)),
        (dish_table(user_gain, 0.6 / WAVELENGTH_M, 39.7), oracle.user_pattern(theta)),
    ):
        values = (2 * np.sin(theta / 2)).astype(np.float32) ** 2
        in_place(table, values)
        np.testing.assert_allclose(values, exact, atol=1e-5)
