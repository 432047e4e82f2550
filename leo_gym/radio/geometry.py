"""How the serving satellites see the ground in one epoch."""

from typing import NamedTuple

from leo_gym._arrays import Floats
from leo_gym._jit import leaf
from leo_gym.orbits.earth import Sites
from leo_gym.orbits.visibility import line_of_sight
from leo_gym.radio.link_budget import channel_gain

X, Y, Z, SINE, GAIN = range(5)


class Sky(NamedTuple):
    """The geometry of one epoch."""

    satellite_ecef_km: Floats  # (S, 3)
    sight: Floats  # (S, 5, C) each satellite's view: the unit vector X, Y, Z, the elevation's SINE, the channel GAIN


@leaf
def look(satellite_km: Floats, sites: Sites, gas_nepers: float, view: Floats) -> None:
    """Fill `view` (5, N) with one satellite's view of the sites."""
    x, y, z = satellite_km[0], satellite_km[1], satellite_km[2]
    for site in range(view.shape[1]):
        line = line_of_sight(x, y, z, sites, site)
        view[X, site], view[Y, site], view[Z, site], view[GAIN, site], view[SINE, site] = line
    for site in range(view.shape[1]):
        view[GAIN, site] = channel_gain(view[GAIN, site], view[SINE, site], gas_nepers)


@leaf
def cosine_between(view: Floats, site: int, other_view: Floats, other_site: int) -> float:
    """Return the cosine of the angle between two lines of sight: eq. 4 at a satellite, eq. 5 at a cell."""
    x, y, z = view[X, site], view[Y, site], view[Z, site]
    return x * other_view[X, other_site] + y * other_view[Y, other_site] + z * other_view[Z, other_site]
