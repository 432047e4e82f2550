"""Users' agents are scored as they were trained, or refused."""

import copy
import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.wrappers import FlattenObservation, FrameStackObservation, NormalizeObservation, RescaleAction
from helpers import started, zero
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

from leo_agents import Agent, Policy, compare, load_results, make_policy
from leo_agents.sb3 import MaskableSharedPolicy, MovePolicy, SharedPolicy
from leo_gym import LeoGymError, LeoGymWarning
from leo_gym.multiagent import parallel_env

EPOCHS, SEED = 40, 3
SHORT = {"n_steps": 16, "batch_size": 16, "n_epochs": 1, "seed": 0}


def make(env_id="LeoBeam-v0", **options):
    return gym.make(env_id, scenario="small", max_epochs=EPOCHS, **options)


def run(spec, scenario="small", **options):
    return compare({"it": spec}, scenario, epochs=EPOCHS, seeds=[SEED], baselines=False, workers=1, **options)


def delta(spec, **options):
    results = run(spec, **options)
    assert not results.failures
    return results.values("it")[0]


def sb3_delta(model, envs):
    """Score a model in SB3's own loop, on the vector env that it was trained on."""
    envs.seed(SEED)
    obs, memory, total, done = envs.reset(), None, 0, [False]
    while not done[0]:
        masks = {"action_masks": envs.env_method("action_masks")} if isinstance(model, MaskablePPO) else {}
        action, memory = model.predict(obs, memory, deterministic=True, **masks)
        obs, _, done, (info,) = envs.step(action)
        total += info["penalty"] + info["drift"]
    return pytest.approx(total / EPOCHS, rel=1e-5)


def lively(model):
    """Make a barely trained model's actions depend on its observations."""
    model.policy.action_net.weight.data *= 100
    return model


@pytest.fixture(scope="module")
def normalised():
    envs = VecNormalize(DummyVecEnv([make]), clip_obs=3)
    model = lively(PPO("MlpPolicy", envs, **SHORT).learn(32))
    frozen = copy.deepcopy(envs)
    frozen.set_venv(DummyVecEnv([make]))
    frozen.training = False
    return model, envs, sb3_delta(model, frozen)


@pytest.mark.parametrize(
    ("agent", "statistics"),
    [
        ("model.zip", "anything.pkl"),
        ("rl_model_32_steps.zip", "rl_model_vecnormalize_32_steps.pkl"),
        ("best_model.zip", "LeoBeam-v0/vecnormalize.pkl"),
    ],
)
def test_statistics_beside_an_agent_are_applied(agent, statistics, normalised, tmp_path):
    model, envs, expected = normalised
    (tmp_path / "LeoBeam-v0").mkdir()
    model.save(tmp_path / agent)
    envs.save(tmp_path / statistics)
    assert delta(tmp_path / agent) == expected
    assert delta(Agent(tmp_path / agent, vec_normalize=False)) != expected


def test_statistics_are_named_by_the_user_or_the_agent_is_refused(normalised, tmp_path):
    model, envs, expected = normalised
    path, elsewhere = tmp_path / "a.zip", tmp_path / "far" / "stats.pkl"
    elsewhere.parent.mkdir()
    model.save(path), envs.save(elsewhere)
    with pytest.raises(LeoGymError, match=r"no file beside it holds.*--vec-normalize"):
        run(path)
    assert "lacks its statistics" in run(lambda env: PPO.load(path)).failures["it"]
    assert delta(Agent(path, vec_normalize=elsewhere)) == expected
    assert delta(Agent(lambda env: PPO.load(path), vec_normalize=elsewhere)) == expected
    with pytest.raises(LeoGymError, match="cannot read VecNormalize statistics"):
        run(Agent(path, vec_normalize=path))


def test_another_agents_statistics_are_not_taken(normalised, tmp_path):
    model, envs, expected = normalised
    other = VecNormalize(DummyVecEnv([make]))
    model.save(tmp_path / "a"), model.save(tmp_path / "b"), other.save(tmp_path / "b_vecnormalize.pkl")
    with pytest.raises(LeoGymError, match="no file beside it"):
        run(tmp_path / "a.zip")
    envs.save(tmp_path / "z.pkl")
    assert delta(tmp_path / "a.zip") == expected


