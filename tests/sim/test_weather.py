import copy
import sys

import numpy as np
import pytest
from helpers import ENV_IDS, MIAMI, dark, on_budget, started, stormy
from scipy.stats import kstest, norm

from leo_gym import LeoGymError, LeoGymWarning
from leo_gym.radio.rain import rain_attenuation_db
from leo_gym.scenario.space import Weather
from leo_gym.sim.weather import Climate, RainField, rain_db

MIAMI_DB_PER_KM = 0.093877 * 78.3**1.019878
MIAMI_CLIMATE = Climate(*np.c_[[25.78, MIAMI_DB_PER_KM, 4.569, 0]])
BOGOTA = {"latitude_deg": 4.7, "longitude_deg": -74.1}


def field(seed, east_km=(0,), north_km=0, epoch_s=0.2, **weather):
    map_km = np.array(np.broadcast_arrays(east_km, north_km), dtype=float)
    return RainField(Weather(**weather), map_km, epoch_s, np.random.default_rng(seed))


def rain_ahead(env, epochs):
    return np.array([(env.step(dark(env.state)), env.state.rain_db)[1] for _ in range(epochs)])


def correlation(km):
    return 0.59 * np.exp(-km / 31) + 0.41 * np.exp(-km / 800)


def memory(seeds=300, **weather):
    """Return the correlation at a fixed site after 0, 1,000, … 5,000 s, over sites too far apart to be alike."""
    far_km = 5000 * np.arange(40)
    values = np.hstack([field(seed, far_km, epoch_s=1000, **weather).values(np.arange(6)) for seed in range(seeds)])
    np.testing.assert_allclose(values.var(axis=1), 1, atol=0.06)
    return np.corrcoef(values)[0]


def in_rain(percent=0.1, cells=None, **weather):
    """Return the first state of one cell, unless told of more."""
    cells = {"rows": 1, "columns": 1} | (cells or {})
    start = {"start_percent": percent, "start_cells": cells["columns"]}
    grid = {key: cells.pop(key) for key in ("rows", "columns")} | {"demand": []}
    return started(on_budget(cells=grid).updated(cells=cells, weather=weather | start)).state


@pytest.fixture
def itur():
    with np.errstate():
        return pytest.importorskip("itur")


def test_the_field_is_standard_normal_with_the_correlation_of_p_1853():
    km, weather = np.array([0, 3, 15, 35, 70, 300, 1500]), {"time_constant_s": 100, "epoch_s": 50}
    values = np.array([field(seed, 0.6 * km, 0.8 * km, **weather).values(np.arange(4)) for seed in range(2500)])
    for epoch in (0, 3):
        assert kstest(values[:, epoch, 2], "norm").pvalue > 0.01
        np.testing.assert_allclose(np.corrcoef(values[:, epoch].T)[0], correlation(km), atol=0.045)


@pytest.mark.parametrize(("wind_m_s", "time_constant_s"), [(0, 5000), (6, 5000), (30, 1000)])
def test_a_site_forgets_exponentially_while_showers_pass_slowly_enough(wind_m_s, time_constant_s):
    found = memory(wind_m_s=wind_m_s, time_constant_s=time_constant_s)
    np.testing.assert_allclose(found, np.exp(-1000 * np.arange(6) / time_constant_s), atol=0.03)


