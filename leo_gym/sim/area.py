"""The cells on the ground."""

from dataclasses import dataclass

import numpy as np

from leo_gym._arrays import Floats
from leo_gym.orbits.earth import Sites, enclosing_cap, map_km, sites_at, travel
from leo_gym.readers.countries import country_cells
from leo_gym.readers.h3_grid import DEFAULT_RESOLUTION
from leo_gym.readers.places import CellList
from leo_gym.readers.sites import read_cells
from leo_gym.readers.towns import made_up_towns, synthetic_demand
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
    h3: tuple[str, ...] = ()  # each cell's index, if they are cells of the H3 grid


def build_area(settings: Cells, code_page: str | None = None) -> Area:
    if settings.file:
        cells = read_cells(settings.file, settings, code_page)
    elif settings.country:
        resolution = DEFAULT_RESOLUTION if settings.h3_resolution is None else settings.h3_resolution
        cells = country_cells(settings.country, resolution)
    else:
        cells = _grid(settings)
    places = cells.latitude_deg, cells.longitude_deg
    sites = sites_at(*places)
    middle = enclosing_cap(sites.up)[0]
    made_up = not settings.file and (settings.country or settings.towns)
    demand = cells.demand**settings.population_exponent if made_up else cells.demand
    share = demand / demand.sum()
    return Area(cells.names, *places, share, sites, middle, map_km(sites.up, middle), cells.h3)


def _grid(settings: Cells) -> CellList:
    count = settings.grid_cells
    offsets_km = _rows_km(settings) if settings.rings is None else _rings_km(settings.rings, settings.spacing_km)
    places = travel(np.full(count, settings.latitude_deg), np.full(count, settings.longitude_deg), *offsets_km)
    demand = np.array(settings.demand or np.ones(count))
    if settings.towns:
        demand = synthetic_demand(*places, made_up_towns(count, settings.towns))
    return CellList(*places, demand, tuple(map(str, range(count))))


def _rows_km(settings: Cells) -> tuple[Floats, Floats]:
    row, column = np.divmod(np.arange(settings.grid_cells), settings.columns)
    return settings.spacing_km * (column + row % 2 / 2), settings.spacing_km * row * np.sqrt(3) / 2


def _rings_km(rings: int, spacing_km: float) -> tuple[Floats, Floats]:
    """Go east and north of the middle cell. Each ring begins due east of it, and runs anticlockwise."""
    corners = spacing_km * np.exp(1j * np.pi / 3 * np.arange(7))
    around = [
        (ring - step) * corners[side] + step * corners[side + 1]
        for ring in range(1, rings + 1)
        for side in range(6)
        for step in range(ring)
    ]
    offsets = np.array([0j, *around])
    return offsets.real, offsets.imag
