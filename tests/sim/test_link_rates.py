"""With another rate on every link, each part still does what it should."""

from itertools import product

import numpy as np
import pytest
from helpers import Scripted, random_scenarios, random_serving, scenario, started
from hypothesis import given
from hypothesis import strategies as st

from leo_agents import compare, make_policy, policy_names
from leo_gym import Decision, LeoGymError
from leo_gym.algorithms.highs import time_slot_counts
from leo_gym.kit import Links
from leo_gym.radio.rates import Rates, link_rates
from leo_gym.sim import network
from leo_gym.solvers import plain_hopping

pytestmark = pytest.mark.filterwarnings("ignore:expect outages")


def uneven(settings, slots, cells):
    factor = np.random.default_rng(cells).choice([0, 0.3, 0.7, 1, 1.6], link_rates(settings, slots, cells)[0].shape)
    return Rates(*(one * factor for one in link_rates(settings, slots, cells)))


@pytest.fixture(autouse=True)
def _uneven_rates(monkeypatch):
    monkeypatch.setattr(network, "link_rates", uneven)


@pytest.mark.parametrize("name", policy_names())
def test_each_cell_is_offered_its_own_links_rate(name):
    env, cells = started(), np.arange(6)
    policy, obs = make_policy(name, env), env.observe()
    for _ in range(3):
        state, (obs, _, _, _, info) = env.state, env.step(policy.act(obs))
        serving, beams, shared, _ = vars(info["decision"]).values()
        lit, sharing = (np.bincount(beams[used], minlength=6) for used in (beams >= 0, shared))
        expected = lit * state.link_gbit[serving, cells] + sharing * state.shared_link_gbit[serving, cells]
        np.testing.assert_allclose(info["offered_gbit"], expected)
        assert name == "random-cells" or not lit[state.link_gbit[serving, cells] == 0].any()


@given(random_scenarios(), st.integers(0, 99))
def test_fast_and_plain_hopping_are_still_equal(settings, seed):
    state = started(settings, seed=seed).state
    serving = random_serving(state, np.random.default_rng(seed))
    np.testing.assert_array_equal(Links(state, serving).wmis_beams(), plain_hopping(state, serving, None))


def test_sharing_stops_where_each_cells_own_rate_says():
    env = started(scenario(terrestrial={"clusters": 0}, traffic={"rate_gbps": 3}))
    links = Links(env.state, env.state.serving)
    beams = links.wmis_beams()
    info = env.step(Decision(links.serving, beams, shared := links.greedy_shares(beams)))[4]
    lit, sharing = (np.bincount(beams[used], minlength=6) for used in (beams >= 0, shared))
    free = (sharing > 0) & (sharing < lit)
    assert free.any()
    assert (abs(info["offered_gbit"] - links.queue_gbit)[free] <= links.shared_gbit[free] / 2).all()


@pytest.mark.parametrize("seed", range(4))
def test_highs_comes_close_to_brute_force(seed):
    cells = {"rows": 1, "columns": 4, "demand": []}
    tiny = scenario(time={"slots_per_epoch": 10}, cells=cells, constellation={"service_slots": 1})
    state = started(tiny, traffic=Scripted([np.random.default_rng(seed).uniform(0.02, 0.1, 4)])).state
    links = Links(state, state.serving)
    counts = np.array([one for one in product(range(11), repeat=4) if sum(one) <= 20])
    costs = ((np.vstack([time_slot_counts(state._model, links), counts]) * links.own_gbit - links.queue_gbit) ** 2).sum(
        1
    )
    assert costs[0] <= 1.01 * costs[1:].min()


def test_the_planner_moves_cells_to_their_better_links_and_the_bound_holds():
    results = compare(["planner"], scenario(traffic={"rate_gbps": 1.5}), epochs=300, seeds=2, workers=1)
    bound, planner, stay = (np.array(results.values(one)) for one in ("lower bound", "planner", "stay"))
    assert (bound <= planner).all()
    assert (planner < stay / 2).all()


def test_links_refuse_what_the_kernels_cannot_trust():
    state = started().state
    links = Links(state, state.serving)
    before, links.serving[:] = links.wmis_beams(), 99
    np.testing.assert_array_equal(links.wmis_beams(), before)
    for priority in ([1, 2], np.full(6, np.nan), -1, "high"):
        with pytest.raises(LeoGymError, match="priority"):
            links.wmis_beams(priority)
