"""Telling that an agent was trained under SB3's `VecNormalize`, and finding and applying its statistics."""

import pickle
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import gymnasium as gym
import numpy as np
from pydantic import BaseModel

from leo_gym import LeoGymError, LeoGymWarning

Named = Path | Literal[False] | None  # by the user: a file, none at all, or whatever can be found

HOW_TO_NAME = (
    "Name the file that VecNormalize.save wrote with --vec-normalize FILE, or Agent(..., vec_normalize=FILE). "
    "If its observations were not normalised, give --vec-normalize none, or vec_normalize=False."
)
TRACES = ("_last_original_obs", "_last_obs", "observation_space", "action_space", "gae_lambda", "num_timesteps")
_FILLER = re.compile(r"vec|env|normali[sz](e|ation|er)?|norm|stat(istic)?s|[\W_]", re.IGNORECASE)


class Normalisation(BaseModel):
    """The running moments by which observations were standardised in training."""

    mean: list[float]
    variance: list[float]
    count: float
    clip: float = 10.0
    epsilon: float = 1e-8


class Standardiser:
    """Does as `VecNormalize` does. If frames were stacked after it, it takes them one by one and leaves the padding."""

    def __init__(self, moments: Normalisation) -> None:
        self._mean, self._clip = np.array(moments.mean), moments.clip
        self._deviation = np.sqrt(np.array(moments.variance) + moments.epsilon)

    def __call__(self, obs: Any) -> np.ndarray:
        if np.size(obs) % len(self._mean):
            raise LeoGymError(f"the VecNormalize statistics are of {len(self._mean)} values, not {np.size(obs)}")
        frames = np.reshape(obs, (-1, len(self._mean)))
        standard = np.clip((frames - self._mean) / self._deviation, -self._clip, self._clip)
        if len(frames) > 1:
            standard *= frames.any(axis=1, keepdims=True)
        return standard.astype(np.float32).reshape(np.shape(obs))


def looks_normalised(saved: Mapping[str, Any]) -> bool | None:
    """Judge by a model's `_last_original_obs` and `_last_obs`, or return None if the second is lost.

    That they differ is not enough, as SB3 often leaves them from different steps. But a raw observation lies in its
    space, and shares its constant features with any other.
    """
    raw, seen, space = saved["_last_original_obs"], saved["_last_obs"], saved["observation_space"]
    on_policy = saved["gae_lambda"] is not None  # only VecNormalize gives these a `_last_original_obs`
    if isinstance(raw, dict) and "observation" in raw:  # of parallel_move_env
        raw, seen, space = raw["observation"], seen and seen["observation"], space["observation"]
    if not isinstance(raw, np.ndarray) or not isinstance(space, gym.spaces.Box):
        return False
    if seen is None:
        return None
    low, high = space.low, space.high
    if isinstance(seen, np.ndarray) and seen.ndim == 2 and seen.shape[1] % raw.shape[-1] == 0:  # frames may be stacked
        seen, low, high = (values[..., -raw.shape[-1] :] for values in (seen, low, high))
    if not isinstance(seen, np.ndarray) or raw.shape != seen.shape:
        return None if on_policy else False
    if np.array_equal(raw, seen):
        return False
    if (seen < low).any() or (seen > high).any():
        return True
    if not on_policy and not space.is_bounded() and (raw < 0).any():
        return False  # Gymnasium's NormalizeObservation leaves no feature constant
    if not on_policy and seen.any() and seen.min() >= 0:
        return False  # a task may have no constant feature, but some standardised value would be negative
    return not ((raw == seen) & (raw != 0)).any()


def moments_of(normaliser: Any) -> Normalisation | None:
    """Return a `VecNormalize`'s statistics, or None if it left the observations alone."""
    if not normaliser.norm_obs:
        return None
    if isinstance(normaliser.obs_rms, dict):
        raise LeoGymError("VecNormalize statistics of Dict observations must be applied in a policy of your own")
    running = normaliser.obs_rms
    mean, variance = np.ravel(running.mean).tolist(), np.ravel(running.var).tolist()
    return Normalisation(
        mean=mean, variance=variance, count=running.count, clip=normaliser.clip_obs, epsilon=normaliser.epsilon
    )


def read_moments(path: Path) -> Normalisation | None:
    try:
        return moments_of(pickle.loads(path.read_bytes()))
    except LeoGymError:
        raise
    except Exception as error:
        raise LeoGymError(f"cannot read VecNormalize statistics from {path}: {error}") from None


def files_near(agent: Path) -> list[Path]:
    """List the files of statistics beside an agent, and where RL Zoo keeps them."""
    nearby = [*sorted(agent.parent.glob("*.pkl")), *sorted(agent.parent.glob("*/vecnormalize.pkl"))]
    return [path for path in nearby if _holds_statistics(path)]


def find_moments(agent: Path, seen: Any) -> Normalisation | None:
    """Take the file that reproduces the agent's last observation, or is named after it, or can be no other's."""
    files, agents = files_near(agent), {_tag(path): path for path in agent.parent.glob("*.zip")}
    for path in files:
        if _reproduces(path, seen):
            return read_moments(path)
    named = [path for path in files if _tag(path) == _tag(agent) and path.parent == agent.parent]
    free = named or [path for path in files if not _tag(path) or _tag(path) not in agents]
    if len(free) != 1:
        found = f"any of {', '.join(path.name for path in free)} may be" if free else "no file beside it holds"
        raise LeoGymError(f"{agent} was trained under VecNormalize, and {found} its statistics. {HOW_TO_NAME}")
    if not named and len(agents) > 1 and free[0].parent == agent.parent:
        message = f"{agent.name} is run with {free[0].name}, which may belong to another agent there. {HOW_TO_NAME}"
        warnings.warn(message, LeoGymWarning, stacklevel=2)
    return read_moments(free[0])


def _holds_statistics(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return b"VecNormalize" in file.read(300)
    except OSError:
        return False


def _reproduces(path: Path, seen: Any) -> bool:
    try:
        normaliser = pickle.loads(path.read_bytes())
        return np.array_equal(normaliser.normalize_obs(normaliser.old_obs), seen)
    except Exception:
        return False


def _tag(path: Path) -> str:
    """Reduce `rl_model_vecnormalize_100_steps.pkl` and `rl_model_100_steps.zip` to the same."""
    return _FILLER.sub("", path.stem).lower()
