"""Interference from sharing beams at terrestrial clusters (eq. 6, 9), and the time slots it costs them (eq. 15, 16).

Levels are 16-bit whole numbers, rounded up, with the INR threshold at `THRESHOLD`. Their sums are the same in any
order, so a solver and the constraint check cannot disagree by a rounding error. A cluster starts each time slot with
`FULL_ROOM`, each sharing beam takes its level from that, and the time slot is lost when no room is left.
"""

import math
from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints, Levels
from leo_gym._jit import inner, kernel, leaf, unsigned
from leo_gym._simd import LEVEL_LANES, SINGLE_LANES, ceil, count, less, load, padded, store, where
from leo_gym.orbits.earth import Sites
from leo_gym.radio.geometry import Sky, aim, look, spill
from leo_gym.radio.link_budget import LinkModel

FULL_ROOM = 2**16 - 1
THRESHOLD = FULL_ROOM - 1
_WEAK = THRESHOLD // 4
_LEFT, _NEW_LEFT, _NEW_ROOM = -1, -2, -3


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
    """The clusters' room in each time slot, two drafts, and the time slots they have left. A draft is swapped in."""

    rows: Levels  # (T + 3, K padded)
    row_of: Ints  # (T + 3,) where each of those now is


@kernel
def couple(model: LinkModel, sky: Sky, clusters: Sites, cluster_load: Floats, serving: Ints) -> Coupling:
    """Work out the coupling under one assignment of cells. With sharing off there is none."""
    total, on_axis = len(cluster_load) if model.sharing else 0, model.cluster_level * THRESHOLD
    level, budget = (
        np.zeros((len(serving), padded(total, LEVEL_LANES)), dtype=np.uint16),
        np.zeros(padded(total, LEVEL_LANES), dtype=np.uint16),
    )
    sine, view = np.zeros(total), np.zeros((4, len(budget)), dtype=np.float32)
    strength = np.zeros(padded(total, SINGLE_LANES), dtype=np.float32)
    for slot in range(model.service_slots):
        look(sky.satellite_ecef_km[slot], clusters, model.gas_nepers, sine, view)
        for cell in range(len(serving)):
            if serving[cell] == slot:
                spill(model.satellite_gain, aim(sky.sight[slot], cell, on_axis), view, strength)
                _quantise(strength, level[cell])
    for cluster in range(total):
        spare = model.time_slots * (1 - cluster_load[cluster])
        budget[cluster] = math.floor(spare + 1e-9)  # 200 × (1 − 0.9) is 19.999…
    return Coupling(level, budget)


@leaf
def _quantise(strength: Floats, level: Levels) -> None:
    for at in range(0, len(strength), SINGLE_LANES):
        store(level, at, ceil(where(load(strength, at) > FULL_ROOM, FULL_ROOM, load(strength, at))))


@kernel
def expose(coupling: Coupling, uses: Ints) -> Exposure:
    """Keep the clusters that are at risk if each cell shares at most `uses` time slots."""
    at_risk = np.zeros(len(coupling.budget), dtype=np.int64)
    found = _find_at_risk(coupling, uses, np.zeros((2, len(at_risk)), dtype=np.uint16), at_risk)
    level, budget = (
        np.zeros((len(uses), padded(found, LEVEL_LANES)), dtype=np.uint16),
        np.zeros(padded(found, LEVEL_LANES), dtype=np.uint16),
    )
    for column in range(found):
        budget[column] = coupling.budget[at_risk[column]]
    for cell in range(len(uses)):
        for column in range(found):
            level[cell, column] = coupling.level[cell, np.uint64(at_risk[column])]
    return Exposure(at_risk[:found], level, budget)


@leaf
def _find_at_risk(coupling: Coupling, uses: Ints, scratch: Levels, at_risk: Ints) -> int:
    """A cluster is safe if its weak cells together leave it room, and its strong cells' time slots fit its budget."""
    room, spare, found = scratch[0], scratch[1], 0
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
        store(rows[_LEFT], at, load(exposure.budget, at))
    return Accounts(rows, row_of)


@leaf
def spend(accounts: Accounts, time: int, level: Levels, likely: int) -> int:
    """Add a beam to a time slot, charge the clusters that it tips over the threshold, and return −1.

    If one of them has no time slot left to lose, change nothing, and return the column at which its vector starts.
    The work begins at `likely`, such as the last answer.
    """
    rows, row_of = accounts
    room, left = rows[unsigned(row_of[time])], rows[unsigned(row_of[_LEFT])]
    new_room, new_left = rows[unsigned(row_of[_NEW_ROOM])], rows[unsigned(row_of[_NEW_LEFT])]
    for step in range(0, len(level), LEVEL_LANES):
        at = likely + step - (len(level) if likely + step >= len(level) else 0)
        before, taken, spare = load(room, at), load(level, at), load(left, at)
        tipped = taken > before - 1  # a room of 0 wraps round: that time slot is lost already
        if count(tipped & (spare == 0)):
            return at
        store(new_room, at, less(before, taken))
        store(new_left, at, where(tipped, spare - 1, spare))
    row_of[time], row_of[_NEW_ROOM] = row_of[_NEW_ROOM], row_of[time]
    row_of[_LEFT], row_of[_NEW_LEFT] = row_of[_NEW_LEFT], row_of[_LEFT]
    return -1
