"""Service slots: the S satellites that serve the area, epoch by epoch. They depend on the orbits alone.

A slot keeps its satellite while that sees the slot's whole zone. Then it takes the free satellite that will see the
zone longest. Where none sees all of it, the slot makes do with the one that sees most, until a better one comes.
"""

import copy
from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._constants import NO_SATELLITE
from leo_gym.orbits.propagation import Clock, Fleet
from leo_gym.orbits.screening import Screen
from leo_gym.orbits.view import ZoneView

_LOOK_AHEAD_S = 3600.0
_SAMPLES = 16
_SEARCH_EPOCHS = 128  # propagated at a time while a slot is on the look-out


class Roster(NamedTuple):
    """The satellites in the service slots over N epochs."""

    satellite_ids: Ints  # (N, S) catalogue number, −1 for an empty slot
    satellite_ecef_km: Floats  # (N, S, 3), zero for an empty slot
    service_left_s: Floats  # (N, S) until the satellite leaves its slot
    visible: Bools  # (N, S, C); or (N, 0, 0), which leaves it to the step to compare elevations


def empty_roster(epochs: int, slots: int) -> Roster:
    ids, visible = np.full((epochs, slots), NO_SATELLITE), np.zeros((epochs, 0, 0), dtype=bool)
    return Roster(ids, np.zeros((epochs, slots, 3)), np.zeros((epochs, slots)), visible)


class _Block(NamedTuple):
    first_epoch: int
    satellites: Ints  # (n,) index into the fleet, ascending
    position_km: Floats  # (n, N, 3)
    seen: Ints  # (zones, n, N) cells of the zone in view


