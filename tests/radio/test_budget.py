import numpy as np
import oracle
import pytest
from helpers import LINK, on_budget, published_rows, random_link_scenarios, scenario, started, zero
from hypothesis import given
from hypothesis import strategies as st
from link_oracle import Budget, bits_per_hz, linear

from leo_gym.kit import beam_use
from leo_gym.radio.coding import coding_table, least_sinr
from leo_gym.sim.dynamics import begin_epoch
from leo_gym.sim.state import State

pytestmark = pytest.mark.filterwarnings("ignore:expect outages")
EARTH_KM = 6371.0


def one_link(altitude_km, elevation_deg, rain_db=0, **radio):
    """Return a state whose one cell, on a sphere, sees its one satellite at this elevation; and their distance."""
    sizes = {"cells": {"rows": 1, "columns": 1, "demand": []}, "terrestrial": {"clusters": 0}}
    env = started(on_budget(radio=radio, constellation={"service_slots": 1, "min_elevation_deg": 25}, **sizes))
    sim, up, along = env._simulator.arrays, np.sin(np.radians(elevation_deg)), np.cos(np.radians(elevation_deg))
    range_km = np.sqrt((EARTH_KM * up) ** 2 + altitude_km**2 + 2 * altitude_km * EARTH_KM) - EARTH_KM * up
    sim.cell_sites.ecef_km[:, 0], sim.cell_sites.up[:, 0] = (EARTH_KM, 0, 0), (1, 0, 0)
    sim.conditions.satellite_ecef_km[0, 0] = EARTH_KM + range_km * up, range_km * along, 0
    sim = sim._replace(conditions=sim.conditions._replace(fading_db=np.reshape([rain_db, 0.0], (1, 2, 1, 1))))
    begin_epoch(sim, sim.impairments, sim.selection)
    return State(env.scenario, env.state.time, sim), range_km


@pytest.mark.parametrize(
    ("elevation_deg", "rain_db", "range_km", "snr_db", "mbps"),
    [
        (80, 0, 557.8, 14.78, 718.5),
        (55, 0, 658.8, 12.50, 598.5),
        (35, 0, 891.5, 8.41, 398.8),
        (55, 5, 658.8, 4.99, 240.4),
        (35, 12, 891.5, -6.76, 0),
    ],
)
def test_five_links_by_hand(elevation_deg, rain_db, range_km, snr_db, mbps):
    state, distance_km = one_link(550, elevation_deg, rain_db)
    assert distance_km == pytest.approx(range_km, abs=0.05)
    assert state.snr_db.item() == pytest.approx(snr_db, abs=0.01)
    assert 1000 * state.link_gbit.item() / 0.01 == pytest.approx(mbps, abs=0.05)


@pytest.mark.parametrize(
    ("altitude_km", "eirp_dbm", "cnr_db"), [(600, 60, 8.5), (600, 52, 0.5), (1200, 66, 9.1), (1200, 58, 1.1)]
)
def test_without_scan_loss_it_gives_the_table_of_tr_38_821(altitude_km, eirp_dbm, cnr_db):
    density = eirp_dbm - 30 - 10 * np.log10(400)
    state, _ = one_link(altitude_km, 30, eirp_density_dbw_mhz=density, scan_loss_exponent=0, zenith_gas_loss_db=0.4)
    assert state.snr_db.item() == pytest.approx(cnr_db, abs=0.1)


def test_the_rate_is_that_of_the_best_modcod_of_the_standard():
    esn0_db, bits = np.array(
        [(row["ideal_esn0_db"], row["bits_per_symbol"]) for row in published_rows("modcods.csv")], dtype=float
    ).T
    state, _ = one_link(550, 55, eirp_density_dbw_mhz=-3)
    stronger, _ = one_link(550, 55, eirp_density_dbw_mhz=10)
    for snr_db in np.r_[esn0_db + 1.001, esn0_db + 0.999, -4, 24]:
        base = state if snr_db < 10 else stronger
        rate_gbit = base.with_power([snr_db - base.snr_db.item()]).link_gbit.item()
        assert rate_gbit == pytest.approx(0.002 / 1.1 * bits[esn0_db <= snr_db - 1].max(initial=0)), snr_db


