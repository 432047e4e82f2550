import copy
import pickle
from datetime import UTC, datetime

import gymnasium as gym
import numpy as np
import pytest
from helpers import ENV_IDS, ROOT, dark, scenario, started

from leo_gym import LeoGymError, LeoGymWarning


def future(env, epochs):
    """Return the arrivals, the clusters' loads and the satellites' positions of the next epochs."""
    rows = [(env.step(dark(env.state))[4]["arrivals_gbit"], env.state) for _ in range(epochs)]
    return [np.array(part) for part in zip(*((a, s.cluster_load, s.satellite_ecef_km) for a, s in rows), strict=True)]


class Noise:
    def reset(self, context):
        self.rng, self.drawn = context.rng.spawn(1)[0], 0

    def arrivals(self, epochs):
        assert epochs[0] == self.drawn
        self.drawn += len(epochs)
        return self.rng.random((len(epochs), 6))


@pytest.mark.parametrize("traffic", [None, Noise()], ids=["built-in", "own"])
@pytest.mark.parametrize("epoch", [0, 256, 300])
def test_a_fork_has_the_same_present_and_orbits_and_another_future(epoch, traffic):
    env = started(traffic=traffic)
    future(env, epoch) if epoch else None
    untouched, forks = copy.deepcopy(env), [env.fork(seed) for seed in (0, 0, 1)]
    for fork in forks:
        np.testing.assert_equal(fork.observe(), env.observe())
        np.testing.assert_equal(fork.state.cluster_load, env.state.cluster_load)
        assert fork.state.time == env.state.time
    first, again, other, real = (future(one, 600) for one in (*forks, env))
    np.testing.assert_equal(first, again)
    np.testing.assert_equal(real, future(untouched, 600))
    for theirs in (other, real):
        np.testing.assert_equal(first[2], theirs[2])
        for ours, rows in zip(first[:2], theirs[:2], strict=True):
            assert (ours != rows).any(axis=1).all()
            np.testing.assert_allclose(ours.mean(axis=0), rows.mean(axis=0), rtol=0.15)


def test_a_fork_and_its_own_forks_go_on_from_the_present_bursts():
    bursts = {"factor": 1000, "mean_burst_s": 20, "mean_calm_s": 20}
    env, kept = started(scenario(traffic={"bursts": bursts})), []
    for turn in range(30):
        bursting = future(env, 37)[0][-1] > 0.02
        kept.append((future(env.fork(turn), 1)[0][0] > 0.02) == bursting)
        env = env.fork(99) if turn % 3 == 0 else env
    assert np.mean(kept) > 0.95


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_a_fork_is_a_whole_env_that_shares_no_random_stream(env_id):
    env = started(env_id=env_id)
    env.step(env.action_space.sample())
    untouched, fork = copy.deepcopy(env), env.fork(3)
    copied, action = pickle.loads(pickle.dumps(fork)), fork.action_space.sample()
    np.testing.assert_equal(fork.step(action), copied.step(action))
    fork.reset()
    np.testing.assert_equal(env.action_space.sample(), untouched.action_space.sample())
    np.testing.assert_equal(env.reset(), untouched.reset())
    assert env.state.time != fork.state.time


@pytest.mark.parametrize("seed", [-1, 0.5, None, "1"])
def test_a_fork_needs_a_seed(seed):
    with pytest.raises(LeoGymError, match="whole number from 0"):
        started().fork(seed)


@pytest.mark.parametrize("start", ["2026-03-01T12:00:00Z", "2026-03-01 13:00+01:00", datetime(2026, 3, 1, 12)], ids=str)
def test_reset_takes_a_start_and_first_queues_and_leaves_the_rest_to_the_seed(start):
    env, plain = started(), started()
    env.reset(seed=0, options={"start": start, "queue_gbit": [0, 1, 2, 3, 4, 5]})
    assert env.state.time == datetime(2026, 3, 1, 12, tzinfo=UTC)
    assert env.state.queue_gbit.tolist() == [0, 1, 2, 3, 4, 5]
    np.testing.assert_equal(future(env, 5)[:2], future(plain, 5)[:2])
    np.testing.assert_equal(env.reset(seed=0, options={"start": started().state.time}), plain.reset(seed=0))


def test_vector_envs_pass_the_options_on():
    envs = gym.make_vec("LeoBeamMove-v0", 2, scenario="small")
    envs.reset(seed=0, options={"queue_gbit": 2})
    assert [state.queue_gbit.tolist() for state in envs.get_attr("state")] == [[2] * 6] * 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "noon"}, "start"),
        ({"start": 5}, "must be a date"),
        ({"queue_gbit": [1, 2]}, "each of 6 cells"),
        ({"queue_gbit": [0, 0, 0, -1, 0, 0]}, "for cell 3"),
        ({"queue_gbit": np.nan}, "from 0 to"),
        ("start", "must be a dict"),
    ],
)
def test_bad_options_change_nothing(options, message):
    env = started()
    state = env.state
    with pytest.raises(LeoGymError, match=message):
        env.reset(options=options)
    assert env.state is state


def test_unknown_options_and_stale_elements_are_warned_of():
    with pytest.warns(LeoGymWarning, match="Did you mean 'queue_gbit'"):
        started().reset(options={"queues_gbit": 1})
    env = started()
    env._network.scenario = scenario(constellation={"elements": ROOT / "tests" / "stored" / "elements.tle"})
    with pytest.warns(LeoGymWarning, match="days from the elements' date"):
        env.reset(options={"start": "2031-01-01"})