class Timetable:
    """Fills the service slots from a starting time on."""

    def __init__(self, fleet: Fleet, clock: Clock, zones: ZoneView, epoch_s: float) -> None:
        self._fleet, self._clock, self._zones, self._epoch_s = fleet, clock, zones, epoch_s
        self._screen, self._epoch = Screen(fleet, clock, zones.view), 0
        self._held = np.full(len(zones.size), NO_SATELLITE)
        self._needs = np.zeros_like(self._held)  # cells that the held satellite must see to stay
        self._leaves_at = np.zeros_like(self._held)

    def __copy__(self) -> "Timetable":
        twin = object.__new__(Timetable)
        vars(twin).update(vars(self))
        twin._held, twin._needs, twin._leaves_at = self._held.copy(), self._needs.copy(), self._leaves_at.copy()
        twin._screen = copy.copy(self._screen)
        return twin

    def advance(self, epochs: int) -> Roster:
        """Return the roster of the next epochs."""
        roster, first, end = empty_roster(epochs, len(self._held)), self._epoch, self._epoch + epochs
        while self._epoch < end:
            block, row = self._propagate(end), 0
            while row < block.position_km.shape[1]:
                stop = row + 1 if self._reassign(block, row) else self._next_event(block, row)
                self._record(roster, block, row, stop, block.first_epoch - first)
                row = stop
            self._epoch += row
        view = self._zones.view
        return roster._replace(visible=view.visible(roster.satellite_ecef_km)) if view.forbids else roster

    def _propagate(self, end: int) -> _Block:
        """While every slot is settled, the others matter only in the epoch when a satellite leaves."""
        settled, due = self._settled().all(), self._leaves_at.min()
        quiet = settled and due > self._epoch
        stop = due if quiet else self._epoch + (1 if settled or not self._epoch else _SEARCH_EPOCHS)
        seconds = np.arange(self._epoch, min(stop, end)) * self._epoch_s
        satellites = np.sort(self._held) if quiet else self._candidates(seconds[0], seconds[-1])
        position_km = self._fleet.positions_km(self._clock, seconds, satellites)
        return _Block(self._epoch, satellites, position_km, self._zones.counts(position_km))

    def _candidates(self, first_s: float, last_s: float) -> Ints:
        return np.union1d(self._screen.candidates(first_s, last_s), self._held[self._held != NO_SATELLITE])

    def _taken(self, block: _Block) -> Bools:
        return np.asarray((block.satellites[:, None] == self._held).any(axis=1))

    def _settled(self) -> Bools:
        return (self._held != NO_SATELLITE) & (self._needs == self._zones.size)

    def _reassign(self, block: _Block, row: int) -> bool:
        """Refill the slots that need it. A satellite let go is not free until the next epoch; tell if one was."""
        epoch, before = block.first_epoch + row, self._held.copy()
        free = ~self._taken(block)
        self._held[self._leaves_at <= epoch] = NO_SATELLITE
        slots, whole, worth, offered = self._prospects(block, free, slice(row, row + 1))
        for at in np.flatnonzero(whole | (offered >= worth)).tolist():
            slot = int(slots[at])
            seen = block.seen[self._zones.zone_of[slot], :, row] * free
            if whole[at, 0]:
                self._take(slot, self._held[[slot]], self._zones.size[slot], epoch)
            elif seen.max(initial=0) >= worth[at, 0]:  # unless an earlier slot has taken it
                best = np.flatnonzero(seen == seen.max())
                free[best[self._take(slot, block.satellites[best], seen.max(), epoch)]] = False
        return bool(((before != self._held) & (before != NO_SATELLITE)).any())

    def _prospects(self, block: _Block, free: Bools, rows: slice) -> tuple[Ints, Bools, Ints, Ints]:
        """Return the unsettled slots, and three arrays with a row for each of them and a column for each epoch.

        They tell whether the slot's satellite sees its whole zone, how many cells of the zone a free satellite must see
        to replace it, and how many the best free one does see.
        """
        slots, seen = np.flatnonzero(~self._settled()), block.seen[:, :, rows]
        zones, held, size = self._zones.zone_of[slots], self._held[slots], self._zones.size[slots, None]
        own, filled = np.zeros((len(slots), seen.shape[2]), dtype=np.int64), held != NO_SATELLITE
        own[filled] = seen[zones[filled], np.searchsorted(block.satellites, held[filled])]
        return slots, own == size, np.minimum(2 * own + 1, size), seen[:, free].max(axis=1, initial=0)[zones]

    def _take(self, slot: int, satellites: Ints, seen: int, epoch: int) -> int:
        self._needs[slot] = seen if seen == self._zones.size[slot] else 1
        choice, self._leaves_at[slot] = self._longest_service(slot, satellites, epoch)
        self._held[slot] = satellites[choice]
        return choice

    def _longest_service(self, slot: int, satellites: Ints, epoch: int) -> tuple[int, int]:
        """Find who serves longest, and its first epoch out of view, by sampling ever more finely among the leaders."""
        leaders, stride = np.arange(len(satellites)), max(1, round(16 / self._epoch_s))
        horizon, zone = epoch + _LOOK_AHEAD_S / self._epoch_s, self._zones.zone_of[slot]
        while epoch < horizon:
            seconds = (epoch + stride * np.arange(1, _SAMPLES + 1)) * self._epoch_s
            position_km = self._fleet.positions_km(self._clock, seconds, satellites[leaders])
            serves = self._zones.counts(position_km, slice(zone, zone + 1))[0] >= self._needs[slot]
            lasts = np.logical_and.accumulate(serves, axis=1).sum(axis=1)
            longest = int(lasts.max())
            leaders, epoch = leaders[lasts == longest], epoch + stride * longest
            if longest < _SAMPLES:
                if stride == 1:
                    break
                stride = -(-stride // _SAMPLES)
        return int(leaders[0]), epoch + 1

    def _next_event(self, block: _Block, row: int) -> int:
        held = self._held != NO_SATELLITE
        stop = (self._leaves_at[held] - block.first_epoch).min(initial=block.seen.shape[2])
        if not self._settled().all():
            _, whole, worth, offered = self._prospects(block, ~self._taken(block), slice(row + 1, stop))
            stop = (np.flatnonzero((whole | (offered >= worth)).any(axis=0)) + row + 1).min(initial=stop)
        return int(stop)

    def _record(self, roster: Roster, block: _Block, row: int, stop: int, offset: int) -> None:
        slots = np.flatnonzero(self._held != NO_SATELLITE)
        places = np.searchsorted(block.satellites, self._held[slots])
        epochs, rows = block.first_epoch + np.arange(row, stop), slice(offset + row, offset + stop)
        roster.satellite_ids[rows, slots] = self._fleet.numbers[self._held[slots]]
        roster.satellite_ecef_km[rows, slots] = block.position_km[places, row:stop].swapaxes(0, 1)
        roster.service_left_s[rows, slots] = (self._leaves_at[slots] - epochs[:, None]) * self._epoch_s
