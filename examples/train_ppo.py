"""Train Stable-Baselines3's MaskablePPO, save it and score it. It needs `pip install ".[train]"`.

It prints the gain: how many times lower the agent's cost is than that of `stay`, which never hands a cell over by
choice. This run is too short to learn; docs/train.md has one that does.
"""

from sb3_contrib import MaskablePPO

from leo_agents import compare
from leo_agents.sb3 import LeoVecEnv
from leo_gym.wrappers import LearningReward

envs = LearningReward(LeoVecEnv(8, env_id="LeoBeamMove-v0", scenario="small"))
MaskablePPO("MlpPolicy", envs, n_steps=128, gamma=0.9, seed=0).learn(2048).save("ppo_small.zip")

results = compare(["ppo_small.zip"], "small", seeds=3, workers=1)
print("ppo_small.zip's gain over stay:", results.gain("ppo_small.zip"))
