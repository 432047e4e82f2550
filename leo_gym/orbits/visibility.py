"""Which satellites are high enough over which cells. `View` adds the links that are forbidden."""

import math
from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym.fast.jit import kernel, leaf
from leo_gym.orbits.earth import Sites, enclosing_cap, footprint_rad

_MAX_RATE_RAD_S = 1.4e-3  # no low orbit crosses the ground faster, the Earth's turning included
_SHAPE_MARGIN_RAD = 0.025  # for the Earth's flattening, the wobble of real orbits, and rough positions


class ServiceRule(NamedTuple):
    """What `may_serve` asks of a link."""

    min_sine: float  # of the lowest usable elevation


def service_rule(min_elevation_deg: float) -> ServiceRule:
    return ServiceRule(math.sin(math.radians(min_elevation_deg)))


@leaf
def line_of_sight(x: float, y: float, z: float, sites: Sites, site: int) -> tuple[float, float, float, float, float]:
    """Return the unit vector from a satellite to a site, the inverse distance in 1/km, and the elevation's sine."""
    dx, dy, dz = sites.ecef_km[0, site] - x, sites.ecef_km[1, site] - y, sites.ecef_km[2, site] - z
    inverse = 1.0 / math.sqrt(dx * dx + dy * dy + dz * dz)
    sine = -(dx * sites.up[0, site] + dy * sites.up[1, site] + dz * sites.up[2, site]) * inverse
    return dx * inverse, dy * inverse, dz * inverse, inverse, sine


@leaf
def may_serve(rule: ServiceRule, x: float, y: float, z: float, cells: Sites, cell: int) -> bool:
    """Tell whether a satellite at this position is high enough to serve a cell."""
    return line_of_sight(x, y, z, cells, cell)[4] > rule.min_sine


@kernel
def _mark_visible(rule: ServiceRule, position_km: Floats, cells: Sites, visible: Bools) -> None:
    """Fill `visible` (N, C) for satellites at N positions."""
    for row in range(len(position_km)):
        x, y, z = position_km[row, 0], position_km[row, 1], position_km[row, 2]
        for cell in range(visible.shape[1]):
            visible[row, cell] = may_serve(rule, x, y, z, cells, cell)


def visible_from(rule: ServiceRule, position_km: Floats, cells: Sites) -> Bools:
    """From positions (..., 3) to (..., C)."""
    rows_km = np.ascontiguousarray(position_km).reshape(-1, 3)
    visible = np.empty((len(rows_km), cells.up.shape[1]), dtype=bool)
    _mark_visible(rule, rows_km, cells, visible)
    return visible.reshape(*position_km.shape[:-1], visible.shape[1])


@kernel
def cells_seen(position_km: Floats, cells: Sites, rule: ServiceRule) -> Ints:
    """Count the cells that each satellite sees at each time: (satellites, times, 3) to (satellites, times)."""
    counts = np.empty(position_km.shape[:2], dtype=np.int64)
    for satellite in range(position_km.shape[0]):
        for time in range(position_km.shape[1]):
            x, y, z = position_km[satellite, time, 0], position_km[satellite, time, 1], position_km[satellite, time, 2]
            count = 0
            for cell in range(cells.up.shape[1]):
                count += may_serve(rule, x, y, z, cells, cell)
            counts[satellite, time] = count
    return counts


class Horizon:
    """A quick, cautious test of which satellites could see any of the cells soon."""

    def __init__(self, cells: Sites, min_elevation_deg: float) -> None:
        self._middle, self._radius_rad = enclosing_cap(cells.up)
        self._min_elevation_deg = min_elevation_deg

    def within_reach(self, position_km: Floats, apogee_radius_km: Floats, seconds: float) -> Bools:
        """Tell which of the satellites at `position_km` (N, 3) may be in view within `seconds` before or after."""
        radius_km = np.maximum(np.sqrt(np.einsum("nk,nk->n", position_km, position_km)), 1.0)
        reach = footprint_rad(np.maximum(apogee_radius_km, radius_km), self._min_elevation_deg) + self._radius_rad
        reach += _SHAPE_MARGIN_RAD + _MAX_RATE_RAD_S * seconds
        return position_km @ self._middle >= radius_km * np.cos(np.minimum(reach, np.pi))
