import copy

import numpy as np
import oracle
import pytest
from helpers import dark, scenario, started, zero

from leo_agents import make_policy
from leo_gym import LeoGymError
from leo_gym.solvers import plain_hopping


def test_the_zero_action_is_stay_and_hands_over_only_when_forced():
    env = started("paper")
    stay, forced = make_policy("stay", env), 0
    for _ in range(700):
        state, expected = env.state, stay.act(None)
        info = env.step(zero(env))[4]
        assert info["decision"] == expected
        np.testing.assert_array_equal(info["handover"], ~state.attached)
        np.testing.assert_array_equal(expected.serving, state.serving)
        forced += info["handover"].sum()
    assert forced >= 20


@pytest.mark.parametrize(("gate", "preference", "moves"), [(0.5, 1, False), (0.6, 0.5, False), (0.6, 0.6, True)])
def test_gate_and_margin(gate, preference, moves):
    env = started()
    before, action = env.state.serving, zero(env)
    action[0], action[1 + (1 - before[2]) * 6 + 2] = gate, preference
    assert np.flatnonzero(env.step(action)[4]["decision"].serving != before).tolist() == [2] * moves


def test_priorities_act_as_documented():
    env = started(scenario(traffic={"rate_gbps": 6}))
    state, action = env.state, env.action_space.sample().astype(float)
    decision = env.step(action)[4]["decision"]
    beams = plain_hopping(state, decision.serving, None, 4 ** action[-12:-6])
    np.testing.assert_array_equal(decision.beams, beams)
    np.testing.assert_array_equal(
        decision.shared, oracle.greedy_sharing(state, decision.serving, beams, 4 ** action[-6:])
    )


def test_values_out_of_bounds_are_clipped_and_counted():
    env, twin = started(), started()
    action = 3 * env.action_space.sample().astype(float)
    given, step = action.copy(), env.step(action)
    np.testing.assert_equal(step[:2], twin.step(action.clip(-1, 1))[:2])
    np.testing.assert_array_equal(action, given)
    assert step[4]["repairs"] == (abs(action) > 1).sum() > 0


@pytest.mark.parametrize(
    ("env_id", "action", "message"),
    [
        ("LeoBeam-v0", np.zeros(3), r"shape \(25,\), not \(3,\)"),
        ("LeoBeam-v0", np.zeros((1, 25)), "shape"),
        ("LeoBeam-v0", np.r_[np.zeros(24), np.nan], "NaN or infinity, first at index 24"),
        ("LeoBeam-v0", np.full(25, np.inf), "infinity"),
        ("LeoBeam-v0", "stay", "array of shape"),
        ("LeoBeam-v0", None, "shape"),
        ("LeoBeamHandover-v0", [0] * 5, "shape"),
        ("LeoBeamHandover-v0", [0, 0, 0, 0, 0, 2], "holds 2 at index 5"),
        ("LeoBeamHandover-v0", [np.nan] * 6, "NaN"),
        ("LeoBeamSchedule-v0", {"serving": [0] * 6}, "serving, beams and shared"),
        ("LeoBeamSchedule-v0", {"serving": [0] * 6, "beams": [7] * 80, "shared": [0] * 80}, "beams holds 7"),
    ],
)
def test_a_bad_action_is_explained_and_changes_nothing(env_id, action, message):
    env, twin = started(env_id=env_id), started(env_id=env_id)
    with pytest.raises(LeoGymError, match=message):
        env.step(action)
    good = env.action_space.sample()
    np.testing.assert_equal(env.step(good)[:2], twin.step(good)[:2])


def test_masks_rule_out_exactly_what_would_be_repaired():
    env = started(scenario(constellation={"service_slots": 6}), "LeoBeamHandover-v0")
    masks = env.action_masks().reshape(6, 6)
    assert 0 < masks.mean() < 1
    for slot in range(6):
        info = copy.deepcopy(env).step([slot] * 6)[4]
        np.testing.assert_array_equal(info["decision"].serving == slot, masks[:, slot])
        assert info["repairs"] == (~masks[:, slot]).sum()


