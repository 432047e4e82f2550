"""See which cells can be lit together, as a graph for networkx.

A node stands for lighting one cell with one beam. An edge joins two nodes that may not be chosen in the same time slot,
for example because the beams would interfere. So each independent set of the graph is a feasible time slot.
"""

from collections import Counter

import gymnasium as gym
import networkx as nx

import leo_gym

env = gym.make("LeoBeam-v0")
env.reset(seed=0)
graph = leo_gym.conflict_graph(env.unwrapped.state)

print(graph)
print("edges by constraint:", Counter(constraint for _, _, constraint in graph.edges(data="constraint")))
print("one feasible time slot, as (cell, beam):", sorted(nx.maximal_independent_set(graph, seed=0)))
