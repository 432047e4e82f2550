"""The named policies that run on every task's env."""

from collections.abc import Callable
from typing import NamedTuple

import gymnasium as gym

from leo_agents.policies.base import Policy
from leo_agents.policies.leveller import LoadLeveller
from leo_agents.policies.staged import RandomPolicy


class Baseline(NamedTuple):
    summary: str
    source: str | Callable[[gym.Env, int | None], Policy]  # solvers joined by "+", or a factory


BASELINES = {
    "reference": Baseline(
        "The paper's method: its algorithms for handover, hopping and sharing", "lyapunov+wmis+sparrow"
    ),
    "reference-queues": Baseline(
        "reference, with queue lengths deciding when to hand over", "lyapunov-queues+wmis+sparrow"
    ),
    "reference-tuned": Baseline("reference, with the best settings for its handovers", "lyapunov-tuned+wmis+sparrow"),
    "stay": Baseline("Schedules the beams well, but never hands a cell over by choice", "stay+wmis+greedy"),
    "load-leveller": Baseline("stay, with a move now and then that evens the satellites' loads", LoadLeveller),
    "random": Baseline("Uniform draws from the env's action space", RandomPolicy),
    "load-balance": Baseline("reference, with handover to the least loaded satellite", "load-balance+wmis+sparrow"),
    "entropy": Baseline("reference, with handover by load, time left and elevation", "entropy+wmis+sparrow"),
    "greedy-hopping": Baseline("reference, with the longest queues lit first", "lyapunov+greedy+sparrow"),
    "highs-hopping": Baseline("reference, with hopping planned by the optimiser HiGHS", "lyapunov+highs+sparrow"),
    "greedy-sharing": Baseline("reference, with greedy sharing", "lyapunov+wmis+greedy"),
    "genetic-sharing": Baseline("reference, with sharing by a genetic algorithm", "lyapunov+wmis+genetic"),
    "round-robin": Baseline("stay, with cells lit in turn", "stay+round-robin+greedy"),
    "oldest-first": Baseline("stay, with the oldest data served first", "stay+oldest-first+greedy"),
    "proportional-fair": Baseline("stay, with proportional fair hopping", "stay+proportional-fair+greedy"),
    "max-weight": Baseline("stay, with the greatest queue times rate served first", "stay+max-weight+greedy"),
    "random-cells": Baseline("stay, with cells lit at random", "stay+random-cells+greedy"),
    "highest-elevation": Baseline("stay, with handover to the highest satellite", "highest-elevation+wmis+greedy"),
    "longest-service": Baseline(
        "stay, with handover to the satellite that stays longest", "longest-service+wmis+greedy"
    ),
    "highest-elevation-balanced": Baseline(
        "highest-elevation, among the satellites with room", "highest-elevation-balanced+wmis+greedy"
    ),
    "longest-service-balanced": Baseline(
        "longest-service, among the satellites with room", "longest-service-balanced+wmis+greedy"
    ),
    "demand-matched": Baseline("stay, with power matched to each queue, not equal", "stay+wmis+greedy+demand-matched"),
}

# Baselines of a few lines, with no model of the future and no training. Our own policies are judged against the best.
SIMPLE_RULES = (
    "stay",
    "load-leveller",
    "load-balance",
    "entropy",
    "highest-elevation",
    "longest-service",
    "highest-elevation-balanced",
    "longest-service-balanced",
    "round-robin",
    "oldest-first",
    "proportional-fair",
    "max-weight",
    "random-cells",
    "demand-matched",
)
