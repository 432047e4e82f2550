"""Where each cell goes if it hands over only when it must. Episodes and the survey of an area both follow this."""

from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._constants import NO_SATELLITE, OUTAGE
from leo_gym.fast.jit import inner, leaf


class Attachment(NamedTuple):
    """Per cell."""

    serving: Ints  # service slot in the last epoch
    last_satellite: Ints  # catalogue number
    home: Ints  # the service slot last chosen
    demand: Floats


@inner
def follow_satellites(cells: Attachment, visible: Bools, satellite_ids: Ints, attached: Bools, default: Ints) -> None:
    """A cell keeps its satellite if it can, else follows its home slot, else joins the slot with the least demand.

    `attached` becomes whether each cell keeps its satellite, and `default` its service slot.
    """
    load = np.zeros(len(visible))
    for cell in range(len(default)):
        slot, last = cells.serving[cell], cells.last_satellite[cell]
        same = slot != OUTAGE and (last == satellite_ids[slot] or last == NO_SATELLITE)
        attached[cell] = same and visible[slot, cell]
        if not attached[cell]:
            slot = cells.home[cell]
        default[cell] = OUTAGE
        if visible[slot, cell]:
            default[cell] = slot
            load[slot] += cells.demand[cell]
    for cell in range(len(default)):
        if default[cell] == OUTAGE:
            default[cell] = _least_loaded(load, visible, cell)
            if default[cell] != OUTAGE:
                load[default[cell]] += cells.demand[cell]


@inner
def find_places(
    cells: Attachment, visible: Bools, sine: Floats, satellite_ids: Ints, max_cells: int, attached: Bools, default: Ints
) -> None:
    """A cell keeps its satellite if it can, else takes the highest that has a free place, else is blocked.

    A cell that was blocked in the last epoch tries again. `attached` and `default` are as in `follow_satellites`.
    """
    taken = np.zeros(len(visible), dtype=np.int64)
    for cell in range(len(default)):
        slot = cells.serving[cell]
        attached[cell] = slot != OUTAGE and cells.last_satellite[cell] == satellite_ids[slot] and visible[slot, cell]
        default[cell] = slot if attached[cell] else OUTAGE
        taken[slot] += attached[cell]
    for cell in range(len(default)):
        if default[cell] == OUTAGE:
            default[cell] = highest_with_place(visible, sine, taken, max_cells, cell)
            taken[default[cell]] += default[cell] != OUTAGE


@leaf
def highest_with_place(visible: Bools, sine: Floats, taken: Ints, max_cells: int, cell: int) -> int:
    """`max_cells` is 0 for no limit."""
    best = OUTAGE
    for slot in range(len(visible)):
        has_place = visible[slot, cell] and (not max_cells or taken[slot] < max_cells)
        if has_place and (best == OUTAGE or sine[slot, cell] > sine[best, cell]):
            best = slot
    return best


@leaf
def is_handover(slot: int, last_satellite: int, satellite_ids: Ints) -> bool:
    """Tell whether going to this service slot changes a cell's satellite (eq. 18). Its first satellite is no change."""
    return slot != OUTAGE and last_satellite != NO_SATELLITE and last_satellite != satellite_ids[slot]


@leaf
def _least_loaded(load: Floats, visible: Bools, cell: int) -> int:
    best = OUTAGE
    for slot in range(len(visible)):
        if visible[slot, cell] and (best == OUTAGE or load[slot] < load[best]):
            best = slot
    return best
