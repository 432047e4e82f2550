"""By every route, an agent is scored in silence only if it is run as it was trained."""

import re
import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from helpers import LINK
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO, TD3
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecMonitor, VecNormalize

from leo_agents import Agent, compare, make_policy
from leo_agents.sb3 import SharedPolicy
from leo_agents.user_code import import_factory
from leo_gym import LeoGymError, LeoGymWarning
from leo_gym.multiagent import parallel_env

MOVE, EPOCHS, SEED = "LeoBeamMove-v0", 30, 3
SHORT = {"n_steps": 16, "batch_size": 16, "n_epochs": 1, "seed": 0}
TINY = {"buffer_size": 50, "policy_kwargs": {"net_arch": [8]}, "seed": 0}
ONE = np.float32(1)


def make(env_id="LeoBeam-v0", **options):
    return gym.make(env_id, scenario="small", max_epochs=EPOCHS, **options)


def scored(spec):
    """Return the mean δ_f, or None if the agent failed, and all that was said of it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LeoGymWarning)
        found = compare({"it": spec}, "small", epochs=EPOCHS, seeds=[SEED], baselines=False, workers=1)
    said = " ".join([*found.warnings, *found.failures.values()])
    return None if found.failures else found.values("it")[0], said


def silently(model, envs):
    """What `scored` must give: the score in SB3's own loop, and no word."""
    envs.seed(SEED)
    obs, total, done = envs.reset(), 0, [False]
    while not done[0]:
        masks = {"action_masks": envs.env_method("action_masks")} if isinstance(model, MaskablePPO) else {}
        obs, _, done, (info,) = envs.step(model.predict(obs, deterministic=True, **masks)[0])
        total += info["penalty"] + info["drift"]
    return pytest.approx(total / EPOCHS, rel=1e-5), ""


def trained(env, path, algorithm=PPO):
    if algorithm is TD3:
        model = TD3("MlpPolicy", env, **TINY).learn(16)
    else:
        model = algorithm("MlpPolicy", env, **SHORT).learn(16)
        model.policy.action_net.weight.data *= 100  # so that its actions depend on what it sees
    model.save(path)
    return model


@pytest.fixture
def path(tmp_path):
    return tmp_path / "agent.zip"


@pytest.mark.parametrize(
    "wrap",
    [
        partial(wrappers.RescaleObservation, min_obs=-ONE, max_obs=ONE),
        partial(wrappers.DtypeObservation, dtype=np.int32),
        partial(wrappers.RescaleAction, min_action=0 * ONE, max_action=ONE),
        lambda env: wrappers.TransformObservation(env, lambda obs: obs / 10, env.observation_space),
    ],
    ids=["rescaled", "whole numbers", "actions", "same space"],
)
def test_a_missing_wrapper_is_noticed_by_every_route(wrap, path):
    model = trained(wrap(make()), path)
    for source in (path, lambda env: PPO.load(path), lambda env: model):
        assert "--wrapper" in scored(source)[1]
    with pytest.warns(LeoGymWarning, match="--wrapper"):
        make_policy(path, make())
    assert scored(Agent(path, wrappers=[wrap])) == silently(model, model.env)


def test_a_wrapper_too_many_is_noticed(path):
    trained(make(), path)
    assert "and no others" in scored(Agent(path, wrappers=[wrappers.NormalizeObservation]))[1]


def test_a_shared_network_keeps_its_bounds_at_another_size(path):
    PPO(SharedPolicy, wrappers.NormalizeObservation(make()), policy_kwargs={"cells": 6, "slots": 2}).save(path)
    with pytest.warns(LeoGymWarning, match="trained on observations in Box.-inf"):
        make_policy(path, gym.make("LeoBeam-v0"))


@pytest.mark.parametrize(
    "wrap",
    [
        partial(wrappers.DtypeObservation, dtype=np.float64),
        lambda env: wrappers.TransformObservation(
            env, np.copy, gym.spaces.Box(-np.inf, np.inf, env.observation_space.shape)
        ),
        wrappers.NormalizeReward,
    ],
    ids=["doubles", "wider bounds", "rewards"],
)
def test_a_wrapper_that_changed_no_value_may_be_left_out(wrap, path):
    model = trained(wrap(make()), path)
    assert scored(path) == silently(model, model.env)


@pytest.mark.parametrize("algorithm", [PPO, TD3])
def test_normalize_observation_needs_the_statistics_of_training(algorithm, path):
    env = wrappers.NormalizeObservation(make())
    model = trained(env, path, algorithm)
    env.update_running_mean, statistics = False, env.obs_rms

    def restored(env):
        env = wrappers.NormalizeObservation(env)
        env.obs_rms.mean, env.obs_rms.var, env.update_running_mean = statistics.mean, statistics.var, False
        return env

    assert "obs_rms" in scored(path)[1]
    assert "lacks the statistics" in scored(Agent(path, wrappers=[wrappers.NormalizeObservation]))[1]
    assert scored(Agent(path, wrappers=[restored])) == silently(model, model.env)


