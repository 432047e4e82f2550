"""Users' CSV files of cells and clusters."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Floats
from leo_gym.scenario import limits
from leo_gym.scenario.settings import Terrestrial
from leo_gym.scenario.tables import Columns, Table, parse_table
from leo_gym.scenario.text import file_error, read_text

_POSITION = {
    "latitude": ("lat", "latitude_deg", "lat_deg", "latitude_degrees"),
    "longitude": ("lon", "lng", "long", "longitude_deg", "lon_deg", "longitude_degrees"),
}
_CELL_COLUMNS = {
    "demand": ("weight", "demand_gbps", "demand_mbps", "demand_share"),
    "name": ("cell", "cell_name", "label"),
}
_CLUSTER_COLUMNS: Columns = {"load": (), "load_min": ("min_load",), "load_max": ("max_load",)}


class CellList(NamedTuple):
    latitude_deg: Floats
    longitude_deg: Floats
    demand: Floats
    names: tuple[str, ...]


class ClusterList(NamedTuple):
    latitude_deg: Floats
    longitude_deg: Floats
    load_min: Floats
    load_max: Floats


def read_cells(path: Path) -> CellList:
    """Read latitude, longitude, and optionally demand and name."""
    table = _read(path, read_text(path), _CELL_COLUMNS, limits.MAX_CELLS)
    latitude, longitude = _positions(table)
    demand = table.numbers("demand", 0, 1e15) if "demand" in table.headings else np.ones(len(latitude))
    if not demand.any():
        raise table.error(0, "demand is 0 for every cell")
    given = table.texts("name") if "name" in table.headings else [""] * len(latitude)
    names = tuple(name or str(cell) for cell, name in enumerate(given))
    seen: dict[tuple[float, float], int] = {}
    for row, place in enumerate(zip(latitude, longitude % 360, strict=True)):
        if seen.setdefault(place, row) != row:
            raise table.error(row, f"this cell lies at the same place as the one on line {table.lines[seen[place]]}")
    return CellList(latitude, longitude, demand, names)


def read_clusters(path: Path, settings: Terrestrial) -> ClusterList:
    """Read latitude, longitude, and either a fixed load or the range that each epoch's load is drawn from."""
    table = _read(path, read_text(path, any_code_page=True), _CLUSTER_COLUMNS, limits.MAX_CLUSTERS)
    if "load" in table.headings and {"load_min", "load_max"} & set(table.headings):
        raise file_error(path, table.header_line, "give either load, or load_min and load_max")
    low, high = _loads(table, "load_min", settings.load_min), _loads(table, "load_max", settings.load_max)
    for row in np.flatnonzero(low > high)[:1]:
        raise table.error(row, f"load_min {low[row]:g} is above load_max {high[row]:g}")
    return ClusterList(*_positions(table), low, high)


def _read(path: Path, text: str, optional: Mapping, max_rows: int) -> Table:
    table = parse_table(path, text, _POSITION, optional, max_rows)
    absent = [name for name in optional if name not in table.headings and name != "name"]
    for heading in set(table.headings) - set(optional):
        meant = [name for name in absent if name in heading.split("_")] or get_close_matches(heading, absent, 1, 0.75)
        if meant:  # ignoring this column would quietly put the default in its place
            raise file_error(path, table.header_line, f"unknown column {heading!r}; did you mean {meant[0]!r}?")
    return table


def _positions(table: Table) -> tuple[Floats, Floats]:
    _rewrite(table, "latitude", r"([\d.,]+)\s*°?\s*([NS])")
    _rewrite(table, "longitude", r"([\d.,]+)\s*°?\s*([EW])")
    return table.numbers("latitude", -90, 90), table.numbers("longitude", -180, 360)


def _rewrite(table: Table, heading: str, compass: str) -> None:
    """Turn 33.9°S into -33.9."""
    column = table.headings.index(heading)
    for row in table.rows:
        match = re.fullmatch(compass, row[column], re.IGNORECASE)
        row[column] = ("-" if match[2] in "SWsw" else "") + match[1] if match else row[column].removesuffix("°")


def _loads(table: Table, bound: str, default: float) -> Floats:
    heading = "load" if "load" in table.headings else bound
    if heading not in table.headings:
        return np.full(len(table.rows), default)
    return table.numbers(heading, 0, 1)
