"""Which cells each row of a file of places gives."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from leo_gym import limits
from leo_gym._arrays import Floats, Ints
from leo_gym.errors import LeoGymError
from leo_gym.parsing.notes import note
from leo_gym.parsing.tables import Column
from leo_gym.readers.h3_grid import DEFAULT_RESOLUTION, Region, centres_deg, geo, within_limit
from leo_gym.readers.site_headers import H3_INDEX
from leo_gym.readers.site_tables import SiteTable
from leo_gym.scenario.ground import Cells

GATHER = f"to gather the places into larger cells, set cells.h3_resolution = {DEFAULT_RESOLUTION}"
_OFF_CENTRE = 0.1  # of an edge: how far rounding may have moved a cell's centre


@dataclass(frozen=True)
class Layout:
    """The cells, and every pair of a row and a cell that it gives."""

    latitude_deg: Floats
    longitude_deg: Floats
    rows: Ints
    cells: Ints
    h3: tuple[str, ...] = ()
    on_grid: bool = False  # whether the cells come from the H3 grid, and not from points
    filled: Floats | None = None  # how much of its cell each pair's row fills, if the file lists H3 indexes
    covers: bool = False  # whether any row is an area


def lay_out(sites: SiteTable, settings: Cells) -> Layout:
    column, resolution = sites.index_column(), settings.h3_resolution
    if column is not None and not sites.has_coordinates:
        return _from_indexes(sites, settings, read_indexes(sites, column))
    rows, latitude, longitude = points(sites)
    regions = {row: Region(one.polygons, sites.path) for row, one in enumerate(sites.features) if one.polygons}
    if regions or resolution is not None:
        h3 = geo("h3", sites.path)
        kept = np.flatnonzero(~np.isin(rows, list(regions)))  # a point that goes with a polygon is its label
        if settings.same_place == "first" and len(kept):
            spots = list(zip(latitude[kept], longitude[kept] % 360, strict=True))
            kept = kept[_distinct(sites, settings, rows[kept], spots)[0]]
        rows, latitude, longitude = rows[kept], latitude[kept], longitude[kept]

        def pairs_at(at: int) -> Iterable[tuple[int, str] | None]:
            for row, region in regions.items():
                yield from [None] if region.surely_too_many(at) else ((row, cell) for cell in region.cells(at))
            for row, *place in zip(rows.tolist(), latitude.tolist(), longitude.tolist(), strict=True):
                yield row, h3.latlng_to_cell(*place, at)

        return _on_grid(sites, pairs_at, DEFAULT_RESOLUTION if resolution is None else resolution, bool(regions))
    kept, cells = _distinct(sites, settings, rows, list(zip(latitude, longitude % 360, strict=True)))
    first = kept[np.unique(cells, return_index=True)[1]]
    if len(first) > limits.MAX_CELLS:
        raise LeoGymError(f"{sites.path}: more cells than the limit of {limits.MAX_CELLS:,}; {GATHER}")
    places = latitude[first], longitude[first]
    return Layout(*places, rows[kept], cells, _centred(sites, column, rows[first], *places))


def points(sites: SiteTable) -> tuple[Ints, Floats, Floats]:
    """Return each point's row, latitude and longitude."""
    if sites.has_coordinates:
        return np.arange(len(sites.table.lines)), *sites.positions()
    rows = np.repeat(np.arange(len(sites.features)), [len(one.points) for one in sites.features])
    longitude, latitude = np.array([point for one in sites.features for point in one.points]).reshape(-1, 2).T.copy()
    return rows, latitude, longitude


def read_indexes(sites: SiteTable, column: Column) -> list[str]:
    h3 = geo("h3", sites.path)

    def index(text: str) -> str:
        number = int(text, 10 if len(text) == 18 and text.isdigit() else 16) if H3_INDEX.fullmatch(text) else 0
        if not h3.is_valid_cell(cell := h3.int_to_str(number)):
            raise ValueError(f"{text!r:.40} is not the index of an H3 cell")
        return str(cell)

    return list(sites.take(column, "H3 index").convert(index))


