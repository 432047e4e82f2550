import gymnasium as gym
import numpy as np
import pytest
from helpers import ENV_IDS, LINK, started
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor

from leo_agents import make_policy, policy_names
from leo_gym import LeoGymError


def episode_return(env, policy, seed):
    obs, _ = env.reset(seed=seed)
    policy.reset()
    total, truncated = 0, False
    while not truncated:
        obs, reward, _, truncated, _ = env.step(policy.act(obs))
        total += reward
    return total


@pytest.mark.parametrize(
    ("name", "env_id"),
    [
        (name, env_id)
        for name in policy_names()
        for env_id in (["LeoBeam-v0", LINK] if name == "pretrained" else ENV_IDS)
    ],
)
def test_every_policy_runs_on_every_id_and_repeats_after_reset(name, env_id):
    env = gym.make(env_id, scenario="small", max_epochs=15)
    policy = make_policy(name, env, seed=1)
    assert episode_return(env, policy, 0) == episode_return(env, policy, 0) < 0


def test_evaluate_policy_scores_ppo_and_the_reference_on_one_env():
    env = Monitor(gym.make("LeoBeam-v0", max_epochs=30))
    model = PPO("MlpPolicy", env, n_steps=64, seed=0).learn(128)
    assert -np.inf < evaluate_policy(model, env, n_eval_episodes=2)[0] < 0
    reference = make_policy("reference", env)
    env.reset(seed=0)
    scored = evaluate_policy(reference, env, n_eval_episodes=1)[0]
    env.reset(seed=0)
    assert scored == pytest.approx(episode_return(env, reference, None), abs=1e-5)


def test_a_policy_notices_that_it_is_run_on_another_env():
    with pytest.raises(LeoGymError, match="the env it was made for"):
        evaluate_policy(make_policy("stay", started()), Monitor(started(seed=1)), n_eval_episodes=1)


def test_a_stage_can_be_replaced_by_name_or_by_a_function():
    env = started()
    decision = make_policy("reference", env, handover=lambda state, rng: np.ones(6, dtype=int), hopping="greedy").act(
        None
    )
    assert (decision.beams[:, 0] == -1).all()
    assert make_policy("stay", env, hopping="greedy").act(None) == make_policy("stay+greedy+greedy", env).act(None)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("refrence", {}, "Did you mean 'reference'"),
        ("stay+wmis", {}, "three solvers"),
        ("stay+wmis+sparow", {}, "Did you mean 'sparrow'"),
        ("random", {"hopping": "wmis"}, "no stages"),
        ("absent.zip", {}, "no such file"),
        ("absent_module:make", {}, "No module named"),
        ("stay", {"seed": -1}, "seed"),
    ],
)
def test_bad_policies_are_explained(name, options, message):
    with pytest.raises(LeoGymError, match=message):
        make_policy(name, started(), **options)
