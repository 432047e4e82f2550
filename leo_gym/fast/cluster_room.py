"""Counting the time slots that sharing costs the clusters (eq. 15, 16), in 16-bit vectors.

Levels are whole numbers, rounded up, with the INR threshold at `THRESHOLD`. Their sums are the same in any order, so a
solver and the constraint check cannot disagree by a rounding error. A cluster starts each time slot with `FULL_ROOM`,
each sharing beam takes its level from that, and the time slot is lost when no room is left.
"""

from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Ints, Levels
from leo_gym.fast.jit import inner, kernel, leaf, unsigned
from leo_gym.fast.simd import LEVEL_LANES, count, less, load, padded, store, where

FULL_ROOM = 2**16 - 1
THRESHOLD = FULL_ROOM - 1
_WEAK = THRESHOLD // 4


class Coupling(NamedTuple):
    """What sharing would do to the clusters in one epoch. Columns past them are padding that nothing reaches."""

    level: Levels  # (C, J padded) at each cluster from the beam on each cell, capped just above THRESHOLD
    budget: Levels  # (J padded,) time slots that each cluster can spare


class Exposure(NamedTuple):
    """The K clusters that could lose more than their budget."""

    cluster: Ints  # (K,)
    level: Levels  # (C, K padded)
    budget: Levels  # (K padded,)


class Accounts(NamedTuple):
    """The clusters' room in each time slot, and the time slots they have left. A change is drafted, then swapped in."""

    rows: Levels  # (T + 3, K padded)
    room: Ints  # (T,) each time slot's row
    left: Ints  # (1,) the row of the time slots left
    draft_room: Ints  # (1,)
    draft_left: Ints  # (1,)


@inner
def no_coupling(cells: int, clusters: int) -> Coupling:
    width = padded(clusters, LEVEL_LANES)
    return Coupling(level=np.zeros((cells, width), dtype=np.uint16), budget=np.zeros(width, dtype=np.uint16))


@kernel
def expose(coupling: Coupling, uses: Ints) -> Exposure:
    """Keep the clusters that are at risk if each cell shares at most `uses` time slots."""
    at_risk = np.zeros(len(coupling.budget), dtype=np.int64)
    room, spare = np.zeros(len(at_risk), dtype=np.uint16), np.zeros(len(at_risk), dtype=np.uint16)
    found = _find_at_risk(coupling, uses, room, spare, at_risk)
    level, budget = no_coupling(len(uses), found)
    for column in range(found):
        budget[column] = coupling.budget[at_risk[column]]
    for cell in range(len(uses)):
        for column in range(found):
            level[cell, column] = coupling.level[cell, np.uint64(at_risk[column])]
    return Exposure(at_risk[:found], level, budget)


@leaf
def _find_at_risk(coupling: Coupling, uses: Ints, room: Levels, spare: Levels, at_risk: Ints) -> int:
    """A cluster is safe if its weak cells together leave it room, and its strong cells' time slots fit its budget."""
    found = 0
    for at in range(0, len(room), LEVEL_LANES):
        store(room, at, FULL_ROOM)
        store(spare, at, load(coupling.budget, at) + 1)
    for cell in range(len(uses)):
        for at in range(0, len(room) if uses[cell] else 0, LEVEL_LANES):
            level, before = load(coupling.level[cell], at), load(spare, at)
            store(room, at, less(load(room, at), where(level > _WEAK, 0, level)))
            store(spare, at, where(level > _WEAK, less(before, uses[cell]), before))
    for cluster in range(len(room)):
        at_risk[found] = cluster
        found += min(room[cluster], spare[cluster]) == 0
    return found


@kernel
def first_overdraft(exposure: Exposure, beams: Ints, shared: Bools) -> tuple[int, int]:
    """Return the time slot and column at which a cluster first loses more than its budget, or (−1, −1)."""
    lost, cells, sharing = np.zeros(len(exposure.budget), dtype=np.uint16), beams.ravel(), shared.ravel()
    sources = np.zeros(beams.shape[1] * beams.shape[2], dtype=np.int64)
    for time in range(len(beams) if len(lost) else 0):
        found = 0
        for place in range(time * len(sources), (time + 1) * len(sources)):
            sources[np.uint64(found)] = cells[np.uint64(place)]
            found += sharing[np.uint64(place)]
        if _charge(exposure, sources, found, lost):
            for column in range(len(lost)):
                if lost[column] > exposure.budget[column]:
                    return time, column
    return -1, -1


@leaf
def _charge(exposure: Exposure, sources: Ints, found: int, lost: Levels) -> int:
    """Count a time slot against each cluster that these cells' beams leave no room. Return how many are overdrawn."""
    overdrawn = 0
    for at in range(0, len(lost), LEVEL_LANES):
        before = load(lost, at)
        room = before * 0 + FULL_ROOM
        for source in range(found):
            room = less(room, load(exposure.level[np.uint64(sources[source])], at))
        after = where(room == 0, before + 1, before)
        store(lost, at, after)
        overdrawn += count(after > load(exposure.budget, at))
    return overdrawn


@inner
def open_accounts(exposure: Exposure, time_slots: int) -> Accounts:
    rows = np.full((time_slots + 3, len(exposure.budget)), FULL_ROOM, dtype=np.uint16)
    row_of = np.zeros(len(rows), dtype=np.int64)
    for row in range(len(rows)):
        row_of[row] = row
    for at in range(0, len(exposure.budget), LEVEL_LANES):
        store(rows[-1], at, load(exposure.budget, at))
    return Accounts(rows, room=row_of[:-3], left=row_of[-1:], draft_room=row_of[-3:-2], draft_left=row_of[-2:-1])


@leaf
def spend(accounts: Accounts, time: int, level: Levels, likely: int) -> int:
    """Add a beam to a time slot, charge the clusters that it tips over the threshold, and return −1.

    If one of them has no time slot left to lose, change nothing, and return the column at which its vector starts.
    The work begins at `likely`, such as the last answer.
    """
    rows = accounts.rows
    room, left = rows[unsigned(accounts.room[time])], rows[unsigned(accounts.left[0])]
    new_room, new_left = rows[unsigned(accounts.draft_room[0])], rows[unsigned(accounts.draft_left[0])]
    for step in range(0, len(level), LEVEL_LANES):
        at = likely + step - (len(level) if likely + step >= len(level) else 0)
        before, taken, spare = load(room, at), load(level, at), load(left, at)
        tipped = taken > before - 1  # a room of 0 wraps round: that time slot is lost already
        if count(tipped & (spare == 0)):
            return at
        store(new_room, at, less(before, taken))
        store(new_left, at, where(tipped, spare - 1, spare))
    accounts.room[time], accounts.draft_room[0] = accounts.draft_room[0], accounts.room[time]
    accounts.left[0], accounts.draft_left[0] = accounts.draft_left[0], accounts.left[0]
    return -1
