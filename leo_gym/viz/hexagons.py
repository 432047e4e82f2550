"""The shape in which cells are drawn."""

import numpy as np

from leo_gym._arrays import Floats
from leo_gym.orbits.earth import local_axes, map_km
from leo_gym.readers.h3_grid import corners_deg
from leo_gym.sim.area import Area

_LONE_GAP_KM = 34.6


def hexagons_km(area: Area) -> Floats:
    """(C, 6, 2) Each cell's corners, anticlockwise, east and north of the middle.

    H3 cells have their own. Others get hexagons of a size at which the typical pair of neighbours just touch.
    """
    if area.h3:
        up = local_axes(*corners_deg(area.h3).reshape(-1, 2).T)[2]
        return map_km(up, area.middle).T.reshape(-1, 6, 2)
    points = np.unique(area.map_km[0] + 1j * area.map_km[1])
    sample = points[:: 1 + len(points) // 200]
    gaps_km = [np.partition(np.abs(points - point), 1)[1] for point in sample] if len(points) > 1 else [_LONE_GAP_KM]
    corners = np.median(gaps_km) / np.sqrt(3) * np.exp(1j * np.radians(np.arange(30, 390, 60)))
    return area.map_km.T[:, None] + np.column_stack([corners.real, corners.imag])
