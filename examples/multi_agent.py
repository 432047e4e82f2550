"""One agent for each satellite, through PettingZoo. It needs the multiagent extra."""

from leo_gym.multiagent import parallel_move_env

env = parallel_move_env("paper", max_epochs=600)
observations, infos = env.reset(seed=0)
total = 0.0
while env.agents:
    actions = {agent: env.action_space(agent).sample(observations[agent]["action_mask"]) for agent in env.agents}
    observations, rewards, terminations, truncations, infos = env.step(actions)
    total += rewards["slot_0"]
print(f"{env.possible_agents} share a return of {total:.2f}")
