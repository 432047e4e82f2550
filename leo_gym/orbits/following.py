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