@pytest.mark.parametrize("coding", ["dvb-s2x", "shannon"])
def test_the_least_sinr_for_a_rate(coding):
    radio, wanted = on_budget(radio={"coding": coding}).radio, np.linspace(0.01, 5.3, 200)
    sinr = least_sinr(coding_table(radio), wanted)
    assert (bits_per_hz(radio, sinr * 1.0001) >= wanted).all()
    assert (bits_per_hz(radio, sinr * 0.9999) < wanted).all()


def test_a_weaker_antenna_costs_its_decibels_only_on_the_budget():
    for link, loss_db in (("budget", 5), ("fixed", 0)):
        usual, weak = (started(scenario(radio={"link": link, "user_gain_dbi": dbi})).state for dbi in (39.7, 34.7))
        np.testing.assert_allclose((usual.snr_db - weak.snr_db)[usual.visible], loss_db, atol=1e-9)


class Clutter:
    """A loss that rises towards the horizon, and is a gain high up."""

    def reset(self, context):
        pass

    def loss_db(self, epochs, elevation_deg, satellite_ids):
        return (70 - elevation_deg) / 10


@given(random_link_scenarios(), st.booleans(), st.integers(0, 99))
def test_random_actions_follow_the_plain_equations(settings, cluttered, seed):
    env = started(settings, LINK, seed, channel=Clutter() if cluttered else None)
    radio, cells = settings.radio, np.arange(len(env.cell_names))
    for _ in range(3):
        state, (obs, *_, info) = env.state, env.step(env.action_space.sample())
        serving, beams, shared, power_db = vars(decision := info["decision"]).values()
        plain = Budget(state, serving, power_db, cluttered * Clutter().loss_db(None, state.elevation_deg, None))
        powered, served = state.with_power(power_db), serving >= 0
        assert obs in env.observation_space

        snr_db = 10 * np.log10(plain.snr[served])
        np.testing.assert_allclose((state.snr_db[serving, cells] + power_db)[served], snr_db, atol=1e-4)
        np.testing.assert_allclose(powered.snr_db[serving, cells][served], snr_db, atol=1e-4)
        np.testing.assert_allclose(powered.interference(serving), plain.inr, rtol=1e-3, atol=2e-4)
        assert oracle.summed_inr(plain.inr, beams, radio.polarisations, beams >= 0).max() <= linear(
            radio.inr_threshold_db
        )
        if settings.terrestrial.sharing:
            exposure = plain.cluster_inr()
            on_axis = linear(radio.eirp_density_dbw_mhz + settings.terrestrial.receive_gain_dbi - 10)
            np.testing.assert_allclose(
                powered.cluster_exposure(serving)[0], np.minimum(exposure, 1), rtol=1e-3, atol=2**-16 + 1e-6 * on_axis
            )
            assert (oracle.lost_slots(exposure, beams, shared) <= oracle.budgets(state)).all()

        use, (least, most) = beam_use(state, decision), (plain.beam_gbit(beams, shared, e) for e in (0.9995, 1.0005))
        assert ((least - 1e-12 <= use.gbit) & (use.gbit <= most + 1e-12)).all()
        offered_gbit = np.bincount(beams.ravel() + 1, use.gbit.ravel(), len(cells) + 1)[1:]
        np.testing.assert_allclose(info["offered_gbit"], offered_gbit, rtol=1e-9)
        assert use.energy_j == pytest.approx(plain.energy_j(beams, shared), rel=0.01)


def test_a_fixed_link_radiates_what_its_snr_needs():
    env = started(scenario(radio={"link": "budget", "scan_loss_exponent": 0}).updated(radio={"link": "fixed"}))
    state, decision = env.state, env.step(zero(env))[4]["decision"]
    needed_db = 12 - 10 * np.log10(Budget(state, decision.serving, np.zeros(6)).snr)
    expected_j = Budget(state, decision.serving, needed_db).energy_j(decision.beams, decision.shared)
    assert beam_use(state, decision).energy_j == pytest.approx(expected_j, rel=0.01)
