"""A task of one's own on the public base, and the module paths that released files name."""

import importlib
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import ENV_IDS, dark, started

from leo_gym import Decision, InfeasibleDecisionError, LeoGymError, kit


class OneBeam(kit.LeoEnv):
    """Lights one cell for a whole epoch, and is paid what that delivers."""

    default_scenario = "small"

    def make_spaces(self):
        return gym.spaces.Box(0, 1e6, (len(self.cell_names),)), gym.spaces.Discrete(len(self.cell_names))

    def observe(self):
        return self.state.queue_gbit.astype(np.float32)

    def decide(self, action):
        decision = dark(self.state)
        decision.beams[:, decision.serving[action], 0] = action
        return decision

    def reward(self, info):
        return info["delivered_gbit"].sum()


def test_four_methods_make_an_env():
    check_env(env := OneBeam(), skip_render_check=True)
    queue_gbit, heard = env.reset(seed=0)[0], []
    with kit.on_epoch(env, heard.append):
        observation, reward, _, _, info = env.step(2)
    assert reward == heard[0]["reward"] == pytest.approx(min(queue_gbit[2], 20 * env.state.slot_gbit))
    np.testing.assert_allclose(observation, queue_gbit - info["delivered_gbit"] + info["arrivals_gbit"], rtol=1e-6)


def test_it_meets_the_episodes_of_the_other_ids_and_can_be_forked_and_pickled():
    env, other = OneBeam(plain_info=True), started(seed=4)
    env.reset(seed=4)
    twin, fork = pickle.loads(pickle.dumps(env)), env.fork(0)
    arrivals_gbit = other.step(dark(other.state))[4]["arrivals_gbit"]
    assert [np.array_equal(one.step(0)[4]["arrivals_gbit"], arrivals_gbit) for one in (env, twin, fork)] == [1, 1, 0]


def test_what_a_task_lacks_or_gets_wrong_is_named():
    env = OneBeam()
    observation, _ = env.reset(seed=0)
    with pytest.raises(LeoGymError, match="no names"):
        env.named(observation)
    with pytest.raises(LeoGymError, match="no to_action"):
        env.to_action(dark(env.state))
    env.decide = lambda action: action
    with pytest.raises(LeoGymError, match="must return a Decision"):
        env.step(0)
    env.decide = lambda action: Decision(np.full(6, 7), *list(vars(dark(env.state)).values())[1:])
    with pytest.raises(InfeasibleDecisionError, match="service slot 7"):
        env.step(0)
    assert env.epoch == 0


RELEASED = ["beam:LeoBeamEnv", "handover:LeoBeamHandoverEnv", "schedule:LeoBeamScheduleEnv", "move:LeoBeamMoveEnv"]


@pytest.mark.parametrize(("env_id", "path"), list(zip(ENV_IDS, [*RELEASED, "link:LeoBeamLinkEnv"], strict=True)))
def test_a_released_spec_still_makes_its_env(env_id, path):
    spec = gym.envs.registration.EnvSpec(env_id, f"leo_gym.envs.{path}", kwargs={"scenario": "small"})
    assert type(gym.make(spec).unwrapped) is type(started(env_id=env_id))


@pytest.mark.parametrize(
    "path",
    [
        "beam:UnitBox",
        "move_rules:MoveSpace",
        "vector:LeoBeamVectorEnv",
        "move_vector:LeoBeamMoveVectorEnv",
        "link:LeoBeamLinkVectorEnv",
    ],
)
def test_a_released_class_path_still_leads_to_its_class(path):
    module, name = f"leo_gym.envs.{path}".split(":")
    assert getattr(importlib.import_module(module), name).__name__ == name
