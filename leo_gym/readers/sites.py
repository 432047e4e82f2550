"""Users' files of cells and clusters: tables, lists of H3 indexes, and maps."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from leo_gym import limits
from leo_gym._arrays import Bools, Floats
from leo_gym.errors import LeoGymError, TooManyRowsError
from leo_gym.parsing.notes import note, quietly
from leo_gym.parsing.tables import TEXT, Column
from leo_gym.parsing.text import WESTERN
from leo_gym.readers.altitudes import altitudes_in
from leo_gym.readers.h3_grid import centres_deg
from leo_gym.readers.places import CellList, ClusterList
from leo_gym.readers.site_cells import GATHER, Layout, lay_out, points, read_indexes
from leo_gym.readers.site_tables import SiteTable, lacks_number
from leo_gym.readers.site_values import demand_column, demand_values, is_density, read_demand, read_loads
from leo_gym.scenario.ground import Cells, Terrestrial


def read_cells(path: Path, settings: Cells | None = None, code_page: str | None = None) -> CellList:
    """Read where the cells are, and optionally their demand and names."""
    settings = settings or Cells()
    sites = _open_cells(path, settings, code_page)
    layout = lay_out(sites, settings)
    names = _names(layout, sites.column("name"))
    demand = _demand(sites, layout, read_demand(sites, settings))
    if not demand.any():
        raise sites.table.error(0, "demand is 0 for every cell")
    return CellList(layout.latitude_deg, layout.longitude_deg, demand, names, layout.h3)


def read_altitudes_km(path: Path, settings: Cells, code_page: str | None = None) -> Floats:
    """Read the cells' altitudes, NaN where there is none. Only rain asks, so elsewhere the column can do no harm."""
    with quietly():  # `read_cells` has said it all
        sites = _open_cells(path, settings, code_page)
        layout = lay_out(sites, settings)
    km = altitudes_in(sites.table, settings)[layout.rows]
    total, known = np.bincount(layout.cells, np.nan_to_num(km)), np.bincount(layout.cells, ~np.isnan(km))
    return total / np.where(known > 0, known, np.nan)


def read_clusters(path: Path, settings: Terrestrial, code_page: str | None = None) -> ClusterList:
    """Read where the clusters are, and optionally their loads."""
    sites = SiteTable(path, settings, code_page or WESTERN, limits.MAX_CLUSTERS)  # no word of it is ever shown
    if not sites.has_coordinates and (column := sites.index_column()):
        rows, (latitude, longitude) = np.arange(len(column.texts)), centres_deg(read_indexes(sites, column), path)
    else:
        for row in (row for row, feature in enumerate(sites.features) if not feature.points):
            raise sites.table.error(row, "this is a polygon, but a cluster is a point; export the map's points only")
        rows, latitude, longitude = points(sites)
    if len(rows) > limits.MAX_CLUSTERS:
        raise LeoGymError(f"{path}: more clusters than the limit of {limits.MAX_CLUSTERS:,}")
    low, high = read_loads(sites, settings)
    return ClusterList(latitude, longitude, low[rows], high[rows])


def _open_cells(path: Path, settings: Cells, code_page: str | None) -> SiteTable:
    gathered = settings.h3_resolution is not None or settings.same_place
    try:
        sites = SiteTable(path, settings, code_page, limits.MAX_PLACES if gathered else limits.MAX_CELLS)
    except TooManyRowsError as error:
        if gathered:
            raise
        raise LeoGymError(f"{error}; {GATHER}") from None
    with quietly():
        column = demand_column(sites, settings)
    sites.leave_out(np.zeros(0, bool) if column is None else lacks_number(column) & ~_borders(sites, column), "demand")
    return sites


def _borders(sites: SiteTable, column: Column) -> Bools:
    """Mark the polygons, if they have no demand and only surround towns that have it."""
    polygons = np.array([bool(one.polygons) for one in sites.features] or [False] * len(column.texts))
    return polygons & (not polygons.all() and not any(column.texts[polygons].tolist()))


def _demand(sites: SiteTable, layout: Layout, column: Column | None) -> Floats:
    """Share each row's demand among its cells. With no column, a point counts as 1, and areas have even demand."""
    rows, cells = layout.rows, layout.cells
    if column is None:
        return np.ones(len(layout.latitude_deg)) if layout.covers else np.bincount(cells).astype(float)
    column = replace(column, texts=np.where(_borders(sites, column), np.array("0", dtype=TEXT), column.texts))
    values = demand_values(sites, column)[rows]
    if layout.covers and is_density(column):
        note(sites.path, f"{column.heading} is taken as a density: each cell gets the mean over its area")
        filled = np.ones(len(rows)) if layout.filled is None else layout.filled
        return np.bincount(cells, values * filled) / np.maximum(np.bincount(cells, filled), 1)
    return np.bincount(cells, values / np.bincount(rows)[rows]).astype(float)


def _names(layout: Layout, column: Column | None) -> tuple[str, ...]:
    """Name a cell for its first row. The cells of one row are numbered, as in Alder 1 and Alder 2."""
    rows = layout.rows[np.unique(layout.cells, return_index=True)[1]].tolist()
    sizes, seen, names = Counter(rows), Counter[int](), []
    for cell, row in enumerate(rows):
        seen[row] += 1
        if name := "" if column is None else str(column.texts[row]):
            names.append(f"{name} {seen[row]}" if sizes[row] > 1 else name)
        else:
            names.append(layout.h3[cell] if layout.on_grid else str(cell))
    return tuple(names)
