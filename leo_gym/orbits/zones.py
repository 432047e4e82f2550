"""Which cells each service slot looks after."""

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym.orbits.earth import Sites, enclosing_cap, footprint_rad
from leo_gym.orbits.propagation import Fleet

ZONE_TO_FOOTPRINT = 0.3  # a zone wider than this is seen whole by too few satellites, for too short a time


def zones_for(fleet: Fleet, cells: Sites, demand: Floats, slots: int, min_elevation_deg: float) -> Bools:
    footprint = footprint_rad(np.median(fleet.apogee_radius_km), min_elevation_deg)
    return divide_area(cells.up, demand, slots, float(footprint))


def divide_area(up: Floats, demand: Floats, slots: int, footprint_rad: float) -> Bools:
    """Return each slot's zone, (S, C). A compact area is one zone; a wide one is halved until its parts are compact."""
    zones = np.zeros((slots, up.shape[1]), dtype=bool)
    pending = [(np.arange(up.shape[1]), 0, slots)]
    while pending:
        cells, first, count = pending.pop()
        if count == 1 or enclosing_cap(up[:, cells])[1] <= ZONE_TO_FOOTPRINT * footprint_rad:
            zones[first : first + count, cells] = True
            continue
        near, far = _halve(cells, up, demand, (count // 2) / count)
        pending += [(near, first, count // 2), (far, first + count // 2, count - count // 2)]
    return zones


def even_split(zones: Bools, demand: Floats) -> Ints:
    """Give each cell a slot of its zone so that mean demand is even: largest first, then exchanges that help."""
    home, load = np.zeros(len(demand), dtype=np.int64), np.zeros(len(zones))
    if len(zones) == 1:
        return home
    for cell in np.argsort(-demand, kind="stable"):
        home[cell] = np.argmin(np.where(zones[:, cell], load, np.inf))
        load[home[cell]] += demand[cell]
    for cell in np.tile(np.arange(len(demand)), 3):
        moved = demand[cell] - demand
        gain = np.where(zones[home, cell], moved * (load[home[cell]] - load[home] - moved), 0)
        other = np.argmax(gain)
        if gain[other] > 1e-15:
            load[home[cell]] -= moved[other]
            load[home[other]] += moved[other]
            home[[cell, other]] = home[[other, cell]]
    return home


def _halve(cells: Ints, up: Floats, demand: Floats, share: float) -> tuple[Ints, Ints]:
    """Cut across the longest direction: at a gap if the cells form separate groups, else at `share` of the demand."""
    points = up[:, cells].T
    end = points[np.argmax(((points - points.mean(axis=0)) ** 2).sum(axis=1).round(12))]
    other_end = points[np.argmax(((points - end) ** 2).sum(axis=1).round(12))]
    along = (points @ (other_end - end)).round(12)
    order = np.argsort(along, kind="stable")
    gaps = np.diff(along[order])
    weight = np.cumsum(demand[cells][order] + 1e-9)
    cut = np.argmax(gaps) if gaps.max() > 0.6 * gaps.sum() else np.argmin(np.abs(weight[:-1] - share * weight[-1]))
    return cells[order[: cut + 1]], cells[order[cut + 1 :]]
