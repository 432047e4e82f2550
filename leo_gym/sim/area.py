"""The cells on the ground."""

from dataclasses import dataclass

import numpy as np

from leo_gym._arrays import Floats
from leo_gym.orbits.earth import Sites, enclosing_cap, map_km, sites_at, travel
from leo_gym.readers.sites import CellList, read_cells
from leo_gym.scenario.ground import Cells


@dataclass(frozen=True)
class Area:
    """Where the cells are and what share of the demand each has. All arrays are per cell."""

    names: tuple[str, ...]
    latitude_deg: Floats
    longitude_deg: Floats
    demand_share: Floats  # sums to 1
    sites: Sites
    middle: Floats  # (3,) up vector
    map_km: Floats  # (2, C) east and north of the middle


def build_area(settings: Cells, code_page: str | None = None) -> Area:
    cells = read_cells(settings.file, settings, code_page) if settings.file else _hexagonal_grid(settings)
    sites = sites_at(cells.latitude_deg, cells.longitude_deg)
    middle = enclosing_cap(sites.up)[0]
    share = cells.demand / cells.demand.sum()
    return Area(cells.names, cells.latitude_deg, cells.longitude_deg, share, sites, middle, map_km(sites.up, middle))


def _hexagonal_grid(settings: Cells) -> CellList:
    count = settings.rows * settings.columns
    row, column = np.divmod(np.arange(count), settings.columns)
    east_km, north_km = settings.spacing_km * (column + row % 2 / 2), settings.spacing_km * row * np.sqrt(3) / 2
    places = travel(np.full(count, settings.latitude_deg), np.full(count, settings.longitude_deg), east_km, north_km)
    return CellList(*places, np.array(settings.demand or np.ones(count)), tuple(map(str, range(count))))
