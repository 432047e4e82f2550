import copy

import numpy as np
import oracle
import pytest
from helpers import Scripted, dark, scenario, started, zero

from leo_gym import LeoGymError

POLAR = {"planes": 30, "satellites_per_plane": 40, "inclination_deg": 88, "altitude_km": 1000, "node_spread_deg": 180}


def arrivals(settings, epochs, **options):
    env = started(settings, **options)
    return np.array([env.state.queue_gbit] + [env.step(dark(env.state))[4]["arrivals_gbit"] for _ in range(epochs - 1)])


def smooth(**traffic):
    """Traffic in packets so small that it shows its mean."""
    return scenario(
        time={"slot_s": 0.05}, cells={"demand": []}, traffic={"rate_gbps": 6, "packet_mbit": 1e-6, **traffic}
    )


def test_bursts_have_their_height_length_and_mean():
    drawn = arrivals(smooth(bursts={"factor": 3, "mean_burst_s": 10, "mean_calm_s": 30}), 4000)
    bursting = drawn > 1
    np.testing.assert_allclose(drawn, np.where(bursting, 2, 2 / 3), rtol=1e-3)
    assert drawn.mean() == pytest.approx(1, abs=0.05)
    assert bursting.sum() / (np.diff(bursting.astype(int), axis=0) == 1).sum() == pytest.approx(10.7, rel=0.15)


def test_hot_spots_drift_and_keep_the_total():
    drawn = arrivals(smooth(hot_spots={"count": 1, "share": 0.5, "radius_km": 8, "speed_km_s": 0.5}), 1500)
    np.testing.assert_allclose(drawn.sum(axis=1), 6, rtol=1e-3)
    assert (drawn.min(), drawn.max()) == pytest.approx((0.5, 3.5), rel=0.02)
    assert len(set(drawn.argmax(axis=1))) >= 4
    assert np.abs(np.diff(drawn, axis=0)).max() < 0.3


@pytest.mark.parametrize(("utc", "factor"), [("18:00", 1.5), ("06:00", 0.5), ("12:00", 1)])
def test_the_daily_cycle_follows_local_solar_time(utc, factor):
    settings = smooth(daily={"amplitude": 0.5, "peak_hour": 20}).updated(time={"start": f"2026-01-01T{utc}"})
    assert arrivals(settings, 1)[0, 0] == pytest.approx(factor, rel=1e-3)  # 30° E is two hours ahead


@pytest.mark.parametrize(("repeat", "expected"), [(True, [1.5, 2, 3, 1.5, 2, 3]), (False, [1.5, 2, 3, 0, 0, 0])])
def test_a_trace_is_integrated_over_epochs_of_another_length(repeat, expected, tmp_path):
    (tmp_path / "t.csv").write_text("time,total\n0,6\n0.25,0\n0.5,15\n1,12\n2,18\n")
    drawn = arrivals(smooth().updated(traffic={"trace": {"file": tmp_path / "t.csv", "repeat": repeat}}), 6)
    np.testing.assert_allclose(drawn, np.outer(expected, np.ones(6)), atol=1e-12)


def test_a_users_traffic_follows_the_seed_and_is_copied():
    class Uniform:
        def reset(self, context):
            self.context = context

        def arrivals(self, epochs):
            return self.context.rng.random((len(epochs), 1)) * self.context.mean_gbit

    model = Uniform()
    first, again, other = (arrivals("small", 300, traffic=model, seed=seed) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert first.sum(axis=1).mean() == pytest.approx(3.4 * 0.2 / 2, rel=0.1)
    assert not np.array_equal(first, other)
    assert not hasattr(model, "context")


def test_bad_arrivals_are_refused_and_change_nothing():
    with pytest.raises(LeoGymError, match=r"Scripted.arrivals must return numbers of shape \(257, 6\)"):
        started(traffic=Scripted([[1, 2]]))
    env = started(traffic=Scripted([[0.1] * 6] * 300 + [[0, 0, -1, 0, 0, 0]]))
    with pytest.raises(LeoGymError, match=r"gave -1\.0 for cell 2 in epoch 300"):
        for _ in range(300):
            before = copy.copy(env.state)
            env.step(zero(env))
    assert env.state.epoch == before.epoch


@pytest.mark.parametrize(("latitude", "longitude"), [(-17, 179.7), (89.8, 0), (90, 50), (-90, 0), (0, -0.3)])
def test_a_grid_keeps_its_spacing_anywhere(latitude, longitude):
    cells = {"latitude_deg": latitude, "longitude_deg": longitude}
    env = started(scenario("paper", cells=cells, constellation={"shells": [POLAR]}))
    places = env.state.cell_ecef_km
    np.testing.assert_allclose(np.sort(oracle.distance(places[:, None], places))[:, 1:3], 34.6, atol=0.05)
    assert env.step(zero(env))[4]["delivered_gbit"].all()


def test_an_area_wider_than_any_satellites_view_is_served():
    wide = scenario("dense", cells={"rows": 3, "columns": 12, "spacing_km": 200}, constellation={"service_slots": 8})
    env, handovers = started(wide.updated(time={"slot_s": 0.005}, traffic={"rate_gbps": 10, "hot_spots": False})), 0
    for _ in range(400):
        assert not env.state.visible.all(axis=1).any()
        assert env.state.visible.any(axis=0).all()
        handovers += env.step(zero(env))[4]["handover"].mean()
    assert env.state.queue_gbit.sum() < 1.1 * 10
    assert 1 < handovers < 8


def test_shells_add_up():
    shells = [{"planes": 30, "satellites_per_plane": 20, "phasing": 7}, POLAR]
    ids, position = started(
        scenario(time={"slot_s": 0.5}, constellation={"shells": shells, "service_slots": 5})
    ).satellites_ahead(300)
    altitude = np.linalg.norm(position, axis=2) - 6378
    np.testing.assert_allclose(altitude[(ids > 0) & (ids <= 600)], 550, atol=15)
    np.testing.assert_allclose(altitude[ids > 600], 1000, atol=15)
    assert 0.05 < (ids > 600).mean() < 0.95


def test_clusters_that_fit_only_just_never_fail_a_reset():
    env = started(scenario("paper", cells={"rows": 2, "demand": []}, terrestrial={"clusters": 184}))
    layouts = [env.reset(seed=seed) and env.state.cluster_ecef_km.tobytes() for seed in range(12)]
    assert 1 < len(set(layouts)) < 12
