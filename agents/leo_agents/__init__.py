"""Policies for leo-gym, and the means to compare and train them."""

from leo_agents.evaluation.compare import compare
from leo_agents.evaluation.results import Results, load_results
from leo_agents.evaluation.seeds import EVALUATION_SEEDS
from leo_agents.evaluation.sweep_results import SweepResults, load_sweep
from leo_agents.experiments.sweep import sweep
from leo_agents.policies.agent import Agent
from leo_agents.policies.base import Policy
from leo_agents.policies.registry import make_policy, policy_names

__all__ = [
    "EVALUATION_SEEDS",
    "Agent",
    "Policy",
    "Results",
    "SweepResults",
    "compare",
    "load_results",
    "load_sweep",
    "make_policy",
    "policy_names",
    "sweep",
]
