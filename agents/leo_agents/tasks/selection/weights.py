"""The shared network as a policy that needs no torch, and its file of plain arrays."""

from pathlib import Path

import gymnasium as gym
import numpy as np

from leo_agents.adapters.weight_files import read_checked
from leo_agents.policies.base import Policy
from leo_agents.tasks.selection.network import SHAPES, network_choices
from leo_agents.tasks.selection.offers import SELECT_ID, Offers, SelectionPolicy

FORMAT_VERSION = 1
LEARNED = Path(__file__).with_name("learned.npz")


class NetworkPolicy(SelectionPolicy):
    def __init__(self, env: gym.Env, seed: int | None, weights: np.ndarray) -> None:
        super().__init__(env, seed)
        self._weights = weights

    def choose(self, offers: Offers) -> np.ndarray:
        return network_choices(self._weights, offers, self.env.handover_cost)


def learned(env: gym.Env, seed: int | None = 0) -> Policy:
    """A small network that all cells share, trained on region from the reward alone."""
    return NetworkPolicy(env, seed, load_weights(LEARNED))


def load_weights(path: Path) -> np.ndarray:
    """Return the file's arrays as one vector."""
    arrays = read_checked(path, SELECT_ID, FORMAT_VERSION, SHAPES)
    return np.concatenate([arrays[name].ravel() for name in SHAPES])
