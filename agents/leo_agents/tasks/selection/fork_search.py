"""Random search on the shared network's weights. Saved agents name `SharedScores`, so it stays here."""

from typing import Any

import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.policies import BasePolicy

from leo_agents.tasks.selection.network import SIZE, first_weights, network_choices
from leo_agents.tasks.selection.offers import Offers
from leo_gym import LeoGymError


class SharedScores(BasePolicy):
    """Holds the weights of `network.py` for Stable-Baselines3 to save."""

    def __init__(self, *spaces: Any) -> None:
        super().__init__(*spaces)
        self.weights = torch.nn.Parameter(torch.zeros(SIZE, dtype=torch.float64))

    def vector(self) -> np.ndarray:
        """Return a view of the weights."""
        return self.weights.detach().numpy()

    def _predict(self, observation: Any, deterministic: bool = True) -> torch.Tensor:
        raise LeoGymError(
            "this agent must know which candidates are the same satellite, which an observation does not tell. "
            "Run it with leo_agents.make_policy(path, env)."
        )


class ForkSearch(BaseAlgorithm):
    """Tries random changes of the weights against their opposites, and moves towards those that earn more.

    A change and its opposite run on two forks of an episode, with the same orbits and arrivals, so the difference in
    reward is theirs alone. The episodes themselves go on under the present weights.

    Args:
        directions: The changes tried on each env for one update.
        horizon: The steps for which a fork runs.
        spread: The standard deviation of a change in each weight.
    """

    env: Any
    policy: SharedScores

    def __init__(
        self,
        policy: Any,
        env: Any,
        learning_rate: Any = 0.1,
        directions: int = 4,
        horizon: int = 4,
        spread: float = 0.1,
        seed: int | None = None,
        device: Any = "cpu",
        _init_setup_model: bool = True,
    ) -> None:
        super().__init__(policy, env, learning_rate, device=device, support_multi_env=True, seed=seed)
        self.directions, self.horizon, self.spread = directions, horizon, spread
        if _init_setup_model:
            self._setup_model()

    def _setup_model(self) -> None:
        self._setup_lr_schedule()
        self.policy = SharedScores(self.observation_space, self.action_space)
        self.policy.vector()[:] = first_weights(np.random.default_rng(self.seed))

    def learn(  # type: ignore[override]
        self, total_timesteps: int, callback: Any = None, reset_num_timesteps: bool = True
    ) -> "ForkSearch":
        total, callback = self._setup_learn(total_timesteps, callback, reset_num_timesteps)
        callback.on_training_start(locals(), globals())
        while self.num_timesteps < total:
            self._update_current_progress_remaining(self.num_timesteps, total)
            callback.on_rollout_start()
            self._update(callback)
            callback.on_rollout_end()
        callback.on_training_end()
        return self

    def _update(self, callback: BaseCallback) -> None:
        weights, envs = self.policy.vector(), self.env.get_attr("unwrapped")
        rng = np.random.default_rng([self.seed or 0, self.num_timesteps])
        changes, leads = rng.normal(size=(len(envs), self.directions, SIZE)), np.zeros((len(envs), self.directions))
        for index, direction in np.ndindex(leads.shape):
            change, seed = self.spread * changes[index, direction], int(rng.integers(2**62))
            ahead, behind = (self._earned(envs[index].fork(seed), weights + one) for one in (change, -change))
            leads[index, direction] = ahead - behind
            callback.on_step()
        shares = leads / (np.sqrt(np.mean(leads**2)) + 1e-12) / leads.size
        weights += self.lr_schedule(self._current_progress_remaining) * np.tensordot(shares, changes)
        for _ in range(self.horizon):
            self.env.step(np.array([_choices(env, weights) for env in envs]))
            self.num_timesteps += len(envs)

    def _earned(self, fork: Any, weights: np.ndarray) -> float:
        total = 0.0
        for _ in range(self.horizon):
            _, reward, _, ended, _ = fork.step(_choices(fork, weights))
            total, self.num_timesteps = total + reward, self.num_timesteps + 1
            if ended:
                break
        return total


def _choices(env: Any, weights: np.ndarray) -> np.ndarray:
    return network_choices(weights, Offers(env), env.handover_cost)
