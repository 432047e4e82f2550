"""One agent for each satellite, through PettingZoo. It needs the multiagent extra."""

from leo_gym.multiagent import parallel_env

env = parallel_env("small")
observations, infos = env.reset(seed=0)
total = 0.0
while env.agents:
    actions = {agent: 0.4 * env.action_space(agent).sample() for agent in env.agents}  # gates shut, priorities random
    observations, rewards, terminations, truncations, infos = env.step(actions)
    total += rewards["slot_0"]
print(f"{env.possible_agents} share a return of {total:.2f}")
