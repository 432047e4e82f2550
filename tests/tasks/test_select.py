from datetime import timedelta

import gymnasium as gym
import numpy as np
import oracle
import pytest
from helpers import SELECT, dark, real_orbits, scenario, started
from link_oracle import Budget
from sgp4.api import Satrec, SatrecArray
from skyfield.api import EarthSatellite, load, wgs84

from leo_gym import InfeasibleDecisionError, LeoGymError, LeoGymWarning, inspect_scenario, kit
from leo_gym.orbits.elements import WALKER_EPOCH, walker_elements
from leo_gym.orbits.propagation import Clock, Fleet

TIMESCALE = load.timescale()


def keep(env):
    return np.zeros(len(env.cell_names), dtype=int)


def masked_sample(env, rng):
    masks = env.action_masks().reshape(env.candidates.shape)
    return (rng.random(masks.shape) * masks).argmax(axis=1)


def test_the_candidates_are_the_satellites_that_skyfield_sees_on_the_real_orbits():
    path = real_orbits("starlink_2026-04.tle")
    lines = path.read_text().splitlines()
    records = {int(one[2:7]): (one, two) for one, two in zip(lines[1::3], lines[2::3], strict=True)}
    settings = scenario("region", cells={"rings": 1, "towns": 1}, traffic={"rate_gbps": 1})
    env = started(settings, SELECT, elements=path, candidates=120)
    env.step(keep(env))
    now, place = TIMESCALE.from_datetime(env.state.time), wgs84.latlon(20, 30)
    teme_km = SatrecArray([Satrec.twoline2rv(*pair) for pair in records.values()]).sgp4(
        np.array([now.ut1]), np.zeros(1)
    )[1][:, 0]
    near = np.array(list(records))[oracle.distance(teme_km, place.at(now).position.km) < 1600]
    sights = {number: EarthSatellite(*records[number], ts=TIMESCALE) - place for number in near}
    seen = {number for number, sight in sights.items() if sight.at(now).altaz()[0].degrees > 25}
    assert 25 < len(seen) < 60
    assert sorted(env.candidates[0][env.candidates[0] >= 0]) == sorted(seen)
    later = TIMESCALE.from_datetimes([env.state.time + timedelta(seconds=3 * step) for step in range(101)])
    features = env.named(env.observe())
    for choice, number in enumerate(env.candidates[0, :10]):
        elevation_deg = sights[number].at(later).altaz()[0].degrees
        assert features["elevation"][0, choice] == pytest.approx(np.sin(np.radians(elevation_deg[0])), abs=1e-5)
        assert 300 * features["time_left"][0, choice] == pytest.approx(3 * np.argmin(elevation_deg > 25), abs=1e-3)


def test_every_satellite_in_view_is_on_offer_and_keeps_its_slot():
    env = started(scenario("sky", time={"geometry_s": False}), SELECT, candidates=40)
    fleet, start = Fleet(walker_elements(env.scenario.constellation.shells, WALKER_EPOCH)), env.state.time
    slot_of = {}
    for step in range(25):
        state, position_km = env.state, fleet.positions_km(Clock.at(start), np.array([15.0 * step]))
        seen = np.degrees(oracle.elevation(state.cell_ecef_km, position_km)) > 25
        for cell, own in enumerate(env.candidates):
            assert sorted(own[own >= 0]) == fleet.numbers[seen[:, cell]].tolist()
        for slot in np.flatnonzero(state.satellite_ids >= 0):
            assert slot_of.setdefault(state.satellite_ids[slot], slot) == slot
        env.step(keep(env))


def test_rough_positions_lie_within_30_km():
    fleet = Fleet(walker_elements(scenario("region").constellation.shells, WALKER_EPOCH)[::37])
    for days in (0, 1, 300):
        clock = Clock.at(WALKER_EPOCH + timedelta(days=days))
        exact_km = fleet.positions_km(clock, np.array([500.0]))[:, 0]
        assert oracle.distance(fleet.rough_positions_km(clock, 500.0), exact_km).max() < 30


def test_three_candidates_hold_the_present_the_highest_and_the_longest():
    few, every = (started("sky", SELECT, candidates=count) for count in (3, 40))
    for _ in range(12):
        features = every.named(every.observe())
        for cell, own in enumerate(few.candidates):
            offered = np.isin(every.candidates[cell], own[own >= 0])
            assert own[0] == np.append(few.state.satellite_ids, -1)[few.state.default_serving[cell]]
            assert len(set(own[own >= 0])) == (own >= 0).sum()
            for name in ("elevation", "time_left"):
                assert features[name][cell, offered].max() == features[name][cell].max()
        few.step(keep(few))
        every.step(keep(every))


