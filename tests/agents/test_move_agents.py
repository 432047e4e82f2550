import gymnasium as gym
import numpy as np
import pytest
import torch
from helpers import ENV_IDS, LINK, started
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO

from leo_agents import Policy, compare, make_policy
from leo_agents.sb3 import LeoVecEnv, MovePolicy
from leo_agents.tasks.paper.networks.move import likely_action
from leo_agents.training.paired import PairedBuffer
from leo_gym import LeoGymError
from leo_gym.solvers import GreedyHopping

MOVE = "LeoBeamMove-v0"
SHORT = {"scenario": "hotspot", "max_epochs": 230}


def own_episode(model, env, seed):
    """Return the mean δ_f and the handovers of a model on the env that it was trained on."""
    obs, total, truncated = env.reset(seed=seed)[0], 0, False
    while not truncated:
        masks = {"action_masks": env.unwrapped.action_masks()} if isinstance(model, MaskablePPO) else {}
        obs, reward, _, truncated, _ = env.step(model.predict(obs, deterministic=True, **masks)[0])
        total -= reward
    return total / 230, env.unwrapped.state.handover_count.sum()


@pytest.mark.parametrize(
    ("algorithm", "settings", "options"),
    [
        (DQN, {"buffer_size": 100, "learning_starts": 8}, {}),
        (PPO, {"n_steps": 16, "batch_size": 16}, {"interval": 7, "mask_limit": False}),
        (MaskablePPO, {"n_steps": 16, "batch_size": 16}, {"interval": 50, "hopping": "greedy"}),
    ],
    ids=["dqn", "ppo", "maskable-ppo"],
)
def test_a_stock_agent_trains_unwrapped_and_scores_alike_on_every_id(algorithm, settings, options, tmp_path):
    env = gym.make(MOVE, **SHORT, **options)
    model = algorithm("MlpPolicy", env, seed=0, **settings).learn(32)
    model.save(tmp_path / "agent")
    delta, handovers = own_episode(model, env, 5)
    results = compare({"it": tmp_path / "agent"}, "hotspot", epochs=230, seeds=[5], baselines=False, workers=1)
    assert results.values("it") == pytest.approx([delta])
    assert results.values("it", "handover_frequency") == pytest.approx([handovers / 20 / 230])
    assert results.values("it") != compare(
        ["stay"], "hotspot", epochs=230, seeds=[5], baselines=False, workers=1
    ).values("stay")
    with pytest.raises(LeoGymError, match="trained on observations and actions of shapes"):
        make_policy(tmp_path / "agent", gym.make(LINK, **SHORT))  # whose observation is longer
    for env_id in (one for one in ENV_IDS if one != LINK):
        other = gym.make(env_id, **SHORT, **(options if env_id == MOVE else {}))
        policy, obs, total, truncated = make_policy(tmp_path / "agent", other), other.reset(seed=5)[0], 0, False
        while not truncated:
            obs, reward, _, truncated, _ = other.step(policy.act(obs))
            total -= reward
        assert total / 230 == pytest.approx(delta)


def test_an_agent_trained_with_an_own_solver_is_not_run_with_another(tmp_path):
    env = gym.make(MOVE, scenario="small", hopping=GreedyHopping())
    PPO("MlpPolicy", env).save(tmp_path / "agent")
    assert make_policy(tmp_path / "agent", env).act(env.reset(seed=0)[0]) in env.action_space
    with pytest.raises(LeoGymError, match="solver of your own"):
        make_policy(tmp_path / "agent", started())


def test_a_policy_of_the_move_env_is_scored_by_every_epoch():
    class Idle(Policy):
        env_id = MOVE

        def act(self, obs):
            return 0

    runs = compare([Idle, "stay"], "hotspot", epochs=130, seeds=1, baselines=False, workers=1).runs
    assert runs[0].curves == runs[1].curves
    assert runs[0].metrics | {"decision_ms": 0} == runs[1].metrics | {"decision_ms": 0}


def test_the_sb3_adapter_masks_what_is_drawn():
    envs, repairs = LeoVecEnv(2, env_id=MOVE, **SHORT), []

    def note(local, _):
        repairs.extend(info["repairs"] for info in local["infos"])
        return True

    MaskablePPO("MlpPolicy", envs, n_steps=32, seed=0).learn(64, note)
    assert repairs == [0] * 64
    with pytest.raises(LeoGymError, match="no native vector env"):
        LeoVecEnv(2, env_id="LeoBeamSchedule-v0")


def test_the_move_networks_scores_follow_the_cells_when_they_are_renumbered():
    env = started("paper", MOVE)
    obs = env.step(3)[0]
    order, (cells, slots, pairs) = np.random.default_rng(0).permutation(20), env.layout.split(obs)
    shuffled = np.concatenate([cells[:, order].ravel(), slots[:, ::-1].ravel(), pairs[:, ::-1][..., order].ravel()])
    policy, both = (
        MovePolicy(env.observation_space, env.action_space, lambda _: 1e-3),
        torch.as_tensor(np.stack([obs, shuffled])),
    )
    logits, values = policy.get_distribution(both).logits[:, 1:].view(2, 2, 20), policy.predict_values(both)
    torch.testing.assert_close(logits[1], logits[0].flip(0)[:, order])
    torch.testing.assert_close(values[1], values[0])


def test_moves_pool_their_odds_against_moving_none():
    assert likely_action(np, np.log([[0.4, 0.25, 0.35], [0.6, 0.1, 0.3]])).tolist() == [2, 0]


def test_what_befalls_a_whole_group_gives_no_advantage():
    def advantages(rewards):
        space = gym.spaces.Discrete(2)
        buffer = PairedBuffer(2, space, space, n_envs=4, gamma=0.5, gae_lambda=1, group=2)
        buffer.rewards[:] = rewards
        buffer.compute_returns_and_advantage(torch.zeros(4), np.zeros(4))
        return buffer.advantages

    own = np.array([[1, 0, 0, 0], [0, 0, 0, 1]])
    np.testing.assert_allclose(advantages(own + np.array([[5, 5, -3, -3], [0, 0, 8, 8]])), advantages(own), atol=1e-5)
    assert np.sign(advantages(own)).tolist() == [[1, -1, -1, 1], [0, 0, -1, 1]]
