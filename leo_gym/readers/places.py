"""Cells and clusters, wherever they came from."""

from typing import NamedTuple

from leo_gym._arrays import Floats


class CellList(NamedTuple):
    latitude_deg: Floats
    longitude_deg: Floats
    demand: Floats
    names: tuple[str, ...]
    h3: tuple[str, ...] = ()  # each cell's index, if they are cells of the H3 grid


class ClusterList(NamedTuple):
    latitude_deg: Floats
    longitude_deg: Floats
    load_min: Floats
    load_max: Floats
