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
    """Return a graph whose edges join the choices of a beam for a cell that cannot be made in the same time slot.

    So a set of nodes with no edge among them is a pattern that the beams may light. A node is `(cell, beam)`. Its
    attributes are `slot`, the cell's service slot; `polarisation`; and `weight`, which is twice the cell's queue times
    what the beam carries in a time slot, in Gbit². An edge has the attribute `constraint`, the paper's number for the
    rule: 10 for one cell lit twice, 12 for one beam used twice, and 14 for too much interference.

    `serving` is each cell's service slot, by default `state.default_serving`.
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
