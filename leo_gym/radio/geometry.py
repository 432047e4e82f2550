"""How the serving satellites see the ground in one epoch."""

from typing import Any, NamedTuple

import numpy as np

from leo_gym._arrays import Floats
from leo_gym._jit import leaf
from leo_gym._simd import SINGLE_LANES, load, store
from leo_gym.orbits.earth import Sites
from leo_gym.orbits.visibility import line_of_sight
from leo_gym.radio.antennas import look_up
from leo_gym.radio.link_budget import channel_gain

X, Y, Z, GAIN = range(4)

Beam = tuple[Any, Any, Any, Any]  # its axis, and its power


class Sky(NamedTuple):
    """The geometry of one epoch."""

    satellite_ecef_km: Floats  # (S, 3)
    sine: Floats  # (S, C) of each satellite's elevation from each cell
    sight: Floats  # (S, 4, C padded) float32: the unit vector X, Y, Z from satellite to cell, and the channel GAIN


@leaf
def look(satellite_km: Floats, sites: Sites, gas_nepers: float, sine: Floats, view: Floats) -> None:
    """Fill `sine` (N,) and `view` (4, N padded) with one satellite's view of the sites."""
    x, y, z = satellite_km[0], satellite_km[1], satellite_km[2]
    for site in range(len(sine)):
        view[X, site], view[Y, site], view[Z, site], view[GAIN, site], sine[site] = line_of_sight(x, y, z, sites, site)
    for site in range(len(sine)):
        view[GAIN, site] = channel_gain(view[GAIN, site], sine[site], gas_nepers)


@leaf
def squared_chord(view: Floats, at: int, x: Any, y: Any, z: Any) -> Any:
    """Measure the angles to a vector of lines of sight: eq. 4 at a satellite, eq. 5 at a cell."""
    dx, dy, dz = load(view[X], at) - x, load(view[Y], at) - y, load(view[Z], at) - z
    return dx * dx + dy * dy + dz * dz


@leaf
def aim(view: Floats, cell: int, on_axis: float) -> Beam:
    """Point a beam at a cell, with the power that gives it the strength `on_axis` there."""
    return view[X, cell], view[Y, cell], view[Z, cell], np.float32(on_axis / view[GAIN, cell])


@leaf
def spill(gain_table: Floats, beam: Beam, view: Floats, strength: Floats) -> None:
    """Fill `strength` (N padded,) with a beam's strength at the sites."""
    x, y, z, power = beam
    for at in range(0, len(strength), SINGLE_LANES):
        store(strength, at, squared_chord(view, at, x, y, z))
    look_up(gain_table, strength)
    for at in range(0, len(strength), SINGLE_LANES):
        store(strength, at, load(strength, at) * (load(view[GAIN], at) * power))
