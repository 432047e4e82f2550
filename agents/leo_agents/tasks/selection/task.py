"""The declaration of the task of satellite selection."""

from collections.abc import Callable

from leo_agents.policies.base import Policy
from leo_agents.task import Task
from leo_agents.tasks.selection import rules
from leo_agents.tasks.selection.offers import SELECT_ID
from leo_agents.tasks.selection.planning import Assignment, Planner
from leo_agents.tasks.selection.recipe import SelectionRecipe
from leo_agents.tasks.selection.weights import learned

_RULES: dict[str, Callable[..., Policy]] = {
    "stay": rules.Stay,
    "highest-elevation-balanced": rules.highest_elevation_balanced,
    "longest-service-balanced": rules.longest_service_balanced,
    "always-highest": rules.always_highest,
    "least-loaded": rules.least_loaded,
}

SELECTION = Task(
    SELECT_ID,
    other_ids=("parallel_select_env",),
    policies=_RULES | {"assignment": Assignment, "planner": Planner, "learned": learned},
    inherits=("random",),
    baselines=("least-loaded", "stay"),
    simple_rules=tuple(_RULES),
    reward_options=("handover_cost", "step_s"),
    recipe=SelectionRecipe(),
)
