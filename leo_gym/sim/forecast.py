"""The handovers that the orbits will force, whatever the actions."""

from bisect import bisect
from dataclasses import dataclass

import numpy as np

from leo_gym._arrays import Bools, Ints
from leo_gym._constants import NO_SATELLITE
from leo_gym.fast.jit import kernel
from leo_gym.orbits.earth import Sites
from leo_gym.orbits.service import Roster
from leo_gym.orbits.visibility import ServiceRule, may_serve


@dataclass(frozen=True)
class _Change:
    """An epoch in which a slot's satellite changes, or comes into or goes out of view, for some cells."""

    cells: Ints  # (n,) those of them that still see a satellite
    forces: np.ndarray  # (S, n) as bits along the rows: whether such a cell, at home on the slot, may have to move


class Forecast:
    """The changes in a span of epochs. A cell returns home at most once for each change in its view of that slot.

    While it is away, any change may move it.
    """

    def __init__(self, first_epoch: int, roster: Roster, cells: Sites, rule: ServiceRule) -> None:
        self.end_epoch = first_epoch + len(roster.satellite_ids)
        self._epochs, self._changes = list[int](), list[_Change]()
        view, row = np.full((roster.satellite_ids.shape[1], cells.up.shape[1]), NO_SATELLITE), -1
        changed = np.zeros(view.shape, dtype=bool)
        while (row := _next_change(roster, cells, rule, row + 1, view, changed)) < len(roster.satellite_ids):
            unseen = view == NO_SATELLITE
            touched = np.flatnonzero(changed.any(axis=0) & ~unseen.all(axis=0))
            self._epochs.append(first_epoch + row)
            self._changes.append(_Change(touched, np.packbits((changed | unseen)[:, touched], axis=1)))
        self._window = 0, 0, np.zeros(view.shape, dtype=np.int64)

    def forced_between(self, epoch: int, end_epoch: int) -> Ints:
        """(S, C) The most handovers that a cell put on a slot in one epoch must make before another. Do not change it.

        The last answer is kept, so only the changes that enter or leave the window are counted.
        """
        first, last = bisect(self._epochs, epoch), bisect(self._epochs, max(end_epoch - 1, epoch))
        old_first, old_last, forced = self._window
        if (first, last) != (old_first, old_last):
            forced = forced + self._total(old_last, last) - self._total(old_first, first)
            self._window = first, last, forced
        return forced

    def _total(self, start: int, stop: int) -> Ints:
        """Sum the changes from one index up to another. The sum is negative if they run backwards."""
        total = np.zeros(self._window[2].shape[::-1], dtype=np.int64)
        for change in self._changes[min(start, stop) : max(start, stop)]:
            total[change.cells] += np.unpackbits(change.forces, axis=1, count=len(change.cells)).T
        return np.ascontiguousarray(total.T) * np.sign(stop - start)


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
