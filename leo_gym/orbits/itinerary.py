"""The service slots' coming satellites, worked out once however often they are looked at."""

import copy

from leo_gym._arrays import joined, rows_of
from leo_gym.orbits.service import Roster, Timetable

_LEAST_EPOCHS = 256  # propagated at a time


class Itinerary:
    """A timetable's rosters by epoch. It replaces its parts and never changes them, so a shallow copy is a true one."""

    def __init__(self, timetable: Timetable) -> None:
        self._timetable, self._first_epoch = timetable, 0
        self._known = timetable.advance(0)

    def between(self, first_epoch: int, end_epoch: int) -> Roster:
        """Return views of the roster from one epoch up to another."""
        missing = end_epoch - self._first_epoch - len(self._known.satellite_ids)
        if missing > 0:
            timetable = copy.copy(self._timetable)
            known = joined(self._known, timetable.advance(max(missing, _LEAST_EPOCHS)))
            self._timetable, self._known = timetable, known  # together, so that Ctrl-C changes both or neither
        return rows_of(self._known, first_epoch - self._first_epoch, end_epoch - self._first_epoch)

    def forget_before(self, epoch: int) -> None:
        self._known, self._first_epoch = rows_of(self._known, epoch - self._first_epoch), epoch
