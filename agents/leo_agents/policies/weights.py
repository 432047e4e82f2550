"""The shared-weights network as a policy that needs only NumPy, and its file of plain arrays."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from leo_agents.policies.base import Policy
from leo_agents.policies.network import LAYERS, box_action, forward, likely_move
from leo_gym import LeoGymError
from leo_gym.envs.beam import LeoBeamEnv

FORMAT_VERSION = 1
SHIPPED_WEIGHTS = Path(__file__).with_name("pretrained.npz")
_MAX_BYTES = 2**24


class NetworkPolicy(Policy):
    """Acts on LeoBeam-v0 from the observation alone, through the Box action alone."""

    def __init__(self, env: gym.Env, seed: int | None = 0, path: Path = SHIPPED_WEIGHTS) -> None:
        super().__init__(env, seed)
        if not isinstance(self.env, LeoBeamEnv):
            raise LeoGymError("this agent acts through the Box action, so it needs LeoBeam-v0")
        self._weights = load_weights(path)

    def act(self, obs: np.ndarray) -> np.ndarray:
        scores = forward(np, self._weights, self.env._layout, np.asarray(obs, dtype=np.float32)[None])
        return box_action(np, likely_move(np, scores), scores.priority)[0].clip(-1, 1).astype(np.float32)


def pretrained(env: gym.Env, seed: int | None = 0) -> Policy:
    return NetworkPolicy(env, seed)


def pack_weights(weights: Mapping[str, Any]) -> bytes:
    packed = io.BytesIO()
    np.savez_compressed(packed, format_version=FORMAT_VERSION, **weights)
    return packed.getvalue()


def load_weights(path: Path) -> dict[str, np.ndarray]:
    """Read the arrays. Nothing is unpickled, so a file can run no code."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            if sum(entry.file_size for entry in archive.zip.infolist()) > _MAX_BYTES:
                raise ValueError(f"it unpacks to more than {_MAX_BYTES // 2**20} MB")
            arrays = dict(archive)
    except (OSError, ValueError, TypeError, EOFError, MemoryError, zipfile.BadZipFile) as error:
        raise LeoGymError(f"{path} is not a file of weights: {error}") from None
    version = np.asarray(arrays.pop("format_version", None)).tolist()
    if version != FORMAT_VERSION:
        raise LeoGymError(
            f"{path}: format_version is {version}, but this leo-gym reads weights of version {FORMAT_VERSION}"
        )
    for layer, shape in LAYERS.items():
        for name, expected in ((f"{layer}_weight", shape), (f"{layer}_bias", shape[1:])):
            if name not in arrays or arrays[name].shape != expected or arrays[name].dtype.kind != "f":
                raise LeoGymError(f"{path}: {name} must be an array of numbers of shape {expected}")
    return arrays