def _from_indexes(sites: SiteTable, settings: Cells, indexes: list[str]) -> Layout:
    """Bring the listed cells to one size: that of the settings, or else the smallest."""
    h3, rows = geo("h3", sites.path), np.arange(len(indexes))
    if settings.h3_resolution is None or settings.same_place:
        rows = _distinct(sites, settings, rows, indexes)[0]
    sizes = list(map(h3.get_resolution, indexes))

    def pairs_at(at: int) -> Iterable[tuple[int, str] | None]:
        for row in rows.tolist():
            if sizes[row] >= at:
                yield row, h3.cell_to_parent(indexes[row], at)
            elif h3.cell_to_children_size(indexes[row], at) > limits.MAX_CELLS:
                yield None
            else:
                yield from ((row, cell) for cell in h3.cell_to_children(indexes[row], at))

    resolution = max(sizes) if settings.h3_resolution is None else settings.h3_resolution
    layout = _on_grid(sites, pairs_at, resolution, covers=True)
    pairs = zip(layout.rows.tolist(), layout.cells.tolist(), strict=True)
    parts = [h3.cell_to_children_size(layout.h3[cell], max(sizes[row], resolution)) for row, cell in pairs]
    return replace(layout, filled=1 / np.array(parts))


def _on_grid(
    sites: SiteTable, pairs_at: Callable[[int], Iterable[tuple[int, str] | None]], resolution: int, covers: bool
) -> Layout:
    """`pairs_at` yields rows with their cells at a resolution, and None as soon as there are surely too many."""
    pairs: list[tuple[int, int]] = []

    def cells_at(at: int) -> dict[str, int] | None:
        numbers: dict[str, int] = {}
        pairs.clear()
        for pair in pairs_at(at):
            if pair is None or len(numbers) > limits.MAX_CELLS:
                return None
            pairs.append((pair[0], numbers.setdefault(pair[1], len(numbers))))
        return numbers

    cells = tuple(within_limit(cells_at, resolution, sites.path))
    note(sites.path, f"cells of H3 resolution {resolution}: {len(cells):,}")
    rows, numbers = np.array(pairs).T
    return Layout(*centres_deg(cells, sites.path), rows, numbers, cells, on_grid=True, covers=covers)


def _distinct(sites: SiteTable, settings: Cells, rows: Ints, places: Sequence[object]) -> tuple[Ints, Ints]:
    """Return which places count, and the number of the cell that each lies in."""
    numbers: dict[object, int] = {}
    cells = np.array([numbers.setdefault(place, len(numbers)) for place in places])
    first, table = np.unique(cells, return_index=True)[1], sites.table
    if len(first) < len(cells) and settings.same_place is None:
        at = np.setdiff1d(np.arange(len(cells)), first)[0]
        raise table.error(
            rows[at],
            f"this cell lies at the same place as the one of {table.counted} {table.lines[rows[first[cells[at]]]]}; "
            'set cells.same_place = "sum" to add their demand up, or "first" to keep only the first',
        )
    kept = first if settings.same_place == "first" else np.arange(len(cells))
    return kept, cells[kept]


def _centred(sites: SiteTable, column: Column | None, rows: Ints, *places_deg: Floats) -> tuple[str, ...]:
    """Return the indexes that are listed beside the points, if the points are those cells' centres."""
    if column is None:
        return ()
    with suppress(LeoGymError):  # only pictures use them, so neither a faulty index nor a missing extra matters
        h3, listed = geo("h3", sites.path), read_indexes(sites, column)
        cells = tuple(listed[row] for row in rows)
        gaps_km = map(h3.great_circle_distance, zip(*places_deg, strict=True), map(h3.cell_to_latlng, cells))
        if max(gaps_km) < _OFF_CENTRE * h3.average_hexagon_edge_length(h3.get_resolution(cells[0])):
            return cells
    return ()
