"""The service slots' coming satellites, worked out once however often they are looked at."""

import copy
import math

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints, joined, map_fields, rows_of
from leo_gym._constants import NO_SATELLITE
from leo_gym.fast.jit import kernel
from leo_gym.orbits.open_sky import OpenTimetable
from leo_gym.orbits.service import Roster, Timetable
from leo_gym.orbits.view import View

LOOK_AHEAD_S = 300.0  # the most time left that is told of a link, or of a satellite with `service_slots = "all"`

_LEAST_EPOCHS, _LEAST_OPEN_FIXES = 256, 20  # propagated at a time


class Itinerary:
    """A timetable's rosters by epoch. It replaces its parts and never changes them, so a shallow copy is a true one.

    The timetable gives one *fix* of the satellites' positions for every `hold` epochs.
    """

    def __init__(self, timetable: Timetable | OpenTimetable, view: View, epoch_s: float, hold: int) -> None:
        self._timetable, self._view, self._epoch_s, self._hold = timetable, view, epoch_s, hold
        self._open, self._ahead = isinstance(timetable, OpenTimetable), math.ceil(LOOK_AHEAD_S / (epoch_s * hold))
        self._known, self._first_fix = timetable.advance(0), 0

    def between(self, first_epoch: int, end_epoch: int) -> Roster:
        """Return the roster from one epoch up to another. Do not change it."""
        first, end = first_epoch // self._hold, -(-end_epoch // self._hold)
        if self._open:
            fixes_left = _run_lengths(self._fixes(first, end + self._ahead).satellite_ids)[: end - first]
            left_s = np.minimum(fixes_left, self._ahead) * self._hold * self._epoch_s
            fixes = self._fixes(first, end)._replace(service_left_s=left_s)
        else:
            fixes = self._fixes(first, end)
        if self._hold == 1:
            return fixes
        rows, late = np.divmod(np.arange(first_epoch, end_epoch), self._hold)
        roster = map_fields(lambda field: field.take(rows - first, axis=0), fixes)
        return roster._replace(service_left_s=np.maximum(roster.service_left_s - late[:, None] * self._epoch_s, 0))

    def visible_left_s(self, epoch: int) -> Floats:
        """(S, C) For how long each slot's present satellite stays visible from each cell, up to `LOOK_AHEAD_S`."""
        first, late = divmod(epoch, self._hold)
        fixes = self._fixes(first, first + self._ahead + 1)
        visible = fixes.visible if fixes.visible.size else self._view.visible(fixes.satellite_ecef_km)
        left_s = (_visible_fixes(fixes.satellite_ids, visible) * self._hold - late) * self._epoch_s
        return np.clip(left_s, 0, LOOK_AHEAD_S)

    def forget_before(self, epoch: int) -> None:
        fix = epoch // self._hold
        self._known, self._first_fix = rows_of(self._known, fix - self._first_fix), fix

    def _fixes(self, first: int, end: int) -> Roster:
        missing = end - self._first_fix - len(self._known.satellite_ids)
        if missing > 0:
            least = _LEAST_OPEN_FIXES if self._open else min(_LEAST_EPOCHS, 2 * _LEAST_EPOCHS // self._hold + 2)
            timetable = copy.copy(self._timetable)
            known = joined(self._known, timetable.advance(max(missing, least)))
            self._timetable, self._known = timetable, known  # together, so that Ctrl-C changes both or neither
        return rows_of(self._known, first - self._first_fix, end - self._first_fix)


@kernel
def _run_lengths(ids: Ints) -> Ints:
    """Count, from each row on, the rows in which a slot keeps its satellite."""
    lengths = np.zeros(ids.shape, dtype=np.int64)
    for row in range(len(ids) - 1, -1, -1):
        for slot in range(ids.shape[1]):
            if ids[row, slot] != NO_SATELLITE:
                stays = row + 1 < len(ids) and ids[row + 1, slot] == ids[row, slot]
                lengths[row, slot] = lengths[row + 1, slot] + 1 if stays else 1
    return lengths


@kernel
def _visible_fixes(ids: Ints, visible: Bools) -> Ints:
    """Count the rows from the first for which each link stays visible."""
    counts = np.zeros(visible.shape[1:], dtype=np.int32)
    for slot in range(ids.shape[1]):
        own = counts[slot]
        for row in range(len(ids)):
            if ids[row, slot] != ids[0, slot] or ids[0, slot] == NO_SATELLITE:
                break
            seen = visible[row, slot]
            for cell in range(len(own)):
                own[cell] += (own[cell] == row) & seen[cell]
    return counts
