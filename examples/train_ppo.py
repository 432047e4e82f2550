"""Train stock PPO briefly, and compare it with the reference. It needs the train extra.

This shows the mechanics. For an agent that beats `stay`, see `leo-gym train` in docs/policies.md.
"""

import gymnasium as gym
from stable_baselines3 import PPO

from leo_agents import compare
from leo_gym.wrappers import CompressReward

env = CompressReward(gym.make("LeoBeam-v0", scenario="small"))
PPO("MlpPolicy", env, seed=0).learn(4096).save("ppo_small.zip")

results = compare(["ppo_small.zip"], "small", seeds=3, workers=1)
for policy, row in results.summary().items():
    print(f"{policy:14} mean drift-plus-penalty {row['delta']['mean']:.4f}")
