import copy
from dataclasses import replace

import numpy as np
import pytest
from helpers import ENV_IDS, LINK, dark, on_budget, random_serving, started, stormy, zero

from leo_gym import Decision, InfeasibleDecisionError

FREE = {"terrestrial": {"sharing": False}, "time": {"slots_per_epoch": 3}}


def free_of_conflicts(**radio):
    return on_budget(radio={"inr_threshold_db": 100, "beams": 3} | radio, **FREE)


def random_decision(state, rng):
    serving = random_serving(state, rng) if rng.random() < 0.3 else state.default_serving
    decision = dark(state, serving)
    for time, slot in np.ndindex(decision.beams.shape[:2]):
        cells = rng.permutation(np.flatnonzero(serving == slot))[: rng.integers(4) * (rng.random() < 0.5)]
        decision.beams[time, slot, : len(cells)] = cells
    return replace(decision, power_db=rng.choice([-10, -3, 0, 0, 0, 2, 4.7, 6], len(serving)))


@pytest.mark.parametrize(("gap_s", "gap_slots"), [(0, 0), (0.001, 1), (0.03, 3), (0.07, 7)])
def test_the_check_equals_brute_force_and_a_refusal_changes_nothing(gap_s, gap_slots):
    env, twin, rng = *(started(free_of_conflicts(handover_gap_s=gap_s), LINK) for _ in "ab"), np.random.default_rng(0)
    last, free_from, verdicts = np.full(6, -1), np.zeros(6, dtype=int), []
    for _ in range(500):
        state, decision = env.state, random_decision(env.state, rng)
        now, satellites = 3 * state.epoch, state.satellite_ids[decision.serving]
        opens = np.where((last >= 0) & (satellites != last), now + gap_slots, free_from)
        np.testing.assert_array_equal(state.dark_slots(decision.serving), np.maximum(opens - now, 0))
        lit = decision.beams >= 0
        broken = {
            "handover gap": (lit & (now + np.arange(3)[:, None, None] < opens[decision.beams])).any(),
            "power budget": ((lit * 10 ** (decision.power_db[decision.beams] / 10)).sum(axis=2) > 3).any(),
        }
        verdicts.append(tuple(name for name in broken if broken[name]))
        if verdicts[-1]:
            with pytest.raises(InfeasibleDecisionError, match="|".join(verdicts[-1])):
                env.step(decision)
        else:
            np.testing.assert_equal(env.step(decision), twin.step(decision))
            last, free_from = satellites, opens
    assert min(verdicts.count(one) for one in [(), ("power budget",), *[("handover gap",)] * (gap_slots > 0)]) > 10


def test_a_budget_that_is_just_met_passes_and_the_messages_name_the_beam():
    env = started(free_of_conflicts(handover_gap_s=0.04))
    decision = dark(env.state, [0] * 6)
    decision.beams[1, 0] = 4, 2, 5
    power = np.array([3, 3, 0.7, 3, 2.1, 0.2])
    with pytest.raises(InfeasibleDecisionError, match=r"power budget: in time slot 1, beam 2 .* cell 5.* pass 3"):
        env.step(replace(decision, power_db=10 * np.log10(power) + 0.001))
    env.step(replace(decision, power_db=10 * np.log10(power)))
    env.step(dark(env.state, [0, 0, 1, 0, 0, 0]))
    decision = dark(env.state)
    decision.beams[:, 1, 1] = 2
    with pytest.raises(InfeasibleDecisionError, match=r"handover gap: in time slot 0, beam 1 .* cell 2.* for 1 time"):
        env.step(decision)
    decision.beams[0] = -1
    assert env.step(decision)[4]["offered_gbit"][2] > 0


@pytest.mark.parametrize("link", ["fixed", "budget"])
def test_a_forced_handover_has_its_gap_too(link):
    env, forced = started(on_budget(time={"slot_s": 1.0}, radio={"handover_gap_s": 4, "link": link})), 0
    for _ in range(30):
        info = env.step(zero(env))[4]
        assert not np.isin(info["decision"].beams[:4], np.flatnonzero(info["handover"])).any()
        forced += np.isin(info["decision"].beams[4], np.flatnonzero(info["handover"])).any()
    assert forced > 1


def test_a_fork_keeps_its_own_gaps():
    env = started(stormy())
    for slot in (0, 1):
        env.step(dark(env.state, [slot] * 6))
    state, fork, untouched = env.state, env.fork(0), copy.deepcopy(env)
    assert fork.state.dark_slots(state.serving).tolist() == [5] * 6
    fork.step(zero(fork))
    np.testing.assert_equal(env.step(zero(env)), untouched.step(zero(env)))
    assert state.dark_slots(state.serving).tolist() == [5] * 6


@pytest.mark.parametrize(
    ("power_db", "message"),
    [
        ([0] * 5, r"shape \(6,\)"),
        (0, r"shape \(6,\)"),
        ("high", "a number for each of 6 cells"),
        ([0, 0, 6.01, 0, 0, 0], "6.01 for cell 2"),
        ([0, -10.5, 0, 0, 0, 0], "from −10 to"),
        ([0, 0, 0, np.nan, 0, 0], "nan for cell 3"),
    ],
)
def test_bad_powers_are_explained(power_db, message):
    env = started(on_budget())
    with pytest.raises(InfeasibleDecisionError, match=message):
        env.step(replace(dark(env.state), power_db=power_db))
    assert env.epoch == 0


def test_a_fixed_link_takes_only_the_nominal_power():
    env = started()
    with pytest.raises(InfeasibleDecisionError, match=r'needs radio.link = "budget"'):
        env.step(replace(dark(env.state), power_db=np.ones(6)))
    assert env.step(replace(dark(env.state), power_db=np.zeros(6)))[4]["decision"] == dark(started().state)


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_every_id_carries_out_a_decisions_powers(env_id):
    source, env = started(stormy(), LINK), started(stormy(), env_id, plain_info=True)
    for _ in range(5):
        _, reward, *_, expected = source.step(source.action_space.sample())
        _, same_reward, *_, info = env.step(expected["decision"])
        parts = (info[f"decision_{name}"] for name in ("serving", "beams", "shared", "power_db"))
        assert (same_reward, Decision(*parts)) == (reward, expected["decision"])
        np.testing.assert_equal(info["dropped_gbit"], expected["dropped_gbit"])
