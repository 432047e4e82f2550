"""Saved agents: Stable-Baselines3 models, with or without our own entry in their zip, and files of weights."""

import importlib
import json
import warnings
import zipfile
from pathlib import Path
from typing import Any, Literal

import gymnasium as gym
import numpy as np
from pydantic import BaseModel

from leo_agents.policies.base import Policy
from leo_agents.policies.mover import Mover, MoveSettings
from leo_agents.policies.weights import load_weights, weights_policy
from leo_gym import LeoGymError, LeoGymWarning

FORMAT_VERSION = 1
ENTRY = "leo_gym.json"
_CLASSES = {"ppo": "PPO", "sac": "SAC", "td3": "TD3", "a2c": "A2C", "dqn": "DQN", "maskable-ppo": "MaskablePPO"}


class Normalisation(BaseModel):
    """The running moments by which observations were standardised in training."""

    mean: list[float]
    variance: list[float]
    count: float


class AgentCard(BaseModel):
    """What is needed, beside SB3's own entries, to run an agent as it was trained."""

    format_version: int = FORMAT_VERSION
    algorithm: Literal["ppo", "sac", "td3", "a2c", "dqn", "maskable-ppo", "weights"]
    env_id: str = "LeoBeam-v0"
    normalisation: Normalisation | None = None
    move: MoveSettings | None = None  # of an agent of LeoBeamMove-v0
    training: dict[str, Any] = {}


def require_training_extra(purpose: str) -> None:
    try:
        for module in ("torch", "stable_baselines3", "sb3_contrib"):
            importlib.import_module(module)
    except ImportError:
        raise LeoGymError(
            f'{purpose} needs the train extra. In the leo-gym folder, run: pip install ".[train]"'
        ) from None


def model_class(algorithm: str) -> Any:
    return getattr(
        importlib.import_module("sb3_contrib" if algorithm == "maskable-ppo" else "stable_baselines3"),
        _CLASSES[algorithm],
    )


def describe_saved(path: Path) -> AgentCard:
    """Read what kind of agent a file holds, without running any code from it."""
    if path.suffix == ".npz":
        load_weights(path)
        return AgentCard(algorithm="weights")
    try:
        with zipfile.ZipFile(path) as archive:
            if ENTRY not in archive.namelist():
                return _guess_card(json.loads(archive.read("data")))
            card = json.loads(archive.read(ENTRY))
        if card["format_version"] != FORMAT_VERSION:
            raise ValueError(f"its format_version is {card['format_version']}, not {FORMAT_VERSION}")
        return AgentCard.model_validate(card)
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError) as error:
        raise LeoGymError(f"{path} is not a saved agent that this leo-gym can read: {error}") from None


def load_saved(path: Path, env: gym.Env, seed: int | None) -> Policy:
    card = describe_saved(path)
    if card.algorithm == "weights":
        return weights_policy(path, env, seed)
    require_training_extra(f"Loading {path.name}")
    if not card.training and any(path.parent.glob("*[nN]ormali[sz]e*.pkl")):
        warnings.warn(
            f"{path} is run without the VecNormalize file beside it; apply that in a policy of your own",
            LeoGymWarning,
            stacklevel=2,
        )
    agent = Agent(load_model(path, card, env), card, env.unwrapped)
    return Mover(env, seed, agent, card.move) if card.move else ModelPolicy(env, seed, agent)


def load_model(path: Path, card: AgentCard, env: gym.Env) -> Any:
    """Load an SB3 model to act on `env`. Like any SB3 file, it can run code: load only those that you trust."""
    overrides: dict[str, Any] = {"buffer_size": 1, "seed": None}
    layout = env.get_wrapper_attr("_layout")
    if card.training.get("network") == "shared" and card.move:
        overrides |= {"observation_space": layout.space(), "action_space": _move_space(layout)}
    elif card.training.get("network") == "shared":
        overrides |= {"observation_space": env.observation_space, "action_space": env.action_space}
        overrides |= {"policy_kwargs": {"cells": layout.cells, "slots": layout.slots}}
    return model_class(card.algorithm).load(path, device="cpu", custom_objects=overrides)


def _move_space(layout: Any) -> gym.spaces.Discrete:
    return gym.spaces.Discrete(1 + layout.slots * layout.cells)


class Agent:
    """An SB3 model's deterministic action, on observations standardised as in training."""

    def __init__(self, model: Any, card: AgentCard, env: Any) -> None:
        theirs = model.observation_space.shape, _size(model.action_space)
        ours = env.observation_space.shape, _size(_move_space(env._layout) if card.move else env.action_space)
        if theirs != ours:
            raise LeoGymError(
                f"the agent was trained on {card.env_id} with spaces of shapes {theirs}, but this env's are {ours}"
            )
        self._model, self.masked, self._moments = model, card.algorithm == "maskable-ppo", None
        if card.normalisation:
            self._moments = np.array(card.normalisation.mean), np.sqrt(np.array(card.normalisation.variance) + 1e-8)

    def __call__(self, obs: np.ndarray, mask: np.ndarray | None) -> Any:
        if self._moments:
            obs = np.clip((obs - self._moments[0]) / self._moments[1], -10, 10).astype(np.float32)
        return self._model.predict(obs, deterministic=True, **({"action_masks": mask} if self.masked else {}))[0]


def _size(space: Any) -> Any:
    return int(space.n) if isinstance(space, gym.spaces.Discrete) else space.shape


class ModelPolicy(Policy):
    def __init__(self, env: gym.Env, seed: int | None, agent: Agent) -> None:
        super().__init__(env, seed)
        self._agent = agent

    def act(self, obs: np.ndarray) -> Any:
        return self._agent(obs, self.env.get_wrapper_attr("action_masks")() if self._agent.masked else None)


def _guess_card(data: dict[str, Any]) -> AgentCard:
    """Tell a stock SB3 model's algorithm from the settings that it saved."""
    policy_module = data["policy_class"]["__module__"]
    signs = {
        "maskable-ppo": "maskable" in policy_module or "move_policy" in policy_module,
        "sac": ".sac." in policy_module,
        "td3": ".td3." in policy_module,
        "dqn": ".dqn." in policy_module,
    }
    signs |= {"ppo": "clip_range" in data, "a2c": "gae_lambda" in data and "cg_damping" not in data}
    if not any(signs.values()) or "recurrent" in policy_module:
        raise ValueError(f"only {', '.join(_CLASSES.values())} load by path; wrap others as module:callable")
    space, algorithm = data["action_space"], next(name for name, seen in signs.items() if seen)
    if "n" in space:
        return AgentCard.model_validate({"algorithm": algorithm, "env_id": "LeoBeamMove-v0", "move": space})
    env_id = "LeoBeamHandover-v0" if "MultiDiscrete" in space[":type:"] else "LeoBeam-v0"
    return AgentCard.model_validate({"algorithm": algorithm, "env_id": env_id})
