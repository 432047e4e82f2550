"""The demand of cells and the load of clusters. Where a column that is left out might hold them, say so."""

import re
from contextlib import suppress
from difflib import get_close_matches

import numpy as np

from leo_gym._arrays import Floats
from leo_gym.errors import LeoGymError
from leo_gym.parsing.headers import words
from leo_gym.parsing.notes import some, warn
from leo_gym.parsing.tables import Column
from leo_gym.parsing.units import gbps_per, split_unit
from leo_gym.readers.site_tables import SiteTable
from leo_gym.scenario.ground import Cells, Terrestrial

_PEOPLE = re.compile(
    r"(tot|total|est|sum)?(pop(ulat.*|ula..o|n|est|tot.*)?|poblaci.n|inhabitants?|habitant.*|einwohner.*|residents?|"
    r"people|persons|users|subscribers?|subs|customers|households?|homes|dwellings|premises|terminals|devices)"
)
_OF_ALL = {"total", "tot", "sum", "count", "number", "num", "n", "of", "all", "est", "estimate", "estimated"}
_AREA = r"(sq(uare)?_?)?(km|kilomet[a-z]+|mi|miles?|m(?=2)|ha|hectare|acre)2?(?![a-z])"
_DENSITY = re.compile(rf"dens(ity)?|per_?{_AREA}|(?<=[a-z\d])_(?=sq|km2|mi2){_AREA}")
_AMOUNTS = {"traffic", "gbps", "mbps", "throughput", "usage", "density", "count", "share", "weights"}
_OTHER_THINGS = """id fid gid uid objectid geoid geonameid osm index no nr num number code zip zipcode postcode postal
fips key ref rank year date time timestamp created updated founded built phone area shape length perimeter km sqkm m ft
sqmi altitude alt elevation elev ele height dem masl z x y lat lon lng long latitude longitude easting northing utm
azimuth angle bearing deg range radius distance frequency freq mhz ghz band channel mcc mnc net lac tac pci cell site
road route street h"""
_UNRELATED = set(_OTHER_THINGS.split())
_LIKE_LOAD = re.compile(r"util(i[sz]ation)?|occupancy|usage|busy|activity|duty|prb")


def demand_column(sites: SiteTable, settings: Cells) -> Column | None:
    """Pick the column of demand. In a list of H3 indexes, a lone count or density of people is that column."""
    column = sites.column("demand")
    if column is not None or settings.demand_column is not None:
        return column
    for misspelt in _misspelt(sites, ["demand"]):
        raise _unknown(sites, *misspelt, "demand")
    if not (sites.has_coordinates or sites.features) and len(people := _of_people(sites)) == 1:
        rest = re.findall(r"[^\d_]+", _DENSITY.sub("", _spelt(people[0])))
        if "%" not in people[0].heading and all(word in _OF_ALL or _PEOPLE.fullmatch(word) for word in rest):
            return sites.take(people[0], "demand")
    return None


def read_demand(sites: SiteTable, settings: Cells) -> Column | None:
    column = demand_column(sites, settings)
    if column is not None or settings.demand_column is not None:
        return column
    people, numeric = _of_people(sites), [one for one in sites.unused if one.holds_numbers]
    if alike := people + [one for one in numeric if one not in people and _may_be_demand(one)]:
        headings = some([one.heading for one in alike])
        warn(
            sites.path, f'demand is even. To weigh the cells by {headings}, name it in cells.demand_column; else set ""'
        )
    return None


def demand_values(sites: SiteTable, column: Column) -> Floats:
    """Demand is relative, so a column of units matters only where they differ from row to row."""
    values = column.numbers(0, 1e15)
    for units in sites.unused:
        if {"unit", "units", "uom"} & _letters(units) and len(spelt := set(units)) > 1:
            with suppress(ValueError):
                scales = {unit: gbps_per(unit) for unit in spelt}
                return values * [scales[unit] for unit in sites.take(units, "unit of demand")]
    return values


