"""leo-gym for Stable-Baselines3. Importing this needs the `train` extra."""

from leo_agents.tasks.paper.training.move_policy import MovePolicy
from leo_agents.tasks.paper.training.shared_policy import MaskableSharedPolicy, SharedPolicy
from leo_agents.training.vec_env import LeoVecEnv

__all__ = ["LeoVecEnv", "MaskableSharedPolicy", "MovePolicy", "SharedPolicy"]