def test_schedule_repairs_drop_the_later_offender():
    env = started(env_id="LeoBeamSchedule-v0")
    action = env.to_action(dark(env.state, [0] * 6))
    action["beams"][:3], action["shared"][1] = [3, 3, 1], 1  # cell 2 twice, cell 0 from the wrong satellite
    info = env.step(action)[4]
    assert (info["decision"].beams[0].tolist(), info["repairs"]) == ([[2, -1], [-1, -1]], 3)


@pytest.mark.parametrize(
    ("env_id", "policy", "fields"),
    [
        ("LeoBeamSchedule-v0", "reference", ["serving", "beams", "shared"]),
        ("LeoBeamHandover-v0", "reference", ["serving"]),
        ("LeoBeam-v0", "reference", ["serving"]),
        ("LeoBeam-v0", "lyapunov-either+wmis+greedy", ["serving", "beams", "shared"]),
    ],
)
def test_to_action_gives_back_what_the_space_can_say(env_id, policy, fields):
    env = started(scenario(traffic={"rate_gbps": 2.5}), env_id)
    teacher, handovers = make_policy(policy, env), 0
    for _ in range(40):
        decision = teacher.act(None)
        action = env.to_action(decision)
        assert action in env.action_space
        info = env.step(action)[4]
        handovers += info["handover"].sum()
        for field in fields:
            np.testing.assert_array_equal(getattr(info["decision"], field), getattr(decision, field))
    assert handovers > 0


def test_to_action_fits_the_hopping_priorities():
    env = started("paper")
    for _ in range(5):
        env.step(dark(env.state))
    action = zero(env)
    action[41:61] = np.linspace(-0.2, 0.2, 20)
    wanted = copy.deepcopy(env).step(action)[4]
    plain, fitted = (
        copy.deepcopy(env).step(a)[4]["offered_gbit"] for a in (zero(env), env.to_action(wanted["decision"]))
    )
    assert abs(fitted - wanted["offered_gbit"]).sum() < 0.3 * abs(plain - wanted["offered_gbit"]).sum()


def test_the_named_observation_holds_the_documented_features():
    env = started("paper")
    handovers = 0
    for _ in range(15):
        obs, _, _, _, info = env.step(env.action_space.sample())
        handovers += info["handover"]
    state, named = env.state, env.named(obs)
    capacity, on_slot = 200 * 4 * state.slot_gbit, state.default_serving == np.arange(2)[:, None]
    fair, gaps = capacity / 10, oracle.distance(state.cell_ecef_km[:, None], state.cluster_ecef_km)
    alone = [oracle.beam_inr(state, np.full(20, slot)) > 10**-0.5 / 8 for slot in range(2)]
    expected = {
        "queue": np.log1p(state.queue_gbit / fair) / 2,
        "relative_queue": np.log1p(state.queue_gbit / state.queue_gbit.mean()),
        "virtual_queue": np.log1p(state.virtual_queue),
        "demand": np.log1p(state.demand_gbit / fair),
        "offered": np.log1p(info["offered_gbit"] / fair),
        "free_move": ~state.attached,
        "cluster_load": state.cluster_load[gaps.argmin(axis=1)],
        "cluster_distance": gaps.min(axis=1) / 50,
        "handover_use": handovers / (1 + 0.004 * 15),
        "usual_demand": np.log1p(state.usual_demand_gbit / fair),
        "occupied": [1, 1],
        "service_left": np.log1p(state.service_left_s / 20) / 2,
        "load": on_slot @ state.demand_gbit / capacity,
        "backlog": np.log1p(on_slot @ state.queue_gbit / capacity) / 2,
        "utilisation": (info["decision"].beams >= 0).mean(axis=(0, 2)),
        "serving": on_slot,
        "visible": state.visible,
        "elevation": np.sin(np.radians(state.elevation_deg)),
        "crowding": [(on_slot[slot] * state.demand_gbit) @ alone[slot] / capacity for slot in range(2)],
    }
    assert list(named) == list(expected)
    for name, values in expected.items():
        np.testing.assert_allclose(named[name], np.array(values, dtype=float), atol=1e-6, err_msg=name)
    assert env.named(np.stack([obs] * 3))["visible"].shape == (3, 2, 20)
