"""leo-gym for Stable-Baselines3. Importing this needs the `train` extra."""

from leo_agents.training.vec_env import LeoVecEnv

__all__ = ["LeoVecEnv"]
