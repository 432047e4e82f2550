import numpy as np
import pytest
from helpers import LINK, on_budget, scenario, started, stormy

from leo_agents import make_policy
from leo_agents.scoring.delays import DelayLog
from leo_agents.scoring.episode import run_episode
from leo_gym.kit import beam_use

PACKET_GBIT = 2e-5


class Packets:
    """Keeps the arrival time of every packet, and sends or drops them time slot by time slot."""

    def __init__(self, state):
        self.time, traffic = state.scenario.time, state.scenario.traffic
        self.deadline_s, self.room = traffic.deadline_s or np.inf, (traffic.buffer_gbit or 1e9) / PACKET_GBIT
        self.queues, self.delays = [np.zeros(0) for _ in state.queue_gbit], [[] for _ in state.queue_gbit]
        self.dropped, self.energy_j = 0, 0
        self.admit(state.queue_gbit, 0)

    def admit(self, arrivals_gbit, now_s):
        for cell, arrived in enumerate(np.round(arrivals_gbit / PACKET_GBIT)):
            count = round(min(arrived, self.room - len(self.queues[cell])))
            self.dropped += arrived - count
            self.queues[cell] = np.r_[
                self.queues[cell], now_s - self.time.epoch_s * (np.arange(count, 0, -1) - 0.5) / count
            ]

    def expire(self, cell, now_s):
        late = np.searchsorted(self.queues[cell], now_s - self.deadline_s)
        self.dropped, self.queues[cell] = self.dropped + late, self.queues[cell][late:]

    def __call__(self, state, info):
        start_s, use, beams = state.epoch * self.time.epoch_s, beam_use(state, info["decision"]), info["decision"].beams
        np.testing.assert_allclose(state.queue_gbit, [len(one) * PACKET_GBIT for one in self.queues], atol=3e-4)
        backlog = state.queue_gbit > 0.01
        ages_s = np.array([start_s - one.min(initial=start_s) for one in self.queues])
        np.testing.assert_allclose(state.age_s[backlog], ages_s[backlog], atol=0.004)
        owed, self.energy_j = np.zeros(len(self.queues)), self.energy_j + use.energy_j
        for place in map(tuple, np.argwhere(beams >= 0)):
            cell, now_s = beams[place], start_s + (place[0] + 1) * self.time.slot_s
            self.expire(cell, now_s)
            count = round(owed[cell] + use.gbit[place] / PACKET_GBIT)
            owed[cell] += use.gbit[place] / PACKET_GBIT - count
            self.delays[cell].append(now_s - self.queues[cell][:count])
            self.queues[cell] = self.queues[cell][count:]
        for cell in range(len(self.queues)):
            self.expire(cell, start_s + self.time.epoch_s)
        self.waiting = [start_s + self.time.epoch_s - one for one in self.queues]
        self.admit(info["arrivals_gbit"], start_s + self.time.epoch_s)


CASES = {
    "released": (scenario(), "stay"),
    "overloaded": (scenario(traffic={"rate_gbps": 6}), "greedy-hopping"),
    "sinr and powers": (on_budget(radio={"rate_model": "sinr", "inr_threshold_db": 10}), "random"),
    "deadline": (on_budget(traffic={"rate_gbps": 3.5, "deadline_s": 0.33}), "round-robin"),
    "buffer": (on_budget(traffic={"rate_gbps": 3.5, "buffer_gbit": 0.2}), "stay"),
    "both": (stormy(traffic={"rate_gbps": 3.5}), "oldest-first"),
}


@pytest.mark.parametrize(("chosen", "name"), CASES.values(), ids=CASES)
def test_delays_ages_and_drops_equal_a_simulation_of_packets(chosen, name):
    env = started(chosen, LINK, max_epochs=12)
    packets = Packets(env.state)
    metrics, curves, _ = run_episode(env, make_policy(name, env), 0, witness=packets)
    by_cell = [np.concatenate([*sent, waiting]) for sent, waiting in zip(packets.delays, packets.waiting, strict=True)]
    delays, sent = np.concatenate(by_cell), sum(len(part) for parts in packets.delays for part in parts)
    expected = {
        "delay_mean_s": delays.mean(),
        "worst_delay_mean_s": max(one.mean() for one in by_cell if one.size),
        "energy_nj_bit": packets.energy_j / (sent * PACKET_GBIT),
    }
    assert {key: metrics[key] for key in expected} == pytest.approx(expected, rel=0.002)
    percentiles = np.percentile(delays, np.arange(1, 100))
    np.testing.assert_allclose(curves["delay_percentiles_s"], percentiles, rtol=0.02)
    expected = dict(zip(["delay_median_s", "delay_p95_s", "delay_p99_s"], percentiles[[49, 94, 98]], strict=True))
    expected["worst_delay_p99_s"] = max(np.percentile(one, 99) for one in by_cell if one.size)
    assert {key: metrics[key] for key in expected} == pytest.approx(expected, rel=0.02)
    arrived = sent + packets.dropped + sum(map(len, packets.queues))
    assert metrics["dropped_share"] == pytest.approx(packets.dropped / arrived, abs=0.0005)
    assert (metrics["dropped_share"] > 0.02) == chosen.traffic.may_drop
    assert metrics["worst_delay_p99_s"] <= packets.deadline_s + 1e-9


def one_cell(load):
    """A step is one time slot of 1 ms, which carries one packet."""
    return started(
        scenario(
            time={"slots_per_epoch": 1, "slot_s": 0.001, "max_epochs": 600},
            cells={"rows": 1, "columns": 1, "demand": []},
            radio={"bandwidth_mhz": 1000, "target_snr_db": 0, "beams": 1},
            terrestrial={"sharing": False, "clusters": 0},
            traffic={"rate_gbps": load, "packet_mbit": 1},
        )
    )


@pytest.mark.parametrize("load", [0.3, 0.7])
def test_one_cell_is_a_slotted_m_d_1_queue(load):
    """A packet waits half a time slot for the next, ρ / 2(1 − ρ) for those ahead of it, and one to be sent."""
    log, lit, gbit = DelayLog(one_cell(load).state), np.zeros(1, dtype=np.int64), np.full(1, 0.001)
    for arrivals_gbit in np.random.default_rng(0).poisson(load, (80_000, 1)) / 1000:
        log.add(lit, gbit, arrivals_gbit)
    assert 1000 * log.summary()[0]["delay_mean_s"] == pytest.approx(0.5 + load / (2 * (1 - load)) + 1, rel=0.03)


def test_the_mean_delay_is_that_of_littles_law_and_half_an_epoch():
    env = one_cell(0.8)
    metrics = run_episode(env, make_policy("stay", env), 0).metrics
    assert metrics["delay_mean_s"] == pytest.approx(metrics["delay_s"] + 0.0005, rel=1e-6)