def test_loads_places_and_rates_are_those_of_the_state():
    env = started("sky", SELECT)
    env.step(masked_sample(env, np.random.default_rng(0)))
    state, features = env.state, env.named(env.observe())
    for cell, choice in np.argwhere(env.candidate_slots >= 0):
        slot = env.candidate_slots[cell, choice]
        others = [other for other in np.flatnonzero(state.default_serving == slot) if other != cell]
        beams = np.minimum(state.demand_gbit[others] / (10 * state.link_gbit[slot, others]), 1)
        assert features["load"][cell, choice] == pytest.approx(beams.sum() / 2, abs=1e-6)
        assert features["free_places"][cell, choice] == pytest.approx(1 - len(others) / 3, abs=1e-6)
        assert features["rate"][cell, choice] == pytest.approx(state.link_gbit[slot, cell] / state.slot_gbit)
        assert features["handover"][cell, choice] == (
            state.last_satellite[cell] not in (-1, env.candidates[cell, choice])
        )


def test_a_cell_that_finds_no_place_is_blocked_for_the_whole_step():
    env, epochs = started("sky", SELECT, candidates=40), []
    longest = env.candidates[0, env.named(env.observe())["time_left"][0].argmax()]
    wanted = env.candidates == longest
    keepers, movers = np.flatnonzero(wanted[:, 0]), np.flatnonzero(wanted[:, 1:].any(axis=1))
    with kit.on_epoch(env, epochs.append):
        info = env.step(wanted.argmax(axis=1))[4]
    refused = movers[3 - len(keepers) :]
    assert len(refused) > 10
    assert movers[epochs[0]["blocked"][movers]].tolist() == refused.tolist()
    assert all((epoch["decision"].serving[refused] == -1).all() for epoch in epochs)
    assert info["blocked"][refused].all()
    assert not info["delivered_gbit"][refused].any()
    assert not env.step(keep(env))[4]["blocked"][refused].all()


@pytest.mark.parametrize("constellation", [{}, {"max_cells": False}, {"service_slots": 6}, {"geo_arc_deg": 18}])
def test_a_step_is_the_sum_of_its_epochs_and_keeps_every_rule(constellation):
    settings = scenario("sky", constellation=constellation, time={"max_epochs": 100})
    env, exact = started(settings, SELECT, handover_cost=0.3), started(settings, SELECT, handover_cost=0.3)
    rng, over = np.random.default_rng(1), False
    while not over:
        epochs, action = [], masked_sample(env, rng)
        chosen = env.candidate_slots[range(37), action]
        with kit.on_epoch(env, epochs.append):
            obs, reward, _, over, info = env.step(action)
        assert ((epochs[0]["decision"].serving == chosen) | epochs[0]["blocked"]).all()
        sums = {name: sum(one[name] for one in epochs) for name in ("delivered_gbit", "arrivals_gbit", "handover")}
        share = sums["delivered_gbit"].sum() / sums["arrivals_gbit"].sum()
        assert reward == pytest.approx(share - 0.3 * sums["handover"].sum() / 37)
        assert reward == pytest.approx(np.mean([one["reward"] for one in epochs]))
        assert (info["epochs"], info["repairs"]) == (10 if over else 15, 0)
        for one in epochs:
            serving = one["decision"].serving
            assert np.bincount(serving[serving >= 0]).max() <= (settings.constellation.max_cells or 37)
        steps = [exact.step(one["decision"]) for one in epochs]
        assert [step[1] for step in steps] == [0] * (len(steps) - 1) + [reward]
        np.testing.assert_equal(steps[-1][0], obs)


def test_choice_0_hands_over_only_cells_that_lose_their_satellite():
    env, states = started(scenario("sky", constellation={"max_cells": False}), SELECT), []
    states.append(env.state)

    def check(info):
        before = states[-1]
        lost = ~(before.visible & (before.satellite_ids[:, None] == before.last_satellite)).any(axis=0)
        assert (info["handover"] == lost * (before.epoch > 0)).all()
        assert (info["decision"].serving == before.elevation_deg.argmax(axis=0))[lost].all()
        states.append(env.state)

    with kit.on_epoch(env, check):
        for _ in range(12):
            env.step(keep(env))
    assert env.state.handover_count.sum() > 10


def test_a_masked_choice_counts_as_choice_0_and_as_a_repair():
    env = started("sky", SELECT, candidates=40)
    assert not env.action_masks().reshape(37, 40)[:, 39].any()
    plain, masked = env.fork(0).step(keep(env)), env.fork(0).step(keep(env) + 39)
    assert (masked[1], masked[4]["repairs"]) == (plain[1], 37)


def test_the_solver_by_name_or_as_a_callable_gives_one_episode():
    named, called = (
        started("sky", SELECT, hopping=one) for one in ("max-weight", kit.find_solver("hopping", "max-weight"))
    )
    for _ in range(3):
        action = named.action_space.sample()
        np.testing.assert_equal(named.step(action)[:2], called.step(action)[:2])


