"""What the service slots come to over many starting times: outage, and the handovers that the orbits force."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._constants import NO_SATELLITE, OUTAGE
from leo_gym.fast.jit import kernel
from leo_gym.orbits.following import Attachment, follow_satellites, is_handover
from leo_gym.orbits.propagation import Clock, Fleet
from leo_gym.orbits.service import Timetable
from leo_gym.orbits.view import View, ZoneView
from leo_gym.orbits.zones import even_split, zones_for

_MOST_CHANGES, _LEAST_STARTS = 2000, 3  # a start takes time for each change of a slot's satellite


class Survey(NamedTuple):
    outage_share: Floats  # (C,) of the time
    handovers_per_s: Floats  # (C,)
    satellites: float  # that serve at once


def spread_seconds(window_s: float, count: int) -> Floats:
    """Return times all over a window, in step with no orbit."""
    return window_s * (np.arange(count) * 0.6180339887 % 1)


def spread_starts(first: datetime, window_s: float, count: int) -> list[datetime]:
    if not window_s:
        return [first]
    return [first + timedelta(seconds=int(seconds)) for seconds in spread_seconds(window_s, count)]


def survey(
    fleet: Fleet, view: View, demand: Floats, slots: int, starts: Iterable[datetime], step_s: float, steps: int
) -> Survey:
    """Fill the slots as an episode would from each start, and follow cells that never hand over by choice.

    With many slots the later starts are left out, so any first few should be spread as well as all.
    """
    zones = zones_for(fleet, view.cells, demand, slots, view.min_elevation_deg)
    home, unseen, handovers, changes = even_split(zones, demand), [], [], 0
    for start in starts:
        roster = Timetable(fleet, Clock.at(start), ZoneView(view, zones), step_s).advance(steps)
        seen = roster.visible if view.forbids else view.visible(roster.satellite_ecef_km)
        unseen.append(1 - seen.any(axis=1).mean(axis=0))
        handovers.append(_count_handovers(roster.satellite_ids, seen, home, demand.copy()) / (step_s * steps))
        changes += int(np.count_nonzero(np.diff(roster.satellite_ids, axis=0, prepend=NO_SATELLITE)))
        if changes > _MOST_CHANGES and len(unseen) >= _LEAST_STARTS:
            break
    return Survey(np.mean(unseen, axis=0), np.mean(handovers, axis=0), slots)


@kernel
def _count_handovers(satellite_ids: Ints, visible: Bools, home: Ints, demand: Floats) -> Ints:
    cells = Attachment(home.copy(), np.full(len(home), NO_SATELLITE), home, demand)
    attached, count = np.zeros(len(home), dtype=np.bool_), np.zeros(len(home), dtype=np.int64)
    for row in range(len(satellite_ids)):
        follow_satellites(cells, visible[row], satellite_ids[row], attached, cells.serving)
        for cell, slot in enumerate(cells.serving):
            count[cell] += is_handover(slot, cells.last_satellite[cell], satellite_ids[row])
            if slot != OUTAGE:
                cells.last_satellite[cell] = satellite_ids[row, slot]
    return count
