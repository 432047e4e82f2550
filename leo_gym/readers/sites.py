"""Users' CSV files of cells and clusters."""

import re
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from leo_gym import limits
from leo_gym._arrays import Floats
from leo_gym.parsing.headers import find_header, folded, words
from leo_gym.parsing.notes import note, some, warn
from leo_gym.parsing.tables import Column, Table, read_table
from leo_gym.parsing.text import WESTERN, read_text
from leo_gym.readers.altitudes import altitudes_in
from leo_gym.readers.places import CellList, ClusterList
from leo_gym.scenario.ground import Cells, Terrestrial

_HEADINGS = {  # the best first
    "latitude": ("latitude", "lat", "latitude_deg", "lat_deg", "latitude_degrees"),
    "longitude": ("longitude", "lon", "lng", "long", "longitude_deg", "lon_deg", "longitude_degrees"),
    "demand": ("demand", "weight", "demand_gbps", "demand_mbps", "demand_share"),
    "name": ("name", "cell", "cell_name", "label"),
    "load": ("load",),
    "load_min": ("load_min", "min_load"),
    "load_max": ("load_max", "max_load"),
}
_ALIASES = {heading: name for name, headings in _HEADINGS.items() for heading in headings}
_WORDS = {  # that a longer heading may hold, the best first
    "latitude": ({"latitude", "lat"},),
    "longitude": ({"longitude", "lon", "lng"}, {"long"}),
    "demand": ({"demand"},),
}
_LIKE_DEMAND = {"population", "pop", "inhabitants", "users", "subscribers", "households", "traffic", "gbps", "mbps"}


class _Sites:
    """A table of places, whose columns are picked by heading or by a setting."""

    def __init__(self, path: Path, settings: Cells | Terrestrial, code_page: str | None, max_rows: int) -> None:
        self._settings, self._table_name = settings, type(settings).__name__.lower()
        text = read_text(path, code_page=code_page, max_rows=max_rows)
        advice = f"; name them in {self._table_name}.latitude_column and longitude_column"
        header = find_header(path, text, self._lacks, lambda fields: self._lacks(fields, True), advice)
        self.table: Table = read_table(header, text, max_rows, _ALIASES)
        self.unused = self.table.columns

    def column(self, name: str) -> Column | None:
        chosen, setting = self._chosen(name), f"{self._table_name}.{name}_column"
        if chosen == "":
            return None
        found = self._headed(name) if chosen is None else [self.table.named(chosen, setting)]
        if len(found) > 1:
            headings = [one.heading for one in found]
            if len(set(map(folded, headings))) == 1 or name.startswith("load"):
                raise self.table.header.error(f"the column {name} appears twice")
            raise self.table.header.error(f"the {name} may be any of {some(headings)}; name it in {setting}")
        for column in found:
            self.unused = [one for one in self.unused if one.texts is not column.texts]
            note(self.table.header.path, f"{name}: column {column.heading}")
            return replace(column, name=name)
        return None

    def degrees(self, name: str, compass: str, low: float, high: float) -> Floats:
        """Read signed degrees, or 33.9°S. A heading such as `Lon (°W)` gives the sign too."""

        def signed(text: str) -> str:
            match = re.fullmatch(rf"([\d.,]+)\s*°?\s*([{compass}])", text, re.IGNORECASE)
            return ("-" if match[2] in "SWsw" else "") + match[1] if match else text.removesuffix("°")

        column = self.column(name)
        assert column is not None
        if {"rad", "radians", "e7"} & set(words(column.heading)):
            raise self.table.header.error(f"column {column.heading}: give the {name} in degrees")
        values = column.rewritten(signed).numbers(low, high)
        sides = {word[0] for word in words(column.heading) if word in ("n", "s", "e", "w", "south", "west")}
        return -np.abs(values) if sides == {compass[1].lower()} else values

    def positions(self) -> tuple[Floats, Floats]:
        return self.degrees("latitude", "NS", -90, 90), self.degrees("longitude", "EW", -180, 360)

    def refuse_misspelt(self, absent: list[str], advice: str = "") -> None:
        """Ignoring such a column would quietly put the default in its place."""
        for column in self.unused:
            meant = [name for name in absent if name in column.name.split("_")]
            for name in meant or get_close_matches(column.name, absent, 1, 0.75):
                raise self.table.header.error(f"unknown column {column.name!r}; did you mean {name!r}?{advice}")

    def _chosen(self, name: str) -> str | None:
        return getattr(self._settings, f"{name}_column", None)

    def _headed(self, name: str) -> list[Column]:
        groups = [[one for one in self.unused if one.name == heading] for heading in _HEADINGS[name]]
        if name != "name":
            groups = [groups[0], [one for group in groups for one in group]]
        groups += [[one for one in self.unused if part & set(words(one.heading))] for part in _WORDS.get(name, ())]
        return next(filter(None, groups), [])

    def _lacks(self, fields: list[str], loosely: bool = False) -> set[str]:
        def has(name: str) -> bool:
            if chosen := self._chosen(name):
                return folded(chosen) in map(folded, fields)
            loose = loosely and any(part & set(words(field)) for part in _WORDS[name] for field in fields)
            return loose or any(folded(field) in _HEADINGS[name] for field in fields)

        return {self._chosen(name) or name for name in ("latitude", "longitude") if not has(name)}


