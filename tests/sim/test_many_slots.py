"""The look-ahead and the survey with many service slots."""

import tracemalloc

import numpy as np
import pytest
from helpers import scenario, started

from leo_gym import inspect_scenario
from leo_gym.orbits import survey
from leo_gym.orbits.service import Roster
from leo_gym.sim.forecast import Forecast


def random_forecast(rng, epochs, slots, cells):
    """Return a forecast from epoch 10 on, and the satellite that each cell sees in each slot and epoch."""
    ids = np.cumsum(rng.random((epochs, slots)) < 0.05, axis=0)
    visible = np.logical_xor.accumulate(rng.random((epochs, slots, cells)) < 0.1 / slots, axis=0)
    sim = started()._simulator.arrays
    sites = sim.cell_sites._replace(up=np.zeros((3, cells)))
    roster = Roster(ids, np.zeros((epochs, slots, 3)), np.zeros((epochs, slots)), visible)
    return lambda: Forecast(10, roster, sites, sim.model.rule), np.where(visible, ids[..., None], -1)


@pytest.mark.parametrize("seed", range(3))
def test_forced_handovers_are_counted_alike_whatever_was_asked_before(seed):
    rng = np.random.default_rng(seed)
    make, seen = random_forecast(rng, 60, 3, 11)
    forecast = make()
    for first, end in np.sort(rng.integers(0, 61, (30, 2))):
        expected = np.zeros((3, 11), dtype=int)
        for epoch in range(first + 1, end):
            for cell in range(11):
                now, before = seen[epoch, :, cell], seen[epoch - 1, :, cell]
                if (now != before).any() and (now >= 0).any():
                    expected[:, cell] += (now != before) | (now < 0)
        np.testing.assert_array_equal(forecast.forced_between(10 + first, 10 + end), expected)


def test_a_forecast_takes_less_than_a_byte_for_each_link_and_epoch():
    make, seen = random_forecast(np.random.default_rng(0), 300, 50, 200)
    make()
    tracemalloc.start()
    assert make().forced_between(10, 310).any()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < seen.size


def test_inspection_follows_fewer_starts_where_satellites_change_often(monkeypatch):
    starts, timetable = [], survey.Timetable
    monkeypatch.setattr(survey, "Timetable", lambda *given: starts.append(given[1]) or timetable(*given))
    settings = scenario("dense", constellation={"service_slots": 100, "min_elevation_deg": 5})
    found = inspect_scenario(settings)
    assert 3 <= len(starts) < 20
    monkeypatch.setattr(survey, "_LEAST_STARTS", 20)
    more = inspect_scenario(settings)
    assert found["forced_handover_frequency"] == pytest.approx(more["forced_handover_frequency"], rel=0.1)
