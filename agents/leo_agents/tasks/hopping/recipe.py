"""How `leo-gym train` trains on LeoBeamHop-v0."""

import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gymnasium as gym

from leo_agents.adapters.agent_files import AgentCard
from leo_agents.recipe import Recipe
from leo_agents.tasks.hopping.weights import FORMAT_VERSION, load_weights, weights_policy

if TYPE_CHECKING:
    from leo_agents.training.job import Job


class HoppingRecipe(Recipe):
    forms = tuple({"one_beam": one, "queue_by_age": by_age} for by_age in (False, True) for one in (False, True))

    def __init__(self) -> None:
        super().__init__(tomllib.loads(Path(__file__).with_name("presets.toml").read_text(encoding="utf-8")))

    def network(self, job: "Job", envs: Any) -> tuple[Any, dict[str, Any]]:
        from leo_agents.tasks.hopping.cell_policy import CellPolicy

        if job.network != "shared":
            return super().network(job, envs)
        features = [name for name, _ in envs.get_attr("layout", 0)[0].columns]
        return CellPolicy, {"policy_kwargs": {"features": features}}

    def resized(self, card: AgentCard, env: gym.Env) -> dict[str, Any]:
        return super().resized(card, env) | {"action_space": gym.spaces.Discrete(env.get_wrapper_attr("layout").cells)}

    def weights(self, card: AgentCard, model: Any) -> dict[str, Any] | None:
        if card.training["network"] != "shared":
            return None
        return {"format_version": FORMAT_VERSION, **model.policy.arrays()}

    def weights_factory(self, path: Path) -> Callable[..., Any]:
        load_weights(path)
        return partial(weights_policy, path)