@pytest.mark.parametrize("rewards_only", [False, True])
@pytest.mark.parametrize("algorithm", [PPO, SAC, DQN])
def test_an_agent_that_saw_raw_observations_needs_no_statistics(algorithm, rewards_only, tmp_path):
    env = partial(make, "LeoBeamMove-v0", interval=3) if algorithm is DQN else make
    envs = VecNormalize(DummyVecEnv([env]), norm_obs=False) if rewards_only else DummyVecEnv([env])
    model = algorithm("MlpPolicy", envs, **(SHORT if algorithm is PPO else {"buffer_size": 50})).learn(20)
    model.save(tmp_path / "agent")
    assert delta(tmp_path / "agent") == sb3_delta(model, envs)


def test_a_recurrent_agent_keeps_its_memory(tmp_path):
    envs = DummyVecEnv([make])
    model = lively(RecurrentPPO("MlpLstmPolicy", envs, policy_kwargs={"lstm_hidden_size": 8}, **SHORT))
    model.save(tmp_path / "agent")
    expected = sb3_delta(model, envs)
    assert delta(tmp_path / "agent") == expected
    assert delta(lambda env: RecurrentPPO.load(tmp_path / "agent")) == expected
    assert delta(lambda env: lambda obs: model.predict(obs, deterministic=True)[0]) != expected


@pytest.mark.parametrize("env_id", [None, "LeoBeamMove-v0"])
def test_a_maskable_agent_from_a_factory_gets_its_masks(env_id, tmp_path):
    envs = DummyVecEnv([partial(make, "LeoBeamMove-v0")])
    model = MaskablePPO("MlpPolicy", envs, **SHORT)
    model.policy.action_net.bias.data[1:] += (
        5 + 5 * torch.tensor(started().state.serving == np.arange(2)[:, None]).ravel()
    )
    model.save(tmp_path / "agent")
    expected = sb3_delta(model, envs)
    assert delta(Agent(lambda env: MaskablePPO.load(tmp_path / "agent"), env_id=env_id)) == expected
    assert delta("stay") != expected


def test_an_agent_is_scored_inside_its_wrappers(tmp_path):
    normaliser = VecNormalize(DummyVecEnv([make]))
    envs = VecFrameStack(normaliser, 3)
    model = lively(PPO("MlpPolicy", envs, **SHORT).learn(16))
    model.save(tmp_path / "agent"), normaliser.save(tmp_path / "vecnormalize.pkl")
    normaliser.training = False
    stack = [partial(FrameStackObservation, stack_size=3, padding_type="zero"), FlattenObservation]
    assert delta(Agent(tmp_path / "agent", wrappers=stack)) == sb3_delta(model, envs)
    assert "--wrapper" in run(tmp_path / "agent").failures["it"]


def test_wrappers_change_neither_the_score_nor_the_epochs_counted():
    class Repeat(gym.Wrapper):
        def step(self, action):
            return [self.env.step(action) for _ in range(7)][-1]

    wrappers = [
        Repeat,
        partial(gym.wrappers.TransformReward, func=abs),
        partial(gym.wrappers.TimeLimit, max_episode_steps=2),
    ]
    assert delta(Agent(lambda obs: np.zeros(25), wrappers=wrappers)) == delta("stay")
    assert "reset or stopped" in run(Agent("stay", wrappers=[wrappers[2], gym.wrappers.Autoreset])).failures["it"]


@pytest.mark.parametrize(
    ("algorithm", "network", "env_id"),
    [
        (PPO, SharedPolicy, "LeoBeam-v0"),
        (MaskablePPO, MaskableSharedPolicy, "LeoBeamHandover-v0"),
        (MaskablePPO, MovePolicy, "LeoBeamMove-v0"),
    ],
)
def test_a_plainly_saved_shared_network_runs_at_any_size(algorithm, network, env_id, tmp_path):
    envs, size = DummyVecEnv([partial(make, env_id)]), {} if network is MovePolicy else {"cells": 6, "slots": 2}
    model = algorithm(network, envs, policy_kwargs=size, **SHORT)
    model.save(tmp_path / "agent")
    assert delta(tmp_path / "agent") == sb3_delta(model, envs)
    assert delta(tmp_path / "agent", scenario="dense") > 0


