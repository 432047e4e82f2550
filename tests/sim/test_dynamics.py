import gymnasium as gym
import numpy as np
import oracle
import pytest
from helpers import ENV_IDS, Scripted, dark, random_scenarios, scenario, started, zero
from hypothesis import given
from hypothesis import strategies as st

import leo_gym

pytestmark = pytest.mark.filterwarnings("ignore:expect outages")


def test_a_toy_network_by_hand():
    """At 0 dB, a 1,000 MHz beam sends 1 Gbit in a 1 s time slot, and sharing 500 MHz adds 0.5."""
    toy = scenario(
        time={"slots_per_epoch": 2, "slot_s": 1.0},
        cells={"rows": 1, "columns": 2, "demand": []},
        radio={"bandwidth_mhz": 1000, "target_snr_db": 0},
        terrestrial={"bandwidth_mhz": 500, "clusters": 0},
        objective={"v": 10, "handover_limit": 0.25},
    )
    env = started(toy, traffic=Scripted([[3, 0.5], [1, 2], [0, 0]]))
    satellites = env.state.satellite_ids

    first = dark(env.state, [0, 0])
    first.beams[:, 0, 0], first.beams[0, 0, 1], first.shared[0, 0, 0] = 0, 1, True
    _, reward, _, _, info = env.step(first)  # D = (2.5, 1); the first attachment is no handover
    assert reward == pytest.approx(-10 * (0.5**2 + 0.5**2))
    np.testing.assert_allclose(info["delivered_gbit"], [2.5, 0.5])
    np.testing.assert_allclose(env.state.queue_gbit, [1.5, 2])

    second = dark(env.state, [0, 1])
    second.beams[0, 1, 0] = 1
    _, reward, _, _, info = env.step(second)  # D = (0, 1); cell 1 hands over, so M = m = 0.75
    assert (info["penalty"], info["drift"]) == pytest.approx((10 * (1.5**2 + 1), 0.75**2))
    assert reward == -(info["penalty"] + info["drift"])
    np.testing.assert_array_equal(info["handover"], [False, True])

    _, reward, _, _, info = env.step(dark(env.state))  # M = 0.5, m = −0.25
    assert reward == pytest.approx(-(10 * (1.5**2 + 1) - 0.125))
    np.testing.assert_array_equal(env.state.virtual_queue, [0, 0.5])
    np.testing.assert_array_equal(env.state.satellite_ids, satellites)


@given(random_scenarios(), st.sampled_from(ENV_IDS), st.integers(0, 99))
def test_random_actions_keep_the_physics_and_the_books(settings, env_id, seed):
    env = started(settings, env_id, seed, **({"interval": 1, "mask_limit": False} if "Move" in env_id else {}))
    balance, last = env.state.queue_gbit.copy(), np.full(len(env.cell_names), -1)
    for _ in range(5):
        state = env.state
        obs, reward, terminated, _, info = env.step(env.action_space.sample())
        decision, radio = info["decision"], settings.radio
        assert obs in env.observation_space
        assert not terminated

        inr = oracle.summed_inr(
            oracle.beam_inr(state, decision.serving), decision.beams, radio.polarisations, decision.beams >= 0
        )
        assert inr.max() <= 10 ** (radio.inr_threshold_db / 10)
        lost = oracle.lost_slots(oracle.cluster_inr(state, decision.serving), decision.beams, decision.shared)
        assert (lost <= oracle.budgets(state)).all()
        np.testing.assert_allclose(info["offered_gbit"], oracle.offered_gbit(state, decision), rtol=1e-5, atol=1e-12)

        now = np.where(decision.serving >= 0, state.satellite_ids[decision.serving], last)
        np.testing.assert_array_equal(info["handover"], (now != last) & (last >= 0))
        excess, last = info["handover"] - 0.004, now
        drift = np.maximum(state.virtual_queue + excess, 0) @ excess
        assert -reward == pytest.approx(100 * ((info["offered_gbit"] - state.queue_gbit) ** 2).sum() + drift)
        balance += info["arrivals_gbit"] - info["delivered_gbit"]
        np.testing.assert_allclose(env.state.queue_gbit, balance, atol=1e-9)


def test_a_cell_in_outage_queues_up_and_the_episode_goes_on():
    sparse = scenario(time={"slot_s": 0.5}, constellation={"shells": [{"planes": 20, "satellites_per_plane": 20}]})
    with pytest.warns(leo_gym.LeoGymWarning, match="expect outages"):
        env = gym.make("LeoBeam-v0", scenario=sparse).unwrapped
    env.reset(seed=0)
    unseen_epochs = 0
    for _ in range(199):
        state, (_, _, terminated, truncated, info) = env.state, env.step(zero(env))
        unseen = ~state.visible.any(axis=0)
        unseen_epochs += unseen.any()
        np.testing.assert_array_equal(info["decision"].serving == -1, unseen)
        np.testing.assert_allclose(env.state.queue_gbit[unseen], (state.queue_gbit + info["arrivals_gbit"])[unseen])
        assert not (terminated or truncated or info["handover"][unseen].any())
    assert 0 < unseen_epochs < 199


def test_the_start_splits_demand_evenly_and_arrivals_are_poisson():
    env = started("paper")
    demand = np.array(env.scenario.cells.demand)
    assert demand[env.state.serving == 0].sum() / demand.sum() == pytest.approx(0.5, abs=0.002)
    packets = 1000 * np.array([env.step(dark(env.state))[4]["arrivals_gbit"] for _ in range(1500)])
    np.testing.assert_allclose(packets, packets.round(), atol=1e-9)
    np.testing.assert_allclose(packets.mean(axis=0), 1464 * demand / demand.sum(), rtol=0.02)
    np.testing.assert_allclose(packets.var(axis=0), packets.mean(axis=0), rtol=0.15)


def test_cells_and_clusters_lie_as_the_paper_says():
    state = started("paper").state
    cells, clusters = state.cell_ecef_km, state.cluster_ecef_km
    np.testing.assert_allclose(oracle.distance(cells[6], cells[[1, 2, 5, 7, 11, 12]]), 34.6, atol=0.05)
    assert oracle.distance(clusters[:, None], cells).min(axis=1).max() <= 50
    assert (oracle.distance(clusters[:, None], clusters) + 99 * np.eye(200)).min() >= 10
    assert 0.4 <= state.cluster_load.min() < state.cluster_load.max() <= 0.6
