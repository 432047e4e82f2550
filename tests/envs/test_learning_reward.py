import math
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from helpers import ENV_IDS, LINK, scenario, started, zero
from hypothesis import given
from hypothesis import strategies as st
from stable_baselines3.common.env_util import make_vec_env

from leo_agents.sb3 import LeoVecEnv
from leo_gym import LeoGymError, LeoGymWarning
from leo_gym.wrappers import CompressReward, LearningReward

DISCOUNTS = (1, 0.999, 0.99, 0.9, 0.5)
habits = st.tuples(st.integers(1, 150), st.integers(0, 149), st.sets(st.integers(0, 5), min_size=1))
# One beam for each cell and none in conflict: either satellite serves a cell alike, so any handover is needless.
AMPLE = scenario(radio={"beams": 6, "inr_threshold_db": 100}, terrestrial={"sharing": False}, time={"max_epochs": 300})


def returns(env, habit):
    """Every `period` steps from `phase` on, hand these cells over; on the discrete id, one of them at a time."""
    (period, phase, cells), base, rewards, truncated = habit, env.unwrapped, [], False
    while not truncated:
        due = len(rewards) > phase and len(rewards) % period == 0
        moves = [1 + (1 - base.state.default_serving[cell]) * 6 + cell for cell in sorted(cells) if due]
        moves = [move for move in moves if base.state.attached.all()]
        if isinstance(env.action_space, gym.spaces.Discrete):
            action = moves[len(rewards) % len(moves)] if moves else 0
        else:
            action = zero(base)
            action[[0, *moves]] = 1
        _, reward, _, truncated, _ = env.step(action)
        rewards.append(reward)
    return np.array([np.polyval(rewards[::-1], discount) for discount in DISCOUNTS])


@given(habits, st.sampled_from([0.0, 3.4, 12.0]), st.sampled_from([0.1, 1, 10]), st.booleans())
def test_no_habit_of_needless_handovers_raises_the_return(habit, rate_gbps, scale, discrete):
    settings = AMPLE.updated(traffic={"rate_gbps": rate_gbps})
    options = {"env_id": "LeoBeamMove-v0", "interval": 3, "mask_limit": False} if discrete else {}
    seed = next(
        seed for seed in range(99) if np.ptp(started(settings, seed=seed).satellites_ahead(300)[0], 0).max() == 0
    )
    eager, idle = (
        returns(LearningReward(started(settings, seed=seed, **options), scale), one) for one in (habit, (1, 0, ()))
    )
    assert (eager <= idle + 1e-9).all()


@pytest.mark.parametrize("period", [20, 100])
def test_the_habits_that_farm_compress_reward_lose_under_forced_handovers_too(period):
    def gains(wrapper):
        eager, idle = (returns(wrapper(started(max_epochs=2000)), (period, 0, cells)) for cells in (range(6), ()))
        return eager - idle

    with pytest.warns(LeoGymWarning, match="needless handovers.*LearningReward"):
        assert gains(CompressReward)[0] > 0
    assert (gains(LearningReward)[:4] < 0).all()


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_the_formula(env_id):
    env = pickle.loads(pickle.dumps(LearningReward(started(env_id=env_id), scale=0.5)))
    for _ in range(10):
        _, reward, _, _, info = env.step(env.action_space.sample())
        epochs, interval = (info["epochs"], 20) if "Move" in env_id else (1, 1)
        assert reward * interval == pytest.approx(
            -epochs * math.log(1 + 2 * info["penalty"] / epochs) - 2 * info["drift"]
        )


@pytest.mark.parametrize("env_id", ["LeoBeam-v0", "LeoBeamMove-v0", LINK])
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_a_wrapped_vector_env_equals_a_vector_of_wrapped_envs(env_id, mode):
    options = {"scenario": "small", "max_epochs": 45 if "Move" in env_id else 3}
    sync = {"vectorization_mode": "sync", "vector_kwargs": {"autoreset_mode": mode}}
    inside = gym.make_vec(env_id, 3, wrappers=[LearningReward], **sync, **options)
    others = [LearningReward(gym.make_vec(env_id, 3, **how, **options)) for how in (sync, {"autoreset_mode": mode})]
    for envs in (inside, *others):
        envs.reset(seed=0)
    for _ in range(9):
        actions = inside.action_space.sample()
        np.testing.assert_allclose([envs.step(actions)[1] for envs in others], [inside.step(actions)[1]] * 2)


def test_it_wraps_sb3s_vector_envs_and_refuses_other_things():
    native = LearningReward(LeoVecEnv(2, env_id="LeoBeamMove-v0", scenario="small"))
    plain = make_vec_env(lambda: LearningReward(gym.make("LeoBeamMove-v0", scenario="small")), 2)
    for envs in (native, plain):
        envs.seed(1), envs.reset()
    for actions in np.random.default_rng(0).integers(13, size=(15, 2)):
        np.testing.assert_allclose(native.step(actions)[1], plain.step(actions)[1])
    for arguments in (("LeoBeam-v0",), (started(), 0)):
        with pytest.raises(LeoGymError):
            LearningReward(*arguments)