def test_multi_agent_policies_are_scored():
    def policy(obs):
        return np.r_[0, np.zeros(6), obs[:6], -obs[:6]]

    env, total = parallel_env("small", max_epochs=EPOCHS), 0
    observations, _ = env.reset(seed=SEED)
    while env.agents:
        observations, rewards, *_ = env.step({agent: policy(obs) for agent, obs in observations.items()})
        total -= rewards["slot_0"]
    for factory in (
        lambda env: dict.fromkeys(env.possible_agents, policy),
        lambda obs: {name: policy(obs[name]) for name in obs},
    ):
        assert delta(Agent(factory, env_id="parallel_env")) == pytest.approx(total / EPOCHS)
    assert delta(Agent(lambda obs: dict.fromkeys(obs, 0), env_id="parallel_move_env")) == delta("stay")
    assert "one entry for each" in run(Agent(lambda env: {"slot_0": policy}, env_id="parallel_env")).failures["it"]


@pytest.mark.parametrize(
    "meddle", [lambda env: env.step(zero(env)), lambda env: env.reset(seed=SEED)], ids=["step", "reset"]
)
def test_a_policy_that_drives_the_real_env_is_an_error_and_one_that_drives_a_copy_is_not(meddle):
    class Meddler(Policy):
        target = staticmethod(lambda env: env)

        def act(self, obs):
            if self.state.epoch == 5:
                meddle(self.target(self.env))
            return zero(self.env)

    assert "stepped or reset the env" in run(Meddler).failures["it"]
    Meddler.target = staticmethod(lambda env: env.fork(0))
    assert delta(Meddler) == delta("stay")
    Meddler.target = staticmethod(copy.deepcopy)
    with pytest.warns(LeoGymWarning, match="copied or pickled while it was being scored"):
        assert delta(Meddler) == delta("stay")


@pytest.mark.parametrize("name", ["pretrained", "learned"])
@pytest.mark.parametrize(
    "wrapper", [NormalizeObservation, partial(FrameStackObservation, stack_size=2)], ids=["scaled", "stacked"]
)
def test_a_built_in_network_is_not_misled_by_changed_observations(name, wrapper):
    expected = delta(name, scenario="hotspot")
    assert delta(Agent(name, wrappers=[wrapper]), scenario="hotspot") == expected
    env, total = wrapper(gym.make("LeoBeam-v0", scenario="hotspot")), 0
    policy, obs = make_policy(name, env.unwrapped), env.reset(seed=SEED)[0]
    for _ in range(EPOCHS):
        obs, reward, *_ = env.step(policy.act(obs))
        total -= reward
    assert total / EPOCHS == pytest.approx(expected)
    with pytest.raises(LeoGymError, match="RescaleAction would change"):
        make_policy(name, RescaleAction(make(), np.float32(0), np.float32(1)))


@pytest.mark.parametrize("workers", [1, 2])
def test_warnings_of_a_run_reach_the_results_and_the_report(workers, tmp_path, no_charts):
    def nervous(obs):
        warnings.warn("<b>odd</b> weights", RuntimeWarning, stacklevel=1)
        return np.zeros(25)

    for _ in range(2):  # the second time from the stored runs
        with pytest.warns(LeoGymWarning, match="it: <b>odd"):
            compare({"it": nervous}, "small", epochs=3, seeds=2, baselines=False, workers=workers, out=tmp_path)
        assert load_results(tmp_path).warnings == ["it: <b>odd</b> weights"]
    assert "it: &lt;b&gt;odd" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wrappers": FlattenObservation}, "a list of callables"),
        ({"wrappers": ["absent:Wrapper"]}, "cannot load the wrapper"),
        ({"vec_normalize": True}, "path or False"),
        ({"env_id": "LeoBeamMov-v0"}, "unknown env"),
        ({"env_options": {"max_epochs": 3}}, "same episodes"),
    ],
)
def test_a_bad_set_up_is_refused_before_any_run(options, message):
    with pytest.raises(LeoGymError, match=message):
        run(Agent("stay", **options))
