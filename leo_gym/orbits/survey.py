"""What the service slots come to over many starting times: outage, and the handovers that the orbits force."""

import math
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym.orbits.earth import Sites
from leo_gym.orbits.propagation import Clock, Fleet
from leo_gym.orbits.service import EMPTY, Timetable
from leo_gym.orbits.zones import even_split, zones_for


class Survey(NamedTuple):
    outage_share: Floats  # (C,) of the time
    handovers_per_s: Floats  # (C,)


def spread_starts(first: datetime, window_s: float, count: int) -> list[datetime]:
    """Return times all over a window, in step with no orbit."""
    shares = np.arange(count if window_s else 1) * 0.6180339887 % 1
    return [first + timedelta(seconds=int(window_s * share)) for share in shares]


def survey(
    fleet: Fleet,
    cells: Sites,
    demand: Floats,
    slots: int,
    min_elevation_deg: float,
    starts: Iterable[datetime],
    step_s: float,
    steps: int,
) -> Survey:
    """Fill the slots as an episode would from each start, and follow cells that never hand over by choice."""
    zones, min_sine = (
        zones_for(fleet, cells, demand, slots, min_elevation_deg),
        math.sin(math.radians(min_elevation_deg)),
    )
    home, unseen, handovers = even_split(zones, demand), [], []
    for start in starts:
        roster = Timetable(fleet, Clock.at(start), cells, zones, min_elevation_deg, step_s).advance(steps)
        seen = elevation_sines(roster.satellite_ecef_km, cells) > min_sine
        unseen.append(1 - seen.any(axis=1).mean(axis=0))
        handovers.append(_forced_handovers(roster.satellite_ids, seen, home) / (step_s * steps))
    return Survey(np.mean(unseen, axis=0), np.mean(handovers, axis=0))


def elevation_sines(position_km: Floats, cells: Sites) -> Floats:
    """From positions (..., 3) to (..., C)."""
    height = position_km @ cells.up - (cells.ecef_km * cells.up).sum(axis=0)
    squares = (
        (position_km**2).sum(axis=-1)[..., None] - 2 * position_km @ cells.ecef_km + (cells.ecef_km**2).sum(axis=0)
    )
    return np.asarray(height / np.sqrt(squares))


def _forced_handovers(satellite_ids: Ints, seen: Bools, home: Ints) -> Ints:
    """A cell keeps its satellite if it can, else follows its home slot, else takes another."""
    view = np.where(seen, satellite_ids[..., None], EMPTY)
    cells, last, count = np.arange(len(home)), np.full(len(home), EMPTY), np.zeros(len(home), dtype=np.int64)
    for now in view[np.append(True, np.diff(view, axis=0).any(axis=(1, 2)))]:
        offered = np.where(now[home, cells] != EMPTY, now[home, cells], now.max(axis=0))
        moves = (offered != EMPTY) & ~((now == last).any(axis=0) & (last != EMPTY))
        count += moves & (last != EMPTY)
        last = np.where(moves, offered, last)
    return count
