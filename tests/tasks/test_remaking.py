"""Habits from the paper's task, carried over to the other two."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from helpers import HOP, SELECT, scenario

from leo_gym import LeoGymError
from leo_gym.multiagent import parallel_hop_env
from leo_gym.wrappers import HandoverCost, LearningReward


@pytest.mark.parametrize(
    ("first", "then", "epochs", "steps"),
    [
        ({}, {"one_beam": True}, 500, 2000),
        ({"one_beam": True}, {"one_beam": False}, 500, 500),
        ({"one_beam": True}, {"scenario": "hop-37"}, 500, 6000),
        ({"one_beam": True, "max_episode_steps": 40}, {"one_beam": False}, 10, 10),
        ({"one_beam": True}, {}, 500, 2000),
    ],
)
def test_an_env_made_from_a_spec_keeps_its_epochs(first, then, epochs, steps):
    spec = gym.make(HOP, **first).spec
    env = gym.make(spec, **then)
    assert (env.unwrapped.scenario.time.max_epochs, env.spec.max_episode_steps) == (epochs, steps)
    assert gym.make_vec(spec, 1, **then).get_attr("scenario")[0].time.max_epochs == epochs


@pytest.mark.parametrize("wrapper", [LearningReward, HandoverCost])
@pytest.mark.parametrize(("env_id", "name"), [(HOP, "hop-19"), (SELECT, "sky")])
def test_the_papers_wrappers_refuse_another_task(wrapper, env_id, name):
    with pytest.raises(LeoGymError, match="for the paper's task"):
        wrapper(gym.make(env_id, scenario=name))


def test_each_member_of_a_vector_env_is_rewarded_by_its_own_weight():
    rewards = []
    for mode in ("vector_entry_point", "sync"):
        envs = gym.make_vec(HOP, 2, vectorization_mode=mode)
        envs.set_attr("throughput_weight", [0.0, 1.0])
        envs.reset(seed=[3, 4] if mode == "sync" else np.array([3, 4]))
        rewards.append(envs.step(np.array([[0, 5, 9, 14]] * 2))[1])
    np.testing.assert_array_equal(*rewards)
    assert rewards[0][0] < 0 < rewards[0][1]


def test_errors_name_their_cause():
    with pytest.raises(ResetNeeded):
        parallel_hop_env().state()
    deadlines = [scenario("hop-19", traffic={"deadline_s": deadline_s}) for deadline_s in (0.02, 0.04)]
    with pytest.raises(LeoGymError, match=r"418 observed values; .* 608 observed values"):
        gym.make_vec(HOP, 2, scenario=deadlines, queue_by_age=True)
