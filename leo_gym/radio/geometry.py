"""How the serving satellites see the ground in one epoch."""

from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Floats
from leo_gym._jit import leaf
from leo_gym.orbits.earth import Sites
from leo_gym.orbits.visibility import line_of_sight
from leo_gym.radio.antennas import look_up
from leo_gym.radio.link_budget import channel_gain

X, Y, Z, GAIN = range(4)


class Sky(NamedTuple):
    """The geometry of one epoch."""

    satellite_ecef_km: Floats  # (S, 3)
    sine: Floats  # (S, C) of each satellite's elevation from each cell
    sight: Floats  # (S, 4, C) float32: the unit vector X, Y, Z from satellite to cell, and the channel GAIN


@leaf
def look(satellite_km: Floats, sites: Sites, gas_nepers: float, sine: Floats, view: Floats) -> None:
    """Fill `sine` (N,) and `view` (4, N) with one satellite's view of the sites."""
    x, y, z = satellite_km[0], satellite_km[1], satellite_km[2]
    for site in range(len(sine)):
        view[X, site], view[Y, site], view[Z, site], view[GAIN, site], sine[site] = line_of_sight(x, y, z, sites, site)
    for site in range(len(sine)):
        view[GAIN, site] = channel_gain(view[GAIN, site], sine[site], gas_nepers)


@leaf
def squared_chord(x: float, y: float, z: float, view: Floats, site: int) -> float:
    """Measure the angle between two lines of sight: eq. 4 at a satellite, eq. 5 at a cell."""
    dx, dy, dz = view[X, site] - x, view[Y, site] - y, view[Z, site] - z
    return dx * dx + dy * dy + dz * dz


@leaf
def spill(gain_table: Floats, cell_view: Floats, cell: int, site_view: Floats, on_axis: float, out: Floats) -> None:
    """Fill `out` with the strength, at each site, of a beam whose strength at its own cell is `on_axis`."""
    x, y, z = cell_view[X, cell], cell_view[Y, cell], cell_view[Z, cell]
    scale = np.float32(on_axis / cell_view[GAIN, cell])
    for site in range(len(out)):
        out[site] = squared_chord(x, y, z, site_view, site)
    look_up(gain_table, out)
    for site in range(len(out)):
        out[site] *= scale * site_view[GAIN, site]
