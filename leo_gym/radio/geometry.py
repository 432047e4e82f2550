"""How the serving satellites see the ground in one epoch."""

from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats
from leo_gym.fast.jit import leaf
from leo_gym.fast.rows import look_up, multiply, row_width, squared_chords_to
from leo_gym.orbits.earth import Sites
from leo_gym.orbits.visibility import line_of_sight
from leo_gym.radio.path_loss import channel_gain


class Sky(NamedTuple):
    """The geometry of one epoch."""

    satellite_ecef_km: Floats  # (S, 3)
    sine: Floats  # (S, C) of each satellite's elevation from each cell
    visible: Bools  # (S, C) whether the satellite may serve the cell
    direction: Floats  # (S, 3, C padded) float32 unit vectors from satellite to cell
    gain: Floats  # (S, C padded) float32 h, the channel's, with rain
    boost: Floats  # (S, C) each link's signal over that at the target SNR; 1 on a fixed link
    noise: Floats  # (S, C) of a terminal on each link, over that under a clear sky


class Beam(NamedTuple):
    axis: tuple[float, float, float]
    power: float


def empty_sky(slots: int, cells: int) -> Sky:
    return Sky(
        satellite_ecef_km=np.zeros((slots, 3)),
        sine=np.zeros((slots, cells)),
        visible=np.zeros((slots, cells), dtype=bool),
        direction=np.zeros((slots, 3, row_width(cells)), dtype=np.float32),
        gain=np.zeros((slots, row_width(cells)), dtype=np.float32),
        boost=np.ones((slots, cells)),
        noise=np.ones((slots, cells)),
    )


@leaf
def look(satellite_km: Floats, sites: Sites, gas_nepers: float, sine: Floats, direction: Floats, gain: Floats) -> None:
    """Fill in one satellite's rows of a `Sky`, for any sites."""
    x, y, z = satellite_km[0], satellite_km[1], satellite_km[2]
    for site in range(len(sine)):
        sight = line_of_sight(x, y, z, sites, site)
        direction[0, site], direction[1, site], direction[2, site], gain[site], sine[site] = sight
    for site in range(len(sine)):
        gain[site] = channel_gain(gain[site], sine[site], gas_nepers)


@leaf
def aim(sky: Sky, slot: int, cell: int, on_axis: float) -> Beam:
    """Point a beam at a cell, with the power that gives it the strength `on_axis` there, times the link's boost."""
    direction = sky.direction[slot]
    power = np.float32(on_axis * sky.boost[slot, cell] / sky.gain[slot, cell])
    return Beam(axis=(direction[0, cell], direction[1, cell], direction[2, cell]), power=power)  # type: ignore[arg-type]


@leaf
def spill(antenna: Floats, beam: Beam, direction: Floats, gain: Floats, strength: Floats) -> None:
    """Fill `strength` with a beam's at some sites: the antenna's gain at their angle (eq. 4) × h × the power."""
    squared_chords_to(direction, beam.axis, strength)
    look_up(antenna, strength)
    multiply(strength, gain, beam.power)
