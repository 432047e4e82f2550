"""Service slots for `service_slots = "all"`: every satellite holds one for as long as it is high enough over a cell."""

import copy
import math
import warnings
from datetime import datetime
from functools import lru_cache

import numpy as np

from leo_gym._arrays import Bools, Ints
from leo_gym._constants import NO_SATELLITE
from leo_gym.errors import LeoGymWarning
from leo_gym.fast.jit import kernel
from leo_gym.orbits.earth import Sites
from leo_gym.orbits.propagation import Clock, Fleet
from leo_gym.orbits.screening import Screen
from leo_gym.orbits.service import Roster, empty_roster
from leo_gym.orbits.survey import Survey, spread_seconds
from leo_gym.orbits.view import View
from leo_gym.orbits.visibility import Horizon, cells_seen, service_rule

_CHUNK_S = 45.0  # propagated at a time; the longer, the more satellites that never come into view
_SAMPLE_STATES = 300_000
_SURVEY_STARTS, _LEAST_SURVEY_STEP_S = 8, 5.0


def slots_for_all(fleet: Fleet, start: datetime, view: View) -> int:
    """Return how many service slots hold all satellites in view: the most at sampled times of a day, and a margin."""
    return _slots_for_all(fleet, start, np.array(view.cells).tobytes(), view.min_elevation_deg)


@lru_cache(maxsize=8)
def _slots_for_all(fleet: Fleet, start: datetime, cell_bytes: bytes, min_elevation_deg: float) -> int:
    cells = Sites(*np.frombuffer(cell_bytes).reshape(2, 3, -1).copy())
    horizon, rule, most = Horizon(cells, min_elevation_deg), service_rule(min_elevation_deg), 0
    seconds = spread_seconds(86400, int(np.clip(_SAMPLE_STATES // len(fleet), 8, 100)))
    for position_km in fleet.positions_km(Clock.at(start), seconds).swapaxes(0, 1):
        near_km = position_km[horizon.within_reach(position_km, fleet.apogee_radius_km, 0)]
        most = max(most, int(np.count_nonzero(cells_seen(np.ascontiguousarray(near_km[:, None]), cells, rule))))
    return min(most + 4 + math.ceil(4 * math.sqrt(most)), len(fleet))


class OpenTimetable:
    """Fills the service slots from a starting time on. It leaves `service_left_s` at 0, for `Itinerary` to fill."""

    def __init__(self, fleet: Fleet, clock: Clock, view: View, slots: int, epoch_s: float) -> None:
        self._fleet, self._clock, self._view, self._epoch_s = fleet, clock, view, epoch_s
        self._screen, self._held, self._epoch = Screen(fleet, clock, view), np.full(slots, NO_SATELLITE), 0

    def __copy__(self) -> "OpenTimetable":
        twin = object.__new__(OpenTimetable)
        vars(twin).update(vars(self))
        twin._screen, twin._held = copy.copy(self._screen), self._held.copy()
        return twin

    def advance(self, epochs: int) -> Roster:
        """Return the roster of the next epochs."""
        roster, chunk = empty_roster(epochs, len(self._held)), math.ceil(_CHUNK_S / self._epoch_s)
        for first in range(0, epochs, chunk):
            seconds = (self._epoch + np.arange(first, min(first + chunk, epochs))) * self._epoch_s
            near = self._screen.candidates(seconds[0], seconds[-1])
            position_km = self._fleet.positions_km(self._clock, seconds, near)
            up = cells_seen(position_km, self._view.cells, self._view.rule) > 0
            seats = _seat(numbers := self._fleet.numbers[near], up, self._held)
            time, slot = np.nonzero(seats >= 0)
            roster.satellite_ids[first + time, slot] = numbers[seats[time, slot]]
            roster.satellite_ecef_km[first + time, slot] = position_km[seats[time, slot], time]
        self._epoch += epochs
        return roster._replace(visible=self._view.visible(roster.satellite_ecef_km))


def survey_all(fleet: Fleet, view: View, slots: int, starts: list[datetime], step_s: float, steps: int) -> Survey:
    """Follow cells that keep each satellite until it is lost and then take the highest, with no limit on places."""
    span_s, unseen, handovers, satellites = step_s * steps, [], [], []
    steps = min(steps, math.ceil(span_s / _LEAST_SURVEY_STEP_S))
    for start in starts[:_SURVEY_STARTS]:
        roster = OpenTimetable(fleet, Clock.at(start), view, slots, span_s / steps).advance(steps)
        unseen.append(1 - roster.visible.any(axis=1).mean(axis=0))
        handovers.append(_count_losses(roster, view.cells) / span_s)
        satellites.append(roster.visible.any(axis=2).sum(axis=1).mean())
    return Survey(np.mean(unseen, axis=0), np.mean(handovers, axis=0), float(np.mean(satellites)))


def _count_losses(roster: Roster, cells: Sites) -> Ints:
    every = np.arange(cells.up.shape[1])
    slot, held, count = 0 * every, np.full(len(every), NO_SATELLITE), 0 * every
    for ids, position_km, _, visible in zip(*roster, strict=True):
        lost = np.flatnonzero(~(visible[slot, every] & (ids[slot] == held)) & visible.any(axis=0))
        sight_km = position_km[:, :, None] - cells.ecef_km[:, lost]
        sine = (sight_km * cells.up[:, lost]).sum(axis=1) / np.linalg.norm(sight_km, axis=1)
        slot[lost] = np.where(visible[:, lost], sine, -1).argmax(axis=0)
        count[lost] += (held[lost] != NO_SATELLITE) & (held[lost] != ids[slot[lost]])
        held[lost] = ids[slot[lost]]
    return count


def _seat(numbers: Ints, up: Bools, held: Ints) -> Ints:
    """Return each slot's satellite (times, S), as an index into `numbers` or −1. `held` goes on to the last time."""
    seats = np.full((up.shape[1], len(held)), -1)
    if not _fill_seats(_places(numbers, held), up, seats):
        message = f"more than {len(held)} satellites are in view, so the last to rise wait for a service slot"
        warnings.warn(message, LeoGymWarning, stacklevel=2)
    held[:] = np.append(numbers, NO_SATELLITE)[seats[-1]]
    return seats


def _places(numbers: Ints, wanted: Ints) -> Ints:
    """Return where each wanted number is, or −1."""
    place_of = {number: place for place, number in enumerate(numbers.tolist())}
    return np.array([place_of.get(number, -1) for number in wanted.tolist()], dtype=np.int64)


@kernel
def _fill_seats(before: Ints, up: Bools, seats: Ints) -> bool:
    """A satellite keeps its slot while it is up, and one that rises takes the first free one. Tell if all found one."""
    enough = True
    for time in range(len(seats)):
        seated, free = np.zeros(len(up), dtype=np.bool_), 0
        for slot, satellite in enumerate(seats[time - 1] if time else before):
            if satellite >= 0 and up[satellite, time]:
                seats[time, slot], seated[satellite] = satellite, True
        for satellite in range(len(up)):
            if up[satellite, time] and not seated[satellite]:
                while free < len(before) and seats[time, free] >= 0:
                    free += 1
                if free < len(before):
                    seats[time, free] = satellite
                enough &= free < len(before)
    return enough