@pytest.mark.parametrize("algorithm", [PPO, TD3])
def test_loading_with_an_env_hides_no_vec_normalize(algorithm, path):
    def factory(env):
        return algorithm.load(path, env=env)

    envs = VecNormalize(DummyVecEnv([make]))
    model = trained(envs, path, algorithm)
    envs.save(statistics := path.with_name("statistics.pkl"))
    envs.training, loaded = False, factory(make())
    assert "lacks its statistics" in scored(factory)[1]
    assert "may have been trained under VecNormalize" in scored(lambda env: loaded)[1]
    assert "is a new one" in scored(lambda env: factory(VecNormalize(DummyVecEnv([make]))))[1]
    assert scored(Agent(factory, vec_normalize=statistics)) == silently(model, envs)
    model = trained(make(), path, algorithm)
    assert scored(factory) == silently(model, model.env)
    assert "trained on raw observations" in scored(Agent(path, vec_normalize=statistics))[1]


class Slot(gym.Env):
    """The first agent of `parallel_env`, whose actions the others copy."""

    def __init__(self):
        self.team = parallel_env("small", max_epochs=EPOCHS)
        self.observation_space, self.action_space = (
            self.team.observation_space("slot_0"),
            self.team.action_space("slot_0"),
        )

    def reset(self, *, seed=None, options=None):
        return self.team.reset(seed)[0]["slot_0"], {}

    def step(self, action):
        return tuple(part["slot_0"] for part in self.team.step(dict.fromkeys(self.team.agents, action)))


def test_a_teams_models_pass_the_same_check(path):
    def by_hand(obs):
        return {name: model.predict(envs.normalize_obs(obs[name]), deterministic=True)[0] for name in obs}

    def each(env):
        return {name: PPO.load(path) for name in ("slot_0", "slot_1")}

    team, envs = partial(Agent, env_id="parallel_env"), VecNormalize(DummyVecEnv([Slot]))
    model = trained(envs, path)
    envs.save(statistics := path.with_name("statistics.pkl"))
    right = scored(team(by_hand))
    for agent in (team(lambda env: model), team(path), team(each, vec_normalize=statistics)):
        assert scored(agent) == right
    assert scored(team(path, vec_normalize=False))[0] != right[0]
    assert "lacks its statistics" in scored(team(each))[1]
    trained(wrappers.RescaleAction(Slot(), 0 * ONE, ONE), path)
    assert "trained on actions in" in scored(team(each))[1]


@pytest.mark.parametrize("change", [{"interval": 5}, {"mask_limit": False}, {"hopping": "greedy"}], ids=str)
@pytest.mark.parametrize("by", ["load", "set_env"])
def test_a_resumed_agent_is_run_with_its_last_settings(change, by, path):
    model = trained(make(MOVE), path, MaskablePPO)
    if by == "load":
        model = MaskablePPO.load(path, env=make(MOVE, **change))
    else:
        model.set_env(make(MOVE, **change))
    model.learn(16, reset_num_timesteps=False).save(path)
    right, ((name, value),) = silently(model, model.env), change.items()
    for source in (path, lambda env: model):
        delta, said = scored(source)
        assert delta == right[0]
        assert re.search(f"{name}=.* and then {value!r}, and is run with {value!r}", said)
    assert scored(Agent(path, env_options=change)) == right


def test_an_env_that_was_not_learned_on_changes_no_settings(path):
    model = trained(make(MOVE, interval=5), path, MaskablePPO)
    right, loaded = silently(model, model.env), MaskablePPO.load(path, env=make(MOVE))
    assert scored(lambda env: loaded) == right
    assert "interval=5, and is run with 20" in scored(Agent(lambda env: loaded, env_id=MOVE))[1]
    one, other = make(MOVE).action_space, make(MOVE, interval=5).action_space
    assert (one == other, one != other, one.later) == (True, False, ())


@pytest.mark.parametrize("env_id", ["LeoBeam-v0", LINK, MOVE, "LeoBeamHandover-v0"])
def test_the_advice_for_vec_frame_stack_gives_the_right_score_on_every_id(env_id, path):
    envs = VecNormalize(VecFrameStack(DummyVecEnv([partial(make, env_id)]), 4))
    model = trained(envs, path)
    envs.training = False
    envs.save(path.with_name("vecnormalize.pkl"))
    advice = scored(Agent(path, wrappers=[partial(VecFrameStack, n_stack=4)]))[1]
    stack = eval(re.search(r"wrappers=(\[.*?\])", advice)[1], vars(wrappers) | {"n": 4})
    assert scored(Agent(path, wrappers=stack)) == silently(model, envs)
    if env_id == MOVE:
        assert "single epochs" in scored(Agent(path, wrappers=stack, env_id="LeoBeam-v0"))[1]


@pytest.mark.parametrize("wrap", [VecNormalize, VecMonitor, lambda env: DummyVecEnv([lambda: env])])
def test_other_vec_env_wrappers_are_refused(wrap):
    assert "takes no wrapper of a VecEnv" in scored(Agent("stay", wrappers=[wrap]))[1]


def test_what_cannot_be_called_is_named_by_its_kind():
    with pytest.raises(LeoGymError, match="the metric 'math:pi' is not callable; name a function"):
        import_factory("math:pi", "metric")
