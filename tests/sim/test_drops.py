import numpy as np
import pytest
from helpers import ENV_IDS, Scripted, dark, on_budget, random_link_scenarios, scenario, started, zero
from hypothesis import given, settings
from hypothesis import strategies as st

from leo_gym import Decision, LeoGymError
from leo_gym.kit import Links

pytestmark = pytest.mark.filterwarnings("ignore:expect outages")


def one_cell(rows, **traffic):
    """Epochs of two time slots of 1 s, each of which carries 1 Gbit."""
    toy = scenario(
        time={"slots_per_epoch": 2, "slot_s": 1.0},
        cells={"rows": 1, "columns": 1, "demand": []},
        constellation={"service_slots": 1},
        radio={"bandwidth_mhz": 1000, "target_snr_db": 0, "beams": 1},
        terrestrial={"sharing": False},
        objective={"v": 10, "drop_price_gbit": 7 if any(traffic.values()) else None},
        traffic=traffic,
    )
    return started(toy, traffic=Scripted(np.c_[rows]))


def step(env, *lit):
    decision = dark(env.state)
    decision.beams[list(lit)] = 0
    info = env.step(decision)[4]
    return info["delivered_gbit"].item(), info["dropped_gbit"].item(), env.state.queue_gbit.item(), info["penalty"]


def test_a_deadline_by_hand():
    """8 Gbit came from −2 to 0 s. By 2 s, what came before −1 s is late, and of those 4 Gbit only 1 has left."""
    env = one_cell([8, 0], deadline_s=3)
    assert env.state.age_s == pytest.approx([2])
    assert step(env, 0, 1) == pytest.approx((2, 3, 3, 10 * (6**2 + 7 * 3)))
    assert env.state.age_s == pytest.approx([2.75])
    assert step(env, 0, 1) == pytest.approx((0, 3, 0, 10 * (1**2 + 7 * 3)))
    assert env.state.age_s == [0]


def test_a_buffer_by_hand():
    env = one_cell([2, 5, 0.5], buffer_gbit=3)
    assert step(env, 0) == pytest.approx((1, 3, 3, 10 * (1**2 + 7 * 3)))
    assert step(env, 0, 1) == pytest.approx((2, 0, 1.5, 10))


def test_the_first_queue_fits_the_buffer():
    env = one_cell([9], buffer_gbit=3)
    assert env.state.queue_gbit == [3]
    with pytest.raises(LeoGymError, match=r"queue_gbit reaches 4, but traffic.buffer_gbit is 3"):
        env.reset(options={"queue_gbit": 4})


@pytest.mark.parametrize(("deadline_s", "oldest_s"), [(None, 200), (171, 171)])
def test_a_starved_queue_ages_with_the_clock_up_to_its_deadline(deadline_s, oldest_s):
    env = one_cell([1], deadline_s=deadline_s)
    ages_s = [(step(env), env.state.age_s.item())[1] for _ in range(99)]
    np.testing.assert_allclose(ages_s, np.minimum(4 + 2 * np.arange(99), oldest_s))


@pytest.mark.parametrize("env_id", ENV_IDS)
@settings(max_examples=10)
@given(random_link_scenarios(), st.booleans(), st.integers(0, 99))
def test_every_bit_is_accounted_for(env_id, chosen, fixed, seed):
    chosen = chosen.updated(radio={"link": "fixed"}, weather=None) if fixed else chosen
    env = started(chosen, env_id, seed, **({"interval": 3} if "Move" in env_id else {}))
    balance, traffic = env.state.queue_gbit.copy(), chosen.traffic
    for _ in range(7):
        info, state = env.step(env.action_space.sample())[4], env.state
        balance += info["arrivals_gbit"] - info["delivered_gbit"] - info["dropped_gbit"]
        np.testing.assert_allclose(state.queue_gbit, balance, atol=1e-9)
        assert min(info["dropped_gbit"].min(), info["delivered_gbit"].min(), state.queue_gbit.min()) >= 0
        assert (info["delivered_gbit"] <= info["offered_gbit"]).all()
        assert state.queue_gbit.max() <= (traffic.buffer_gbit or np.inf)
        assert state.age_s.max() <= (traffic.deadline_s or np.inf) * (1 + 1e-9)
        assert traffic.may_drop or not info["dropped_gbit"].any()


def served(state, serving, priority=1.0):
    links = Links(state, serving)
    beams = links.wmis_beams(priority)
    return Decision(serving, beams, links.greedy_shares(beams))


TRIVIAL = {
    "dark beams": dark,
    "a light cell starved": lambda state: served(state, state.default_serving, 1.0 * (np.arange(6) != 0)),
    "a heavy cell starved": lambda state: served(state, state.default_serving, 1.0 * (np.arange(6) != 2)),
    "constant handovers": lambda state: served(state, 1 - state.default_serving),
}
LIMITS = [{"buffer_gbit": gbit} for gbit in (0.0004, 0.02, 3)] + [{"deadline_s": s} for s in (0.21, 0.5, 4)]


def against_stay(link, rate_gbps, limit):
    """Return each trivial policy's δ_f and delivered data, over those of `stay`."""
    radio = {"link": link, "handover_gap_s": 0.05 * (link == "budget")}
    env = started(on_budget(radio=radio, traffic=limit | {"rate_gbps": rate_gbps}))

    def totals(decide):
        fork = env.fork(0)
        steps = [fork.step(decide(fork.state)) for _ in range(40)]
        return np.sum([(-reward, info["delivered_gbit"].sum()) for _, reward, *_, info in steps], axis=0)

    stay = totals(lambda state: zero(env))
    return {name: totals(decide) / stay for name, decide in TRIVIAL.items()}


@pytest.mark.parametrize("limit", LIMITS, ids=str)
@pytest.mark.parametrize("rate_gbps", [0.02, 1.5, 4])
@pytest.mark.parametrize("link", ["fixed", "budget"])
def test_no_trivial_policy_outranks_stay(link, rate_gbps, limit):
    assert [name for name, (delta, _) in against_stay(link, rate_gbps, limit).items() if delta <= 1] == []


@pytest.mark.parametrize("limit", LIMITS, ids=str)
@pytest.mark.parametrize("link", ["fixed", "budget"])
def test_at_thrice_the_capacity_none_gains_by_sending_less(link, limit):
    """Here `stay` starves the light cells itself, and another choice of whom to starve can be a little better."""
    for name, (delta, delivered) in against_stay(link, 12, limit).items():
        assert delta > 1 or (delta > 0.98 and delivered > 0.995), name