def read_cells(path: Path, settings: Cells | None = None, code_page: str | None = None) -> CellList:
    """Read latitude, longitude, and optionally demand and name."""
    settings = settings or Cells()
    sites = _Sites(path, settings, code_page, limits.MAX_CELLS)
    (latitude, longitude), table = sites.positions(), sites.table
    weights, given = sites.column("demand"), sites.column("name")
    demand = np.ones(len(latitude)) if weights is None else weights.numbers(0, 1e15)
    if weights is None and settings.demand_column is None:
        sites.refuse_misspelt(["demand"], " Or name it in cells.demand_column.")
        if alike := [one.heading for one in sites.unused if _LIKE_DEMAND & set(words(one.heading))]:
            warn(
                path,
                f'demand is even. To weigh the cells by {some(alike)}, name it in cells.demand_column; else set ""',
            )
    if not demand.any():
        raise table.error(0, "demand is 0 for every cell")
    names = tuple(name or str(cell) for cell, name in enumerate(given or [""] * len(latitude)))
    seen: dict[tuple[float, float], int] = {}
    for row, place in enumerate(zip(latitude, longitude % 360, strict=True)):
        if seen.setdefault(place, row) != row:
            raise table.error(row, f"this cell lies at the same place as the one on line {table.lines[seen[place]]}")
    return CellList(latitude, longitude, demand, names)


def read_altitudes_km(path: Path, settings: Cells, code_page: str | None = None) -> Floats:
    """Read the cells' altitudes, NaN where there is none. Only rain asks, so elsewhere the column can do no harm."""
    sites = _Sites(path, settings, code_page or WESTERN, limits.MAX_CELLS)  # `read_cells` warns of a guessed code page
    return altitudes_in(sites.table, settings)


def read_clusters(path: Path, settings: Terrestrial, code_page: str | None = None) -> ClusterList:
    """Read latitude, longitude, and either a fixed load or the range that each epoch's load is drawn from."""
    sites = _Sites(path, settings, code_page or WESTERN, limits.MAX_CLUSTERS)  # no word of it is ever shown
    latitude, longitude = sites.positions()
    columns = {name: sites.column(name) for name in ("load", "load_min", "load_max")}
    sites.refuse_misspelt([name for name, column in columns.items() if column is None])
    if columns["load"] and (columns["load_min"] or columns["load_max"]):
        raise sites.table.header.error("give either load, or load_min and load_max")
    low, high = (
        _loads(columns["load"] or columns[name], np.full(len(latitude), usual))
        for name, usual in (("load_min", settings.load_min), ("load_max", settings.load_max))
    )
    for row in np.flatnonzero(low > high)[:1]:
        raise sites.table.error(row, f"load_min {low[row]:g} is above load_max {high[row]:g}")
    return ClusterList(latitude, longitude, low, high)


def _loads(column: Column | None, usual: Floats) -> Floats:
    if column is None:
        return usual
    if "%" in column.heading and "%" not in column.first and column.numbers().max() > 1:
        return column.numbers(0, 100) / 100
    return column.numbers(0, 1)
