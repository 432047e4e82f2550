"""Algorithm 2 of Sun, Zhu and Peng: beam hopping by a weighted maximum independent set."""

import math
from collections import Counter

import numpy as np

from leo_gym import State, conflict_graph


def plain_hopping(
    state: State, serving: np.ndarray, rng: np.random.Generator, priority: np.ndarray | float = 1.0
) -> np.ndarray:
    """Return the cell that each beam lights in each time slot, by the paper's Algorithm 2. It equals `WmisHopping()`.

    A vertex is a pair (cell, beam). Its weight is the cell's rate times its queue, counted in whole bits and relative
    to the fastest link. Vertices are ranked by their share of their own and their neighbours' weights. Shares within
    2⁻³⁶ tie; then the lower cell, the rarer polarisation and the lower beam come first.
    """
    radio, graph = state.scenario.radio, conflict_graph(state, serving)
    beams = np.full((state.scenario.time.slots_per_epoch, len(state.satellite_ids), radio.beams), -1)
    left_gbit, rate_gbit = state.queue_gbit.copy(), state.link_gbit[serving, np.arange(len(serving))]
    factor = priority * (rate_gbit / max(rate_gbit.max(), 1e-300))
    beams_on = Counter(beam % radio.polarisations for beam in range(radio.beams))
    dark_slots, power = state.dark_slots(serving), 10 ** (state.power_db / 10)  # all 0 and all 1 in the paper

    for time in range(len(beams)):
        # Vertices with an empty queue are inaccessible. The others get a weight w and a weight ratio ρ.
        bits = np.ceil(factor * left_gbit * 1e9) * (time >= dark_slots)
        weight = {(cell, beam): bits[cell] for cell, beam in graph if bits[cell] > 0}
        ratio = {
            vertex: own / (own + sum(weight.get(other, 0) for other in graph[vertex])) for vertex, own in weight.items()
        }
        rank = {
            (cell, beam): (-math.ceil(value * 2**36), cell, beams_on[beam % radio.polarisations], beam)
            for (cell, beam), value in ratio.items()
        }

        # By descending ratio, light each vertex that is still accessible, and make its neighbours inaccessible.
        inaccessible: set[tuple[int, int]] = set()
        headroom = np.full(len(state.satellite_ids), radio.beams + 1e-6)
        for cell, beam in sorted(rank, key=rank.__getitem__):
            if (cell, beam) not in inaccessible and power[cell] <= headroom[serving[cell]]:
                headroom[serving[cell]] -= power[cell]
                beams[time, serving[cell], beam] = cell
                inaccessible.update(graph[cell, beam])
                left_gbit[cell] -= rate_gbit[cell]
    return beams
