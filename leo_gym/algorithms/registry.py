"""The solvers by name."""

from collections.abc import Callable
from typing import Any

from leo_gym.algorithms.genetic import GeneticSharing
from leo_gym.algorithms.handover import LyapunovHandover
from leo_gym.algorithms.highs import HighsHopping
from leo_gym.algorithms.hopping import GreedyHopping, WmisHopping
from leo_gym.algorithms.placement import (
    BalancedElevationHandover,
    BalancedServiceHandover,
    EntropyHandover,
    HighestElevationHandover,
    LoadBalanceHandover,
    LongestServiceHandover,
    StayHandover,
)
from leo_gym.algorithms.plain.handover import plain_handover
from leo_gym.algorithms.plain.hopping import plain_hopping
from leo_gym.algorithms.plain.sharing import plain_sharing
from leo_gym.algorithms.power import DemandMatchedPower, EqualPower
from leo_gym.algorithms.schedulers import (
    MaxWeightHopping,
    OldestFirstHopping,
    ProportionalFairHopping,
    RandomHopping,
    RoundRobinHopping,
)
from leo_gym.algorithms.sharing import GreedySharing
from leo_gym.algorithms.sparrow import SparrowSharing
from leo_gym.errors import LeoGymError, unknown_name

SOLVERS: dict[str, dict[str, Callable[..., Any]]] = {
    "handover": {
        "lyapunov": LyapunovHandover(),
        "lyapunov-imbalanced": LyapunovHandover(trigger="imbalanced"),
        "lyapunov-either": LyapunovHandover(trigger="either"),
        "lyapunov-queues": LyapunovHandover(trigger_load="queues"),
        "lyapunov-tuned": LyapunovHandover(
            trigger="either", swap_load="arrivals", utilisation_threshold=0, imbalance_threshold=1.5, random_moves=0
        ),
        "load-balance": LoadBalanceHandover(),
        "entropy": EntropyHandover(),
        "stay": StayHandover(),
        "highest-elevation": HighestElevationHandover(),
        "longest-service": LongestServiceHandover(),
        "highest-elevation-balanced": BalancedElevationHandover(),
        "longest-service-balanced": BalancedServiceHandover(),
        "lyapunov-plain": plain_handover,
    },
    "hopping": {
        "wmis": WmisHopping(),
        "greedy": GreedyHopping(),
        "highs": HighsHopping(),
        "round-robin": RoundRobinHopping(),
        "oldest-first": OldestFirstHopping(),
        "proportional-fair": ProportionalFairHopping(),
        "max-weight": MaxWeightHopping(),
        "random-cells": RandomHopping(),
        "wmis-plain": plain_hopping,
    },
    "sharing": {
        "sparrow": SparrowSharing(),
        "sparrow-alone": SparrowSharing(final_pass=False),
        "greedy": GreedySharing(),
        "genetic": GeneticSharing(),
        "genetic-alone": GeneticSharing(final_pass=False),
        "sparrow-plain": plain_sharing,
    },
    "power": {"equal": EqualPower(), "demand-matched": DemandMatchedPower()},
}


def find_solver(stage: str, solver: str | Callable[..., Any]) -> Callable[..., Any]:
    """Return the solver of this name for "handover", "hopping", "sharing" or "power". A callable passes through."""
    if isinstance(solver, type):
        raise LeoGymError(f"the {stage} solver must be an instance: write {solver.__name__}()")
    if callable(solver):
        return solver
    if not isinstance(solver, str) or solver not in SOLVERS[stage]:
        raise LeoGymError(unknown_name(f"{stage} solver", solver, SOLVERS[stage]))
    return SOLVERS[stage][solver]


def solver_names() -> dict[str, list[str]]:
    """List the built-in solvers of each stage, in the order in which a policy's name joins them."""
    return {stage: list(solvers) for stage, solvers in SOLVERS.items()}
