import warnings

import numpy as np
import pytest
from helpers import scenario, started, zero
from pettingzoo.test import parallel_api_test, parallel_seed_test

from leo_gym import LeoGymError
from leo_gym.multiagent import parallel_env, parallel_move_env


def idle(env):
    return {agent: np.zeros(env.action_space(agent).shape) for agent in env.agents}


@pytest.mark.parametrize("make", [parallel_env, parallel_move_env])
def test_pettingzoos_own_tests(make):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "unknown reset option 'options'")  # the test makes one up
        parallel_api_test(make(max_epochs=50), num_cycles=100)
        parallel_seed_test(lambda: make("dense", max_epochs=50))


def test_all_zeros_is_stay_and_the_reward_is_shared():
    env, joint = parallel_env("small"), started()
    env.reset(seed=0)
    for _ in range(50):
        observations, rewards, *_ = env.step(idle(env))
        observation, reward, *_ = joint.step(zero(joint))
        assert rewards == {"slot_0": reward, "slot_1": reward}
        np.testing.assert_array_equal(env.state(), observation)
        assert all(observations[agent] in env.observation_space(agent) for agent in env.agents)


@pytest.mark.parametrize("gate", [0, 1])
def test_a_bid_wins_a_cell_only_with_the_gate_open(gate):
    env = parallel_env("small")
    env.reset(seed=0)
    cell, actions = np.flatnonzero(env.joint_env.state.serving == 0)[0], idle(env)
    actions["slot_1"][[0, 1 + cell]] = gate, 1
    assert env.step(actions)[4]["slot_0"]["decision"].serving[cell] == gate


def test_an_agent_with_no_satellite_sees_no_queue_and_a_missing_action_is_refused():
    env = parallel_env(scenario(constellation={"service_slots": 9}))
    observations, _ = env.reset(seed=0)
    assert observations["slot_0"][:6].all()
    assert not observations["slot_8"][:60].any()
    with pytest.raises(LeoGymError, match="one action for each"):
        env.step({"slot_0": np.zeros(19)})


def test_discrete_agents_exchange_cells_within_their_masks():
    env = parallel_move_env("paper")
    observations, _ = env.reset(seed=0)
    before = env.joint_env.state.serving
    for slot, agent in enumerate(env.agents):
        assert observations[agent] in env.observation_space(agent)
        assert observations[agent]["action_mask"].tolist() == [1, *(before != slot)]
    taken = [np.flatnonzero(before != slot)[0] for slot in (0, 1)]
    info = env.step({"slot_0": 1 + taken[0], "slot_1": 1 + taken[1]})[4]["slot_0"]
    assert sorted(taken) == np.flatnonzero(info["decision"].serving != before).tolist()
    assert env.step({"slot_0": 1 + taken[0], "slot_1": 0})[4]["slot_1"]["repairs"] == 1


def test_a_cell_that_two_claim_goes_to_the_first():
    env = parallel_move_env("dense")
    env.reset(seed=0)
    cell = np.flatnonzero(env.joint_env.state.serving == 0)[0]
    info = env.step({"slot_0": 0, "slot_1": 0, "slot_2": 1 + cell, "slot_3": 1 + cell})[4]["slot_0"]
    assert (info["decision"].serving[cell], info["repairs"]) == (2, 1)
