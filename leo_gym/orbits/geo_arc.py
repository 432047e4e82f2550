"""How near a satellite seems to the geostationary arc: the equatorial circle on which geostationary satellites sit."""

import math

from leo_gym._arrays import Bools, Floats
from leo_gym.fast.jit import kernel, leaf
from leo_gym.orbits.earth import Sites

ARC_RADIUS_KM = 42_164.0
_ROUNDS = 4  # each cuts the error about sixfold


@kernel
def bar_near_arc(position_km: Floats, cells: Sites, cosine: float, visible: Bools) -> None:
    """Clear the links in `visible` (N, C) whose satellite lies within the angle with this cosine of the arc."""
    for row in range(len(position_km)):
        for cell in range(visible.shape[1]):
            if visible[row, cell]:
                visible[row, cell] = _arc_cosine(position_km[row], cells, cell) < cosine


@leaf
def _arc_cosine(satellite_km: Floats, cells: Sites, cell: int) -> float:
    """Return the cosine of the least angle at a cell between a satellite and the arc above the horizon; −1 for none.

    The Earth is turned so that the cell lies at longitude 0. The nearest point of the arc lies in the direction of
    u + p·cos(angle) / d, for the line of sight u, the cell's position p and the distance d from it to that point.
    """
    east, north = cells.ecef_km[0, cell], cells.ecef_km[1, cell]
    across_km, height_km = math.sqrt(east * east + north * north), cells.ecef_km[2, cell]
    level = math.sqrt(cells.up[0, cell] ** 2 + cells.up[1, cell] ** 2)
    horizon_km = across_km * level + height_km * cells.up[2, cell]
    if horizon_km >= ARC_RADIUS_KM * level:
        return -1.0
    least_x = horizon_km / (ARC_RADIUS_KM * level)  # the cosine of the longitude at which the arc sets
    x = (satellite_km[0] * east + satellite_km[1] * north) / across_km - across_km
    y, z = abs(satellite_km[1] * east - satellite_km[0] * north) / across_km, satellite_km[2] - height_km
    inverse = 1 / math.sqrt(x * x + y * y + z * z)
    x, y, z, cosine, pull = x * inverse, y * inverse, z * inverse, 0.0, across_km / ARC_RADIUS_KM
    for _ in range(_ROUNDS):
        arc_x = max((x + pull) / math.sqrt((x + pull) ** 2 + y * y + 1e-30), least_x)
        to_x, to_y = ARC_RADIUS_KM * arc_x - across_km, ARC_RADIUS_KM * math.sqrt(max(1 - arc_x * arc_x, 0.0))
        inverse = 1 / math.sqrt(to_x * to_x + to_y * to_y + height_km * height_km)
        cosine = (x * to_x + y * to_y - z * height_km) * inverse
        pull = cosine * across_km * inverse
    return cosine