def is_density(column: Column) -> bool:
    """`pop_km2` is one, but `area_km2` is not."""
    spelt = _spelt(column)
    return bool(_DENSITY.search(spelt)) and bool(re.search("dens|per", spelt) or not re.search("area|land|size", spelt))


def _spelt(column: Column) -> str:
    return "_".join(words(column.heading.replace("/", " per ")))


def _of_people(sites: SiteTable) -> list[Column]:
    return [one for one in sites.unused if any(map(_PEOPLE.fullmatch, _letters(one))) and one.holds_numbers]


def read_loads(sites: SiteTable, settings: Terrestrial) -> tuple[Floats, Floats]:
    """Read either a fixed load, or the range that each epoch's load is drawn from."""
    columns = {"load": sites.column("load"), "load_min": None, "load_max": None}
    if settings.load_column is None:
        columns |= {name: sites.column(name) for name in ("load_min", "load_max")}
        _check_other_loads(sites, [name for name, column in columns.items() if column is None])
    if columns["load"] and (columns["load_min"] or columns["load_max"]):
        raise sites.table.header.error("give either load, or load_min and load_max")
    low, high = (
        _loads(columns["load"] or columns[name], np.full(len(sites.table.lines), usual))
        for name, usual in (("load_min", settings.load_min), ("load_max", settings.load_max))
    )
    for row in np.flatnonzero(low > high)[:1]:
        raise sites.table.error(row, f"load_min {low[row]:g} is above load_max {high[row]:g}")
    return low, high


def _check_other_loads(sites: SiteTable, absent: list[str]) -> None:
    for column, meant in _misspelt(sites, absent):
        if "load" in _letters(column) or "%" in column.heading or _numbers(column).max(initial=0) <= 1:
            raise _unknown(sites, column, meant, "load")
    alike = [one.heading for one in sites.unused if one.holds_numbers and any(map(_LIKE_LOAD.fullmatch, _letters(one)))]
    if alike and len(absent) == 3:
        warn(sites.path, f'to take the load from {some(alike)}, name it in terrestrial.load_column; else set ""')


def _loads(column: Column | None, usual: Floats) -> Floats:
    if column is None:
        return usual
    percent = "%" in column.heading or {"percent", "pct"} & _letters(column)
    if percent and "%" not in column.first and column.numbers().max() > 1:
        return column.numbers(0, 100) / 100
    return column.numbers(0, 1)


def _misspelt(sites: SiteTable, absent: list[str]) -> list[tuple[Column, str]]:
    """Pair columns of numbers with what they nearly spell. Ignoring one would quietly put the default in its place."""
    return [
        (column, name)
        for column in sites.unused
        for name in [name for name in absent if name in column.name.split("_")]
        or get_close_matches(column.name, absent, 1, 0.75)
        if _numbers(column).size
    ]


def _unknown(sites: SiteTable, column: Column, meant: str, setting: str) -> LeoGymError:
    advice = f'Rename it, or name it in {sites.setting(setting)}; else set ""'
    return sites.table.header.error(f"unknown column {column.heading!r}; did you mean {meant!r}? {advice}")


def _may_be_demand(column: Column) -> bool:
    """Whatever its language, a heading may mean people if its values are large and far apart, as towns' sizes are."""
    held, values = _letters(column), _numbers(column)
    if held & _AMOUNTS or split_unit(column.heading)[1]:
        return True
    if not held or held & _UNRELATED or not values.size or values.min() < 0:
        return False
    counts_rows = len(values) > 2 and (np.diff(values) == 1).all()
    return bool(values.max() >= max(100, 2 * values.min()) and not counts_rows)


def _letters(column: Column) -> set[str]:
    return {part for word in words(column.heading) for part in re.findall(r"\D+", word)}


def _numbers(column: Column) -> Floats:
    """Return nothing for a column of anything else, such as dates or words."""
    with suppress(LeoGymError):
        if column.holds_numbers:
            first = column.first
            return column.rewritten(lambda text: text or first).numbers()
    return np.array([])
