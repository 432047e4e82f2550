"""The path by which agents of earlier releases name their policy."""

from leo_agents.tasks.paper.training.shared_policy import MaskableSharedPolicy, SharedPolicy

__all__ = ["MaskableSharedPolicy", "SharedPolicy"]
