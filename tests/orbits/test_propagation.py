from datetime import UTC, datetime, timedelta

import numpy as np
import oracle
import pytest
from helpers import dark, real_orbits, scenario, started, zero
from skyfield.api import EarthSatellite, load, wgs84
from skyfield.framelib import itrs

from leo_gym.orbits.elements import WALKER_EPOCH, walker_elements
from leo_gym.orbits.propagation import Clock, Fleet

TIMESCALE = load.timescale()


def assert_matches_skyfield(state, satellite_of):
    now = TIMESCALE.from_datetime(state.time)
    for slot, number in enumerate(state.satellite_ids):
        satellite = satellite_of(number)
        assert oracle.distance(state.satellite_ecef_km[slot], satellite.at(now).frame_xyz(itrs).km) < 1e-3
        altitude = (satellite - wgs84.latlon(20, 30)).at(now).altaz()[0]
        assert state.elevation_deg[slot, 0] == pytest.approx(altitude.degrees, abs=1e-4)


def test_walker_positions_and_elevations_match_skyfield():
    env = started("paper")
    elements = walker_elements(env.scenario.constellation.shells, WALKER_EPOCH)
    assert len(elements) == 1200
    for epoch in range(900):
        if epoch % 128 == 0:
            assert_matches_skyfield(
                env.state, lambda n: EarthSatellite.from_satrec(elements[n - 1].satrec(), TIMESCALE)
            )
        env.step(dark(env.state))


def test_starlink_starts_on_the_files_date_and_matches_skyfield():
    path = real_orbits("starlink_2026-04.tle")
    lines = path.read_text().splitlines()
    records = {int(one[2:7]): (one, two) for one, two in zip(lines[1::3], lines[2::3], strict=True)}
    env = started("paper", elements=path)
    assert timedelta() <= env.state.time - datetime(2026, 4, 27, tzinfo=UTC) < timedelta(days=1)
    for _ in range(300):
        env.step(zero(env))
    assert_matches_skyfield(env.state, lambda number: EarthSatellite(*records[number], ts=TIMESCALE))


def test_a_walker_shell_has_its_planes_and_phasing():
    shell = {"planes": 3, "satellites_per_plane": 2, "phasing": 1}
    elements = walker_elements(scenario(constellation={"shells": [shell]}).constellation.shells, WALKER_EPOCH)
    expected = [(0, 0), (0, 180), (120, 60), (120, 240), (240, 120), (240, 300)]
    np.testing.assert_allclose([(one.node_deg, one.anomaly_deg) for one in elements], expected)
    assert elements[0].semi_major_axis_km == pytest.approx(6378.135 + 550)


@pytest.mark.parametrize(("slots", "seed"), [(1, 0), (2, 1), (3, 2)])
def test_slots_follow_the_rule_checked_over_the_whole_constellation(slots, seed):
    env = started(scenario(time={"slot_s": 0.1}, constellation={"service_slots": slots}), seed=seed)
    state, epochs = env.state, 600
    fleet = Fleet(walker_elements(env.scenario.constellation.shells, WALKER_EPOCH))
    position = fleet.positions_km(Clock.at(state.time), 2.0 * np.arange(epochs + 150))
    seen = np.array([oracle.elevation(cell, position) > np.radians(35) for cell in state.cell_ecef_km])
    whole, some = seen.all(axis=0), seen.any(axis=0)
    held = env.satellites_ahead(epochs)[0] - 1
    changes = 0
    for epoch in range(1, epochs):
        for slot, (before, now) in enumerate(zip(held[epoch - 1], held[epoch], strict=True)):
            free = np.setdiff1d(np.flatnonzero(whole[:, epoch]), [*held[epoch - 1], *held[epoch, :slot]])
            if before >= 0 and whole[before, epoch - 1] and whole[before, epoch]:
                assert now == before
            elif now != before and len(free):
                changes += 1
                assert whole[now, epoch:].argmin() == whole[free, epoch:].argmin(axis=1).max()
            else:
                assert now < 0 or some[now, epoch]
                assert now >= 0 or not len(free)
    assert changes > 5


def test_satellites_ahead_is_what_then_happens_and_changes_nothing():
    env = started(scenario(time={"slot_s": 0.05}))
    ids, position = env.satellites_ahead(700)
    for epoch in range(700):
        np.testing.assert_array_equal(env.state.satellite_ids, ids[epoch])
        np.testing.assert_array_equal(env.state.satellite_ecef_km, position[epoch])
        if epoch < 400:
            assert env.state.service_left_s[0] >= (ids[epoch:, 0] == ids[epoch, 0]).argmin() > 0
        env.step(zero(env))