@pytest.mark.parametrize(("wind_m_s", "time_constant_s"), [(10, 5000), (20, 5000), (40, 2000)])
def test_the_time_constant_includes_the_wind(wind_m_s, time_constant_s):
    found = memory(wind_m_s=wind_m_s, time_constant_s=time_constant_s)
    assert found[time_constant_s // 1000] == pytest.approx(1 / np.e, abs=0.03)


def test_a_wind_too_fast_for_the_time_constant_sets_the_memory_and_is_warned_of():
    np.testing.assert_allclose(memory(wind_m_s=60), correlation(60 * np.arange(6)), atol=0.03)
    assert correlation(0.06 * 1948) == pytest.approx(1 / np.e, abs=1e-4)
    with pytest.warns(LeoGymWarning, match=r"60 m/s .* in 1,948 s.*weather.time_constant_s"):
        in_rain(**MIAMI, wind_m_s=60)
    in_rain(**MIAMI, wind_m_s=60, time_constant_s=1948)


def test_rain_fades_out_in_a_straight_line_from_5_to_6_percent():
    values = norm.isf(np.c_[[5, 5.25, 5.5, 5.9, 6.01, 50]] / 100)
    loss_db = rain_db(MIAMI_CLIMATE, 20, values, np.full((6, 1, 1), 35.0)).ravel()
    np.testing.assert_allclose(loss_db, 1.14 * np.array([1, 0.75, 0.5, 0.1, 0, 0]), rtol=0.005)


def test_each_attenuation_is_exceeded_for_its_share_of_the_time():
    values = norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    loss_db = rain_db(MIAMI_CLIMATE, 20, values[:, None], np.full((len(values), 1, 1), 35.0)).ravel()
    assert [100 * np.mean(loss_db > db) for db in (1.14, 3.51, 5.73, 13.91)] == pytest.approx(
        [5, 1, 0.5, 0.1], rel=0.02
    )
    assert (np.diff(loss_db) >= 0).all()
    assert np.mean(loss_db > 0) < 0.07


@pytest.mark.parametrize("seed", range(3))
def test_the_field_drifts_with_the_wind(seed):
    weather = {"wind_m_s": 50, "time_constant_s": 1e9, "epoch_s": 10}
    east_km, north_km = 400 * field(seed, **weather).wind_km_s
    assert np.hypot(east_km, north_km) == pytest.approx(20)
    values = field(seed, [0, east_km], [0, north_km], **weather).values(np.arange(41))
    assert values[40, 1] == pytest.approx(values[0, 0], abs=0.005)
    assert abs(values[40, 0] - values[0, 0]) > 0.05


@pytest.mark.parametrize("epoch_s", [0.002, 0.2, 0.7, 5])
def test_the_field_does_not_depend_on_the_blocks_that_it_is_drawn_in(epoch_s):
    whole, parts = (field(0, [0, 30], epoch_s=epoch_s, time_constant_s=50) for _ in range(2))
    blocks = np.split(np.arange(3600), [1, 2, 33, 290, 2000, 2900, 3000, 3001, 3300])
    np.testing.assert_allclose(np.vstack(list(map(parts.values, blocks))), whole.values(np.arange(3600)), atol=1e-9)


@pytest.mark.parametrize(("percent", "cells"), [(0.1, 1), (2, 3), (0.5, 6)])
def test_an_episode_begins_in_rain_of_the_severity_asked_for(percent, cells):
    env, wettest = started(on_budget(weather=MIAMI | {"start_percent": percent, "start_cells": cells})), set()
    for seed in range(6):
        env.reset(seed=seed)
        state, latitude_deg = env.state, env._network.area.latitude_deg
        expected_db = rain_attenuation_db(percent, state.elevation_deg, latitude_deg, MIAMI_DB_PER_KM, 4.569, 20)
        wet = np.isclose(state.rain_db, expected_db, rtol=1e-4).all(axis=0)
        assert wet.sum() == cells
        wettest.add(wet.tobytes())
    assert len(wettest) > 1 or cells == 6


def test_the_seed_alone_fixes_the_rain_and_rain_leaves_the_other_chances_alone():
    def chances(settings, env_id, seed=5):
        env = started(settings, env_id, seed, **({"interval": 1} if "Move" in env_id else {}))
        steps = [(env.step(env.action_space.sample())[4]["arrivals_gbit"], env.state) for _ in range(270)]
        return [state.rain_db for _, state in steps], [(gbit, state.cluster_load) for gbit, state in steps]

    rain, others = chances(stormy(), ENV_IDS[0])
    assert np.ptp(rain, axis=0).max() > 0.1
    for env_id in ENV_IDS[1:]:
        np.testing.assert_equal(chances(stormy(), env_id), (rain, others))
    np.testing.assert_equal(chances(on_budget(radio={"link": "fixed"}), ENV_IDS[0])[1], others)
    assert not np.array_equal(chances(stormy(), ENV_IDS[0], 6)[0], rain)


@pytest.mark.parametrize("epoch", [0, 7, 256])
def test_a_fork_goes_on_from_the_present_rain_to_another_future(epoch):
    env = started(stormy(weather={"start_percent": 0.2, "start_cells": 6, "time_constant_s": 5000}))
    rain_ahead(env, epoch)
    now, untouched, forks = env.state.rain_db, copy.deepcopy(env), [env.fork(seed) for seed in (0, 0, 1)]
    np.testing.assert_equal(forks[0].state.rain_db, now)
    first, again, other, real = (rain_ahead(one, 40) for one in (*forks, env))
    np.testing.assert_equal((first, real), (again, rain_ahead(untouched, 40)))
    for theirs in (other, real):
        np.testing.assert_allclose(theirs[0], now, rtol=0.03)
        assert np.abs(first[-1] - theirs[-1]).max() > 0.05


def test_a_fork_late_in_an_episode_finds_the_present_though_the_field_is_drawn_ahead():
    rain = field(0, [0, 30], time_constant_s=50)
    values = np.vstack([rain.values(block) for block in np.arange(6400).reshape(-1, 256)])
    twin = rain.fork(4003, np.random.default_rng(1))
    np.testing.assert_allclose(twin.values(np.arange(4003, 4010))[0], values[4003], atol=1e-9)


def test_a_fork_does_not_know_the_rain_that_the_wind_will_bring():
    def change(rain):
        return np.diff(rain.values(np.arange(2))[:, 0])[0]

    fields = [field(seed, [0, 35], epoch_s=60, wind_m_s=20) for seed in range(300)]
    real = list(map(change, fields))
    forked = [change(one.fork(0, np.random.default_rng(1000 + seed))) for seed, one in enumerate(fields)]
    assert abs(np.corrcoef(real, forked)[0, 1]) < 0.2
    assert np.std(forked) == pytest.approx(np.std(real), rel=0.2)


@pytest.mark.usefixtures("itur")
@pytest.mark.parametrize("columns", [1, 3])
@pytest.mark.parametrize("given", [{}, {"rain_rate_mm_h": 50}, {"rain_height_km": 4}])
def test_what_the_climate_lacks_is_looked_up_from_the_place(columns, given):
    cells = {"latitude_deg": 51.5, "longitude_deg": 359.86, "columns": columns, "altitude_km": 0}
    state, london = in_rain(cells=cells, **given), {"rain_rate_mm_h": 26.48, "rain_height_km": 2.453} | given
    climate = 0.093877 * london["rain_rate_mm_h"] ** 1.019878, london["rain_height_km"]
    expected_db = rain_attenuation_db(0.1, state.elevation_deg[0, 0], 51.5, *climate, 20)
    assert state.rain_db[0, 0] == pytest.approx(expected_db, rel=0.002)
    assert state.rain_db[0].all()


@pytest.mark.parametrize("altitude_km", [None, 0, 1.5])
def test_bogota_agrees_with_itur(itur, altitude_km):
    state = in_rain(cells=BOGOTA | {"altitude_km": altitude_km})
    expected = itur.models.itu618.rain_attenuation(4.7, -74.1, 20, state.elevation_deg[0, 0], altitude_km, p=0.1)
    assert state.rain_db[0, 0] == pytest.approx(expected.value, rel=1e-4)


def test_only_the_rain_above_a_cell_counts(tmp_path):
    path = tmp_path / "cells.csv"
    path.write_text("lat,lon,elevation_m\n4.7,-74.1,2600\n5,-73.9,\n5.3,-73.6,4569\n5,-74.3,5200\n")
    with pytest.warns(LeoGymWarning, match="no value on line 3"):
        state = in_rain(cells={"file": path, "columns": 4, "altitude_km": 1}, **MIAMI)
    depth_km = 4.569 - np.array([2.6, 1])
    expected_db = rain_attenuation_db(0.1, state.elevation_deg[:, :2], [4.7, 5], MIAMI_DB_PER_KM, depth_km, 20)
    np.testing.assert_allclose(state.rain_db, np.c_[expected_db, np.zeros((2, 2))], rtol=1e-4, atol=1e-6)


def test_without_itur_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "itur.models", None)
    with pytest.raises(LeoGymError, match=r"rain_height_km.*pip install \".\[itur\]\""):
        started(on_budget(weather={"rain_rate_mm_h": 50}))
