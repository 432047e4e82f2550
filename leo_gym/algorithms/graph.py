"""The paper's conflict graph, as a networkx graph."""

from itertools import combinations, product
from typing import TYPE_CHECKING

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._constants import OUTAGE
from leo_gym.sim.state import State

if TYPE_CHECKING:
    import networkx as nx


def conflict_graph(state: State, serving: np.ndarray | None = None) -> "nx.Graph":
    """Return the conflict graph of the epoch's first time slot; its independent sets are the feasible time slots.

    A node is `(cell, beam)`, with the attributes `slot`, `polarisation` and `weight` (eq. 34, in Gbit²). An edge has
    the attribute `constraint`: 10 for one cell twice, 12 for one beam twice, 14 for interference. `serving` defaults
    to `state.default_serving`.
    """
    serving = state._checked_serving(state.default_serving if serving is None else serving)
    weight = 2 * state.link_gbit[serving, np.arange(len(serving))] * state.queue_gbit
    return build_graph(serving, state.conflicts(serving), weight, state._model.beams, state._model.polarisations)


def build_graph(serving: Ints, conflict: Bools, weight: Floats, beams: int, polarisations: int) -> "nx.Graph":
    import networkx as nx

    graph, cells = nx.Graph(), np.flatnonzero(serving != OUTAGE).tolist()
    for cell, beam in product(cells, range(beams)):
        graph.add_node(
            (cell, beam), slot=int(serving[cell]), polarisation=beam % polarisations, weight=float(weight[cell])
        )
    same_polarisation = [pair for pair in product(range(beams), repeat=2) if (pair[0] - pair[1]) % polarisations == 0]
    for cell, other in combinations(cells, 2):
        if conflict[cell, other]:
            graph.add_edges_from((((cell, one), (other, two)) for one, two in same_polarisation), constraint=14)
        if serving[cell] == serving[other]:
            graph.add_edges_from((((cell, beam), (other, beam)) for beam in range(beams)), constraint=12)
    for cell in cells:
        graph.add_edges_from(combinations([(cell, beam) for beam in range(beams)], 2), constraint=10)
    return graph
