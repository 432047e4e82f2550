"""What every policy has."""

from abc import ABC, abstractmethod
from numbers import Integral
from typing import Any

import gymnasium as gym
import numpy as np

from leo_gym import Decision, LeoGymError, State
from leo_gym.kit import LeoEnv

_POLICY_STREAM = 0x706F6C  # keeps a policy's draws apart from those of an env with the same seed


class Policy(ABC):
    """A controller for one env. Subclass it and write `act`.

    There you can read `self.state` and `self.env`, the env without its wrappers. Draw any random numbers from
    `self.rng`, which `seed` fixes.
    """

    def __init__(self, env: gym.Env, seed: int | None = 0) -> None:
        unwrapped = getattr(env, "unwrapped", None)
        if not isinstance(unwrapped, LeoEnv):
            raise LeoGymError(f"a policy needs one leo-gym env from gym.make, not {type(env).__name__}")
        if seed is not None and not (isinstance(seed, Integral) and seed >= 0):
            raise LeoGymError(f"seed must be a whole number from 0, not {seed!r}")
        self.env, self._seed = unwrapped, seed
        self._restart_stream()
        self._last_asked: tuple[State, np.ndarray] | None = None

    @property
    def state(self) -> State:
        """The queues, satellites and links that the env's next step acts on."""
        return self.env.state

    @abstractmethod
    def act(self, obs: np.ndarray) -> Any:
        """Return what to pass to the env's next step: an action of its space, or a whole schedule as a `Decision`."""

    def reset(self) -> None:
        """Forget the last episode and restart the random stream."""
        self._restart_stream()

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
        **_: Any,
    ) -> tuple[Any, Any]:
        """Act as a Stable-Baselines3 model does, on one observation or on a batch of one."""
        observation = np.asarray(observation)
        if observation.ndim == 2 and len(observation) != 1:
            raise LeoGymError(f"this policy reads the state of one env, but got {len(observation)} observations")
        self._check_same_env(observation.ravel())
        if episode_start is not None and np.any(episode_start):
            self.reset()
        action = self.act(observation.ravel())
        if observation.ndim == 1:
            return action, state
        return np.array([action], dtype=object if isinstance(action, Decision | dict) else None), state

    def _restart_stream(self) -> None:
        self.rng = np.random.default_rng(None if self._seed is None else [_POLICY_STREAM, self._seed])

    def _check_same_env(self, observation: np.ndarray) -> None:
        last, self._last_asked = self._last_asked, (self.state, observation.copy())
        if last and last[0] is self.state and not np.array_equal(last[1], observation):
            raise LeoGymError(
                "the observation changed but this policy's env did not; run the policy on the env it was made for"
            )