def test_max_weight_lights_the_greatest_queues_times_rates():
    env = started("sky", SELECT)
    env.step(keep(env))
    state, serving = env.state, env.state.default_serving
    beams = kit.find_solver("hopping", "max-weight")(state, serving, None)
    left, rate = state.queue_gbit.copy(), state.link_gbit[serving, range(37)]
    for time, slot in np.ndindex(beams.shape[:2]):
        weight = left * rate * (serving == slot) * (state.dark_slots(serving) <= time)
        best = [cell for cell in np.argsort(-weight, kind="stable")[:2] if weight[cell] > 0]
        assert beams[time, slot].tolist() == [*best, -1, -1][:2]
        left[best] -= rate[best]


@pytest.mark.parametrize(("name", "polarisations"), [("region", 1), ("sky", 2)])
def test_the_interference_left_out_is_under_half_a_percent_of_the_data(name, polarisations):
    settings = scenario(name, radio={"coding": "shannon", "rate_model": "sinr", "polarisations": polarisations})
    env, rng = started(settings, SELECT), np.random.default_rng(0)
    env.step(masked_sample(env, rng))
    state, infos = env.state, []
    with kit.on_epoch(env, infos.append):
        env.step(masked_sample(env, rng))
    decision = infos[0]["decision"]
    with np.errstate(invalid="ignore"):  # of the empty slots
        exact = Budget(state, decision.serving, np.zeros(len(state.serving))).beam_gbit(decision.beams, decision.shared)
    ours = kit.beam_use(state, decision).gbit
    assert ours.sum() == pytest.approx(infos[0]["offered_gbit"].sum())
    assert (ours >= exact * (1 - 2e-3)).all()
    assert ours.sum() == pytest.approx(exact.sum(), rel=5e-3)


def test_the_number_of_satellites_does_not_change_which_beams_conflict():
    shell = scenario("sky").constellation.shells[0].model_dump()
    shells = [shell], [shell, shell | {"inclination_deg": 70, "planes": 90}]
    found = []
    for own in shells:
        settings = scenario("sky", constellation={"shells": own, "max_cells": False}, radio={"interference": "ban"})
        state = started(settings, SELECT).state
        usable = np.flatnonzero(state.visible.all(axis=1))
        serving = np.full(37, usable[state.satellite_ids[usable].argmin()])
        found.append((len(state.satellite_ids), state.conflicts(serving)))
    assert found[0][0] < found[1][0]
    assert 0 < found[0][1].mean() < 1
    np.testing.assert_equal(found[0][1], found[1][1])


@pytest.mark.parametrize(
    "changes",
    [
        {"radio": {"interference": "ban"}, "terrestrial": {"sharing": True, "clusters": 5}},
        {"weather": {"rain_rate_mm_h": 78.3, "rain_height_km": 4.5, "start_percent": 0.1}},
    ],
)
def test_bans_sharing_and_rain_work_with_all_satellites(changes):
    env = started(scenario("sky", **changes), SELECT, step_s=3)
    info = [env.step(keep(env))[4] for _ in range(14)][-1]
    assert info["delivered_gbit"].sum() > 0.2 * info["arrivals_gbit"].sum()
    assert info["decision"].shared.any() or env.state.rain_db[env.state.visible].max() > 1


def test_a_decision_may_not_overfill_a_satellite():
    env = started("sky", SELECT)
    serving = np.full(37, env.state.visible.all(axis=1).argmax())
    with pytest.raises(InfeasibleDecisionError, match=r"max_cells: cell 3 .* no place left"):
        env.step(dark(env.state, serving))
    assert env.epoch == 0


def test_inspect_counts_the_satellites_in_view_and_not_the_slots():
    found = inspect_scenario("sky")
    assert found["load"] == pytest.approx(0.8, abs=0.1)
    assert found["outage_share"] == 0
    assert 90 < 1 / found["forced_handover_frequency"] < 240


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"candidates": 2}, "candidates must be a whole number from 3"),
        ({"step_s": 2.5}, "whole epochs of 1 s, such as 2"),
        ({"handover_cost": -1}, "handover_cost must be a number from 0"),
        ({"overrides": {"constellation.service_slots": "every"}}, 'from 1 to 256, or "all"'),
        ({"overrides": {"constellation.max_cells": 0}}, "max_cells"),
        ({"overrides": {"cells.latitude_deg": 80}}, "cannot cover the area"),
        ({"overrides": {"time.geometry_s": False, "time.slot_s": 0.001, "traffic.deadline_s": 1}}, "geometry_s to 0.1"),
        ({"scenario": "region", "overrides": {"cells.rings": 40, "cells.spacing_km": 70}}, "limit is 2,000,000"),
    ],
)
def test_impossible_settings(options, message):
    with pytest.raises(LeoGymError, match=message):
        gym.make(SELECT, **{"scenario": "sky"} | options)


def test_the_papers_ids_refuse_all_satellites_unless_a_built_in_scenario_has_them():
    with pytest.warns(LeoGymWarning, match="32 service slots"):
        assert len(started("sky").state.satellite_ids) == 32
    with pytest.raises(LeoGymError, match="are for LeoBeamSelect-v0"):
        gym.make("LeoBeam-v0", overrides={"constellation.service_slots": "all"})
