"""Run the paper's method for 500 steps of 0.2 s, and look at the state.

The reward is minus a cost, which counts data left waiting, capacity wasted, and handovers between satellites.
"""

import gymnasium as gym

import leo_gym  # noqa: F401  (registers the ids)
from leo_agents import make_policy

env = gym.make("LeoBeam-v0", max_epochs=500)
policy = make_policy("reference", env, seed=0)
obs, info = env.reset(seed=0)
total, handovers, truncated = 0.0, 0, False
while not truncated:
    obs, reward, terminated, truncated, info = env.step(policy.act(obs))
    total, handovers = total - reward, handovers + info["handover"].sum()

state = env.unwrapped.state
print(f"mean cost {total / 500:.4f}, with {handovers} handovers")
print(
    f"at {state.time:%H:%M:%S} UTC, satellites {state.satellite_ids} serve {state.queue_gbit.sum():.2f} Gbit of queues"
)
print("queue feature by cell:", env.unwrapped.named(obs)["queue"].round(2))
