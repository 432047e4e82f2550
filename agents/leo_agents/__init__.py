"""Policies for leo-gym, and the means to compare and train them.

A policy controls the network: it is a rule, an algorithm or a trained agent. `make_policy` makes one, `compare` scores
several on the same episodes, and `sweep` does so as a setting varies. An epoch is one round of scheduling the beams.
`EVALUATION_SEEDS` are the 100 seeds of the episodes that final scores use, and that training never meets.
"""

from leo_agents import tasks  # noqa: F401  (declares the built-in tasks)
from leo_agents.adapters.agent import Agent
from leo_agents.adapters.lookup import make_policy, policy_names
from leo_agents.analysis.results import Results, load_results
from leo_agents.analysis.sweep_results import SweepResults, load_sweep
from leo_agents.policies.base import Policy
from leo_agents.scoring.seeds import EVALUATION_SEEDS
from leo_agents.studies.compare import compare
from leo_agents.studies.sweep import sweep
from leo_agents.task import Task, register_task

__all__ = [
    "EVALUATION_SEEDS",
    "Agent",
    "Policy",
    "Results",
    "SweepResults",
    "Task",
    "compare",
    "load_results",
    "load_sweep",
    "make_policy",
    "policy_names",
    "register_task",
    "sweep",
]
