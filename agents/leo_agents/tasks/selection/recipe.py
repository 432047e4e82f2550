"""How `leo-gym train` trains on LeoBeamSelect-v0."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from leo_agents.adapters.agent_files import AgentCard
from leo_agents.recipe import Recipe
from leo_agents.tasks.selection.network import split
from leo_agents.tasks.selection.offers import SELECT_ID
from leo_agents.tasks.selection.weights import FORMAT_VERSION, NetworkPolicy, load_weights

if TYPE_CHECKING:
    from leo_agents.training.job import Job

_SEARCH = {"steps": 24_000, "eval_every": 4_000, "envs": 2, "directions": 8, "horizon": 4, "spread": 0.1}
_SEARCH |= {"learning_rate": 0.15, "decay": True}
_STOCK = {"steps": 30_000, "eval_every": 10_000, "envs": 4, "n_steps": 64, "batch_size": 128, "gamma": 0.8}


class SelectionRecipe(Recipe):
    def __init__(self) -> None:
        stock = {"mlp": _STOCK}
        super().__init__({SELECT_ID: {"ars": {"shared": _SEARCH}, "maskable-ppo": stock, "ppo": stock}})

    def network(self, job: "Job", envs: Any) -> tuple[Any, dict[str, Any]]:
        from leo_agents.tasks.selection.fork_search import SharedScores

        return (SharedScores, {}) if job.network == "shared" else super().network(job, envs)

    def trainer_class(self, algorithm: str) -> Any:
        from leo_agents.tasks.selection.fork_search import ForkSearch

        return ForkSearch if algorithm == "ars" else super().trainer_class(algorithm)

    def saved_factory(self, card: AgentCard, path: Path) -> Callable[..., Any] | None:
        if card.training.get("network") != "shared":
            return None
        return partial(
            NetworkPolicy, weights=self.trainer_class(card.algorithm).load(path, device="cpu").policy.vector()
        )

    def weights(self, card: AgentCard, model: Any) -> dict[str, Any] | None:
        if card.training["network"] != "shared":
            return None
        return {"format_version": FORMAT_VERSION, **split(model.policy.vector())}

    def weights_factory(self, path: Path) -> Callable[..., Any]:
        return partial(NetworkPolicy, weights=load_weights(path))
