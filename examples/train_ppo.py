"""Train stock MaskablePPO briefly, and compare it with `stay`. It needs the train extra.

With the README's number of steps, on `hotspot`, the same code beats `stay` several times over.
"""

from sb3_contrib import MaskablePPO

from leo_agents import compare
from leo_agents.sb3 import LeoVecEnv
from leo_gym.wrappers import LearningReward

envs = LearningReward(LeoVecEnv(8, env_id="LeoBeamMove-v0", scenario="small"))
MaskablePPO("MlpPolicy", envs, n_steps=128, gamma=0.9, seed=0).learn(2048).save("ppo_small.zip")

results = compare(["ppo_small.zip"], "small", seeds=3, workers=1)
print("ppo_small.zip's gain over stay:", results.gain("ppo_small.zip"))
