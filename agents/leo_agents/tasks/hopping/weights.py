"""The shared network as a policy that needs only NumPy, and its file of plain arrays."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from leo_agents.adapters.weight_files import read_checked
from leo_agents.adapters.wrapper_checks import check_actions_pass
from leo_agents.ids import env_class
from leo_agents.policies.base import Policy
from leo_agents.tasks.hopping.network import ACTOR_LAYERS, BARRED, cell_inputs, cell_scores
from leo_gym import LeoGymError

HOP_ID, FORMAT_VERSION = "LeoBeamHop-v0", 1
LEARNED = Path(__file__).with_name("learned.npz")


class NetworkPolicy(Policy):
    """Gives each beam in turn the cell with the best score. It acts in either form of the action."""

    env: Any

    def __init__(self, env: gym.Env, seed: int | None, weights: Mapping[str, np.ndarray]) -> None:
        super().__init__(env, seed)
        if not isinstance(self.env, env_class(HOP_ID)):
            raise LeoGymError(f"these weights choose the cells to light, so they need {HOP_ID}")
        check_actions_pass(env)
        self._weights = weights

    def act(self, obs: np.ndarray) -> Any:
        if self.env.one_beam:
            return self._next_cell([])
        placed: list[int] = []
        for _ in self.env.action_space.nvec:
            placed.append(self._next_cell(placed))
        return np.array(placed)

    def _next_cell(self, placed: list[int]) -> int:
        features = self.env.named(self.env.observe(placed or None))
        scores = cell_scores(self._weights, cell_inputs(np, features))
        return int(np.where(features["free"], scores, BARRED).argmax())


def weights_policy(path: Path, env: gym.Env, seed: int | None) -> Policy:
    return NetworkPolicy(env, seed, load_weights(path))


def learned(env: gym.Env, seed: int | None = 0) -> Policy:
    """A small network that all cells share, trained by reinforcement learning on hop-19."""
    return weights_policy(LEARNED, env, seed)


def load_weights(path: Path) -> dict[str, np.ndarray]:
    shapes: dict[str, tuple[int, ...]] = {}
    for layer, shape in ACTOR_LAYERS.items():
        shapes |= {f"{layer}_weight": shape, f"{layer}_bias": shape[1:]}
    return read_checked(path, HOP_ID, FORMAT_VERSION, shapes)
