"""The path by which agents of earlier releases name their policy."""

from leo_agents.tasks.paper.training.random_search import LinkPolicy

__all__ = ["LinkPolicy"]
