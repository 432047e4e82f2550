"""The handovers that the orbits will force, whatever the actions."""

from bisect import bisect
from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Ints
from leo_gym._constants import NO_SATELLITE
from leo_gym.fast.jit import kernel
from leo_gym.orbits.earth import Sites
from leo_gym.orbits.service import Roster
from leo_gym.orbits.visibility import ServiceRule, may_serve


class Forecast(NamedTuple):
    """The E epochs of a span in which some slot's satellite changes, or comes into or goes out of a cell's view."""

    end_epoch: int
    epochs: list[int]  # (E,)
    forced: Ints  # (E + 1, S, C) running count of the handovers that a cell at home on each slot may be forced to make

    def forced_between(self, epoch: int, end_epoch: int) -> Ints:
        """(S, C) The most handovers that a cell put on a slot in one epoch must make before another."""
        first, last = bisect(self.epochs, epoch), bisect(self.epochs, max(end_epoch - 1, epoch))
        return self.forced[last] - self.forced[first]


def make_forecast(first_epoch: int, roster: Roster, cells: Sites, rule: ServiceRule) -> Forecast:
    """A cell returns home at most once for each change in its view of that slot. While away, any change may move it."""
    shape = (roster.satellite_ids.shape[1], cells.up.shape[1])
    view, rows, forced = np.full(shape, NO_SATELLITE), list[int](), [np.zeros(shape, dtype=np.int64)]
    row = -1
    while True:
        changed = np.zeros(shape, dtype=bool)
        row = _next_change(roster, cells, rule, row + 1, view, changed)
        if row == len(roster.satellite_ids):
            return Forecast(first_epoch + row, [first_epoch + one for one in rows], np.array(forced))
        rows.append(row)
        seen = view != NO_SATELLITE
        forced.append(forced[-1] + ((changed | ~seen) & changed.any(axis=0) & seen.any(axis=0)))


@kernel
def _next_change(roster: Roster, cells: Sites, rule: ServiceRule, first_row: int, view: Ints, changed: Bools) -> int:
    """Find the next row that differs from `view`, the satellite that each cell sees in each slot, and update that."""
    ids, ecef_km, known = roster.satellite_ids, roster.satellite_ecef_km, roster.visible
    for row in range(first_row, len(ids)):
        found = False
        for slot in range(len(view)):
            x, y, z = ecef_km[row, slot, 0], ecef_km[row, slot, 1], ecef_km[row, slot, 2]
            for cell in range(view.shape[1]):
                visible = known[row, slot, cell] if known.size else may_serve(rule, x, y, z, cells, cell)
                seen = ids[row, slot] if visible else NO_SATELLITE
                changed[slot, cell], view[slot, cell] = seen != view[slot, cell], seen
                found |= changed[slot, cell]
        if found:
            return row
    return len(ids)
