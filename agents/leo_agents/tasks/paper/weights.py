"""The shared-weights networks as policies that need only NumPy, and their files of plain arrays."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from leo_agents.adapters.move_agents import Mover, MoveSettings
from leo_agents.adapters.weight_files import check_shapes, pack_arrays, read_arrays
from leo_agents.adapters.wrapper_checks import RawObservations, check_actions_pass
from leo_agents.policies.base import Policy
from leo_agents.tasks.paper.networks.box import FORBIDDEN, LAYERS, box_action, forward, likely_move, network_inputs
from leo_agents.tasks.paper.networks.move import ACTOR_LAYERS, likely_action, move_scores
from leo_agents.tasks.paper.networks.priorities import SHAPE, priorities, priority_inputs
from leo_gym import LeoGymError
from leo_gym.kit import validated

BOX_FORMAT, MOVE_FORMAT = 1, 2  # the network of LeoBeam-v0; that of LeoBeamMove-v0, with its `interval`
PRETRAINED, LEARNED = Path(__file__).with_name("pretrained.npz"), Path(__file__).with_name("learned.npz")
_LAYERS = {BOX_FORMAT: LAYERS, MOVE_FORMAT: ACTOR_LAYERS}


class NetworkPolicy(Policy):
    """Acts on LeoBeam-v0 from the observation alone, through the Box action alone."""

    def __init__(self, env: gym.Env, seed: int | None, weights: Mapping[str, np.ndarray]) -> None:
        super().__init__(env, seed)
        if not isinstance(self.env.action_space, gym.spaces.Box):
            raise LeoGymError("this agent acts through the Box action, so it needs LeoBeam-v0")
        self._weights, self._raw = weights, RawObservations(env)

    def act(self, obs: np.ndarray) -> np.ndarray:
        scores = forward(np, self._weights, self.env.layout, self._raw(obs)[None])
        action = box_action(np, likely_move(np, scores), scores.priority)[0].clip(-1, 1).astype(np.float32)
        return np.append(action, np.zeros(self.env.layout.cells, np.float32)) if self.env.layout.links else action


class MoveNetworkPolicy(Mover):
    """Moves cells on any id. On LeoBeam-v0 it sets the priorities too, if it has weights for them."""

    def __init__(self, env: gym.Env, seed: int | None, weights: Mapping[str, np.ndarray]) -> None:
        super().__init__(env, seed, self._best, validated(MoveSettings, {"interval": weights["interval"].tolist()}))
        self._weights, self._raw = weights, RawObservations(env)

    def act(self, obs: np.ndarray) -> Any:
        action = super().act(obs)
        if self._boxed and "priority_weight" in self._weights and self.env.scenario.terrestrial.sharing:
            layout = self.env.layout
            inputs, first = priority_inputs(layout, self._raw(obs)[None]), 1 + layout.slots * layout.cells
            action[first : first + 2 * layout.cells] = priorities(self._weights["priority_weight"], inputs)[0]
        return action

    def _best(self, obs: np.ndarray, mask: np.ndarray) -> Any:
        inputs = network_inputs(np, self.env.layout, self._raw(obs)[None])
        logits = np.append(0.0, move_scores(np, self._weights, inputs))
        return likely_action(np, np.where(mask, logits, FORBIDDEN)[None])[0]


def weights_policy(path: Path, env: gym.Env, seed: int | None) -> Policy:
    weights = load_weights(path)
    policy = (MoveNetworkPolicy if weights["format_version"] == MOVE_FORMAT else NetworkPolicy)(env, seed, weights)
    check_actions_pass(env)
    return policy


def pretrained(env: gym.Env, seed: int | None = 0) -> Policy:
    """A small network that imitates the planner."""
    return weights_policy(PRETRAINED, env, seed)


def learned(env: gym.Env, seed: int | None = 0) -> Policy:
    """A small network trained by reinforcement learning alone."""
    return weights_policy(LEARNED, env, seed)


def pack_weights(version: int, weights: Mapping[str, Any]) -> bytes:
    return pack_arrays({"format_version": version, **weights})


def load_weights(path: Path) -> dict[str, np.ndarray]:
    arrays = read_arrays(path)
    version = np.asarray(arrays.get("format_version")).tolist()
    if version not in list(_LAYERS):
        raise LeoGymError(f"{path}: format_version is {version}, but this leo-gym reads weights of versions 1 and 2")
    if version == MOVE_FORMAT and "interval" not in arrays:
        raise LeoGymError(f"{path}: interval is missing")
    shapes: dict[str, tuple[int, ...]] = {"priority_weight": SHAPE} if "priority_weight" in arrays else {}
    for layer, shape in _LAYERS[version].items():
        shapes |= {f"{layer}_weight": shape, f"{layer}_bias": shape[1:]}
    check_shapes(path, arrays, shapes)
    return arrays
