"""The declaration of the beam-hopping task."""

import gymnasium as gym

from leo_agents.policies.base import Policy
from leo_agents.policies.staged import StagedPolicy
from leo_agents.task import Task
from leo_agents.tasks.hopping.recipe import HoppingRecipe
from leo_agents.tasks.hopping.searches import BestPattern, GeneticHopping
from leo_agents.tasks.hopping.weights import HOP_ID, learned

_SHARED_RULES = ("stay", "random-cells", "round-robin", "oldest-first", "proportional-fair", "max-weight")


def longest_queue(env: gym.Env, seed: int | None = 0) -> Policy:
    """stay, with the longest queues served first."""
    return StagedPolicy(env, seed, "stay", "greedy", "greedy")


HOPPING = Task(
    HOP_ID,
    other_ids=("parallel_hop_env",),
    policies={
        "longest-queue": longest_queue,
        "genetic-hopping": GeneticHopping,
        "best-pattern": BestPattern,
        "learned": learned,
    },
    inherits=(*_SHARED_RULES, "random"),
    baselines=("best-pattern", "longest-queue", "oldest-first"),
    simple_rules=(*_SHARED_RULES, "longest-queue"),
    reward_options=("throughput_weight",),
    recipe=HoppingRecipe(),
)
