"""How `leo-gym train` trains on the ids of the paper's task."""

import tomllib
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gymnasium as gym

from leo_agents.adapters.agent_files import AgentCard
from leo_agents.adapters.move_agents import MOVE_ID, move_count
from leo_agents.ids import PAPER_ID, plain_id
from leo_agents.recipe import Recipe
from leo_agents.tasks.paper.weights import BOX_FORMAT, MOVE_FORMAT, load_weights, weights_policy
from leo_gym import LeoGymError
from leo_gym.kit import unknown_name

if TYPE_CHECKING:
    from leo_agents.training.job import Job

BOX, HANDOVER, MOVE, LINK = PAPER_ID, "LeoBeamHandover-v0", MOVE_ID, "LeoBeamLink-v0"

_USUAL_ENV = {"ppo": BOX, "sac": BOX, "maskable-ppo": HANDOVER, "dqn": MOVE, "ars": LINK}
_USUAL_ALGORITHM = {BOX: "ppo", LINK: "ars"}


class PaperRecipe(Recipe):
    def __init__(self) -> None:
        super().__init__(tomllib.loads(Path(__file__).with_name("presets.toml").read_text(encoding="utf-8")))

    def method(self, asked: Mapping[str, Any], edition: int) -> tuple[str, str]:
        """With no choice of method, it is MaskablePPO on LeoBeamMove-v0."""
        env_id = plain_id(asked["env_id"]) if "env_id" in asked else None
        if env_id is None and edition > 1 and not asked.keys() & {"algorithm", "network", "imitate"}:
            env_id = MOVE
        algorithm = asked.get("algorithm", _USUAL_ALGORITHM.get(env_id or BOX, "maskable-ppo"))
        if algorithm not in _USUAL_ENV:
            raise LeoGymError(unknown_name("algorithm", algorithm, _USUAL_ENV))
        env_id = env_id or _USUAL_ENV[algorithm]
        if asked.get("imitate") and env_id == MOVE:
            raise LeoGymError(
                f"--imitate needs {BOX} or {HANDOVER}; a step of {MOVE} spans many of a teacher's decisions"
            )
        return env_id, algorithm

    def scenario(self, env_id: str) -> str | None:
        return "real-link" if env_id == LINK else None

    def rewarded(self, job: "Job", envs: Any) -> Any:
        from leo_gym.wrappers import LearningReward

        return LearningReward(envs, job.preset.get("reward_scale", 1.0))

    def network(self, job: "Job", envs: Any) -> tuple[Any, dict[str, Any]]:
        from leo_agents.tasks.paper.training.move_policy import MovePolicy
        from leo_agents.tasks.paper.training.random_search import LinkPolicy
        from leo_agents.tasks.paper.training.shared_policy import MaskableSharedPolicy, SharedPolicy

        if job.network != "shared":
            return super().network(job, envs)
        if job.env_id == MOVE:
            return MovePolicy, {}
        size = _size(envs.get_attr("unwrapped", 0)[0])
        if job.algorithm == "ars":  # the rule starts at zero by itself
            return LinkPolicy, size | {"n_delta": envs.num_envs // 2, "zero_policy": False}
        return MaskableSharedPolicy if job.algorithm == "maskable-ppo" else SharedPolicy, size

    def trainer_class(self, algorithm: str) -> Any:
        from leo_agents.tasks.paper.training.random_search import PairedSearch

        return PairedSearch if algorithm == "ars" else super().trainer_class(algorithm)

    def resized(self, card: AgentCard, env: gym.Env) -> dict[str, Any]:
        own = {"action_space": gym.spaces.Discrete(move_count(env))} if card.move else _size(env)
        return super().resized(card, env) | own

    def weights(self, card: AgentCard, model: Any) -> dict[str, Any] | None:
        if card.training["network"] != "shared" or card.env_id not in (BOX, MOVE):
            return None
        if card.move:
            return {"format_version": MOVE_FORMAT, **model.policy.arrays(), "interval": card.move.interval}
        return {"format_version": BOX_FORMAT, **model.policy.arrays()}

    def weights_factory(self, path: Path) -> Callable[..., Any]:
        load_weights(path)
        return partial(weights_policy, path)


def _size(env: gym.Env) -> dict[str, Any]:
    layout = env.get_wrapper_attr("layout")
    return {"policy_kwargs": {"cells": layout.cells, "slots": layout.slots}}
