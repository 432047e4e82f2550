import copy
import pickle
import subprocess
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import ENV_IDS, dark, started
from stable_baselines3.common.env_checker import check_env as check_sb3
from stable_baselines3.common.vec_env import SubprocVecEnv

from leo_agents import make_policy
from leo_gym import LeoGymError

every_id = pytest.mark.parametrize("env_id", ENV_IDS)


def play(env, steps, seed=0):
    env.action_space.seed(seed)
    return [env.step(env.action_space.sample())[:4] for _ in range(steps)]


@every_id
def test_both_checkers_pass_without_warning(env_id):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*non-interactive")  # there is no screen to show "human" on
        if env_id == "LeoBeamSchedule-v0":  # SB3 says this of every Dict action space
            warnings.filterwarnings("ignore", "The action space is not based off a numpy array")
        check_env(gym.make(env_id).unwrapped)
        check_sb3(gym.make(env_id))


@every_id
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_mid_episode_goes_on_alike_and_apart(env_id, clone):
    env = gym.make(env_id, scenario="small", max_epochs=999)
    env.reset(seed=3)
    play(env, 5 if "Move" in env_id else 100)
    twin = clone(env)
    steps = 30 if "Move" in env_id else 500
    np.testing.assert_equal(play(twin, steps), play(env, steps))
    np.testing.assert_equal(twin.reset(), env.reset())


@every_id
def test_the_seed_fixes_the_episode(env_id):
    first, again, other = (play(started(env_id=env_id, seed=seed), 20) for seed in (1, 1, 2))
    np.testing.assert_equal(first, again)
    assert not np.array_equal(first[0][0], other[0][0])


def test_actions_and_ids_leave_the_chances_alone():
    def chances(env_id, action_seed):
        options = {"LeoBeamHandover-v0": {"sharing": "sparrow"}, "LeoBeamMove-v0": {"interval": 1}}
        env = started(env_id=env_id, seed=5, **options.get(env_id, {}))
        env.action_space.seed(action_seed)
        seen = [(env.step(env.action_space.sample())[4]["arrivals_gbit"], env.state.cluster_load) for _ in range(300)]
        env.reset()
        return seen, env.state.time, env.state.cluster_ecef_km

    for action_seed, env_id in enumerate(ENV_IDS, 1):
        np.testing.assert_equal(chances(env_id, action_seed), chances("LeoBeam-v0", 0))


@every_id
def test_subprocess_vector_envs(env_id):
    def make():
        return gym.make(f"leo_gym:{env_id}", scenario="small", max_epochs=40 if "Move" in env_id else 2)

    singles = [started(make().unwrapped.scenario, env_id, seed) for seed in (4, 5)]
    actions = [single.action_space.sample() for single in singles]
    expected = [single.step(action)[1] for single, action in zip(singles, actions, strict=True)]
    vector = gym.vector.AsyncVectorEnv([make, make])
    vector.reset(seed=4)
    batch = gym.vector.utils.concatenate(vector.single_action_space, actions, vector.action_space.sample())
    assert vector.step(batch)[1].tolist() == expected
    assert vector.step(batch)[3].all()
    vector.close()
    sb3 = SubprocVecEnv([make, make], None if env_id == ENV_IDS[0] else "fork")  # fresh processes are slow to start
    sb3.seed(4)
    sb3.reset()
    assert sb3.step(actions)[1].tolist() == expected
    sb3.close()


@every_id
def test_every_id_carries_out_a_decision_exactly(env_id):
    env, plain = started(env_id=env_id), started()
    policy = make_policy("reference", env)
    for _ in range(30):
        decision = policy.act(None)
        obs, reward, _, _, info = env.step(decision)
        assert (info["decision"], info["repairs"]) == (decision, 0)
        np.testing.assert_equal((obs[: plain.layout.size], reward), plain.step(decision)[:2])


def test_episodes_truncate():
    assert started("paper").scenario.time.max_epochs == 2000
    assert [step[2:] for step in play(started(max_epochs=3), 3)] == [(False, False), (False, False), (False, True)]


def test_the_state_is_a_read_only_snapshot():
    env = started("paper")
    state, queue = env.state, env.state.queue_gbit.copy()
    shapes = {"queue_gbit": (20,), "virtual_queue": (20,), "serving": (20,), "satellite_ids": (2,), "visible": (2, 20)}
    shapes |= {
        "satellite_ecef_km": (2, 3),
        "cell_ecef_km": (20, 3),
        "cluster_ecef_km": (200, 3),
        "cluster_load": (200,),
    }
    for name, shape in shapes.items():
        assert getattr(state, name).shape == shape
        with pytest.raises(ValueError, match="read-only"):
            getattr(state, name)[0] = 0
        with pytest.raises(AttributeError):
            setattr(state, name, 0)
    env.step(dark(state))
    np.testing.assert_array_equal(state.queue_gbit, queue)
    assert (env.state.time - state.time).total_seconds() == 0.2
    assert state.time.utcoffset().total_seconds() == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenario": "papr"}, "Did you mean 'paper'"),
        ({"scenario": 7}, "a name, a path or a Scenario"),
        ({"scenario": "absent.toml"}, "cannot read absent.toml"),
        ({"max_epochs": 0}, "time.max_epochs"),
        ({"elements": "absent.tle"}, "cannot read .*absent.tle"),
        ({"traffic": "bursty"}, "reset.*arrivals"),
        ({"hopping": "wims"}, "Did you mean 'wmis'"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(LeoGymError, match=message):
        gym.make("LeoBeamHandover-v0", **options)


def test_the_env_imports_no_agents_torch_or_matplotlib():
    code = (
        "import sys, gymnasium as gym; e = gym.make('leo_gym:LeoBeam-v0'); e.reset(); e.step(e.action_space.sample());"
        "print({'leo_agents', 'torch', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
