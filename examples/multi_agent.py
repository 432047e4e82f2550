"""One agent for each serving satellite, through PettingZoo. It needs `pip install ".[multiagent]"`.

In each step, an agent may take one cell over from another satellite. Here they choose at random among allowed moves.
"""

from leo_gym.multiagent import parallel_move_env

env = parallel_move_env("paper", max_epochs=600)
observations, infos = env.reset(seed=0)
total = 0.0
while env.agents:
    actions = {agent: env.action_space(agent).sample(observations[agent]["action_mask"]) for agent in env.agents}
    observations, rewards, terminations, truncations, infos = env.step(actions)
    total += rewards["slot_0"]
print(f"{env.possible_agents} share a return of {total:.2f}")
