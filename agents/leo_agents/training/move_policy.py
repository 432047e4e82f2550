"""The path by which agents of earlier releases name their policy."""

from leo_agents.tasks.paper.training.move_policy import MovePolicy

__all__ = ["MovePolicy"]
