"""How `leo-gym train` trains on a task. Nothing here needs torch until a method that makes a model is called."""

import importlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gymnasium as gym

from leo_agents.ids import env_class, plain_id
from leo_gym import LeoGymError
from leo_gym.kit import unknown_name

if TYPE_CHECKING:
    from leo_agents.adapters.agent_files import AgentCard
    from leo_agents.training.job import Job

Presets = Mapping[str, Mapping[str, Mapping[str, Any]]]  # by algorithm and network; the first of each is the default

_CLASSES = {"ppo": "PPO", "sac": "SAC", "td3": "TD3", "a2c": "A2C", "dqn": "DQN"}
_CONTRIB_CLASSES = {"maskable-ppo": "MaskablePPO", "recurrent-ppo": "RecurrentPPO", "ars": "ARS"}
_STOCK = {
    "steps": 100_000,
    "eval_every": 25_000,
    "envs": 8,
    "n_steps": 128,
    "batch_size": 256,
    "gamma": 0.9,
    "learning_rate": 3e-4,
}


def model_class(algorithm: str) -> Any:
    if algorithm in _CONTRIB_CLASSES:
        return getattr(importlib.import_module("sb3_contrib"), _CONTRIB_CLASSES[algorithm])
    return getattr(importlib.import_module("stable_baselines3"), _CLASSES[algorithm])


class Recipe:
    """Stock PPO with an MLP on the env's own reward, or MaskablePPO if it has masks. A built-in task subclasses it.

    Args:
        presets: Settings by id, algorithm and network, in place of the stock ones. `Job` lists their keys.
        changes: Settings to change in the stock ones.

    Attributes:
        forms: Each choice of the env's arguments that gives it other spaces. A model's spaces tell which it needs.
    """

    forms: Sequence[Mapping[str, Any]] = ()

    def __init__(self, presets: Mapping[str, Presets] | None = None, changes: Mapping[str, Any] | None = None) -> None:
        self._presets, self._changes = presets, dict(changes or {})

    def presets(self, env_id: str) -> Presets:
        name = plain_id(env_id)
        if self._presets is None:
            algorithms = ("maskable-ppo", "ppo") if hasattr(env_class(name), "action_masks") else ("ppo",)
            return {algorithm: {"mlp": _STOCK | self._changes} for algorithm in algorithms}
        if name not in self._presets:
            raise LeoGymError(unknown_name("env to train on", name, self._presets))
        return self._presets[name]

    def method(self, asked: Mapping[str, Any], edition: int) -> tuple[str, str]:
        """Return the id and the algorithm, from those fields of a `Job` that the user gave."""
        return asked["env_id"], asked.get("algorithm") or next(iter(self.presets(asked["env_id"])))

    def scenario(self, env_id: str) -> str | None:
        """Name the scenario to train on, if it is not the task's."""
        return None

    def rewarded(self, job: "Job", envs: Any) -> Any:
        """Wrap the vector env, to learn from another reward than its own."""
        return envs

    def network(self, job: "Job", envs: Any) -> tuple[Any, dict[str, Any]]:
        """Return the policy's class for Stable-Baselines3, and more arguments for the algorithm."""
        return "MlpPolicy", {}

    def trainer_class(self, algorithm: str) -> Any:
        return model_class(algorithm)

    def resized(self, card: "AgentCard", env: gym.Env) -> dict[str, Any]:
        """Return what to replace in a saved agent with a shared network, so that it runs at this env's size."""
        return {"observation_space": env.unwrapped.observation_space, "action_space": env.unwrapped.action_space}

    def saved_factory(self, card: "AgentCard", path: Path) -> Callable[..., Any] | None:
        """Return what makes a saved agent's policy from `(env, seed)`, if it does not act through `predict`."""
        return None

    def weights(self, card: "AgentCard", model: Any) -> dict[str, Any] | None:
        """Return the arrays for weights.npz, with their `format_version`, if the network runs without torch."""
        return None

    def weights_factory(self, path: Path) -> Callable[..., Any]:
        """Check a file of weights, and return what makes its policy from `(env, seed)`."""
        raise LeoGymError(f"{path} is of a task that has no files of weights")
