"""Finding the header of a table of places, or saying truly why there is none."""

import re
from collections.abc import Mapping
from pathlib import Path

from leo_gym.errors import LeoGymError
from leo_gym.parsing.headers import Header, Lacks, find_header, folded, opening_rows
from leo_gym.parsing.notes import some
from leo_gym.readers.coordinates import LATITUDE, LONGITUDE, heading_words, is_angle

HEADINGS = {  # the best first
    "latitude": ("latitude", "lat", "latitude_deg", "lat_deg", "latitude_degrees"),
    "longitude": ("longitude", "lon", "lng", "long", "longitude_deg", "lon_deg", "longitude_degrees"),
    "demand": ("demand", "weight", "demand_gbps", "demand_mbps", "demand_share"),
    "name": ("name", "cell", "cell_name", "label"),
    "load": ("load",),
    "load_min": ("load_min", "min_load"),
    "load_max": ("load_max", "max_load"),
}
H3_INDEX = re.compile(r"(0x)?0?8[0-9a-f]{14}|(5[7-9]|6[0-4])\d{16}", re.IGNORECASE)  # as text, or as an integer

_H3_HEADING = re.compile(r"(h3|hex)\w*", re.IGNORECASE)
_WKT = re.compile(r"\b(multi)?(point|polygon)( z)?\s*\(", re.IGNORECASE)
_EXPORT = "export the file as GeoJSON, or give columns of latitude and longitude"
_NO_HEADER = "the table has no header line; add one above this row, to name its columns as in name,latitude,longitude"


def site_header(path: Path, text: str, table: str, chosen: Mapping[str, str | None]) -> tuple[Header, bool]:
    """Return the header, and whether it has coordinates or only H3 indexes. `chosen` has the headings that are set."""

    def lacks(fields: list[str], loosely: bool = False) -> set[str]:
        def has(name: str, parts: frozenset[str]) -> bool:
            if heading := chosen[name]:
                return folded(heading) in map(folded, fields)
            return any(folded(one) in HEADINGS[name] or (loosely and parts & heading_words(one)) for one in fields)

        return {chosen[axis.name] or axis.name for axis in (LATITUDE, LONGITUDE) if not has(axis.name, axis.words)}

    try:
        header = find_header(path, text, lacks, lambda fields: lacks(fields, True))
    except LeoGymError:
        rows = opening_rows(path, text)
        if header_of_indexes := _above_indexes(rows):
            return header_of_indexes, False
        raise _refusal(rows, text, table, lacks_in=lambda fields: lacks(fields, True)) from None
    if all(is_angle(heading or "") for heading in chosen.values()) and not _is_numbered(header):
        raise header.error(_NO_HEADER)
    return header, True


def _is_numbered(row: Header) -> bool:
    """pandas heads columns 0, 1, 2 if they have no names."""
    given = list(filter(None, row.fields))
    return any(given == [str(first + one) for one in range(len(given))] for first in (0, 1))


def _above(rows: list[Header], data: Header) -> Header | None:
    """Return the first of the lines above a row of data that is wide enough to head it."""
    alike = [row for row in rows if row.delimiter == data.delimiter and row.line < data.line]
    return next((row for row in alike if len(row.fields) >= len(data.fields)), None)


def _above_indexes(rows: list[Header]) -> Header | None:
    first = next((row for row in rows if any(map(H3_INDEX.fullmatch, row.fields))), None)
    if first is None:
        return None
    worded = [row for row in rows[::-1] if not any(map(is_angle, row.fields))]  # a faulty first row is no header
    header = _above([row for row in worded if any(map(_H3_HEADING.fullmatch, row.fields))] + worded, first)
    if header is None and len(first.fields) > 1:
        raise first.error("this list of H3 indexes has no header line; add one above this row, as in h3,population")
    return header or first._replace(line=first.line - 1, fields=["h3"])


def _refusal(rows: list[Header], text: str, table: str, lacks_in: Lacks) -> LeoGymError:
    if _WKT.search(text[:10_000]):
        return rows[0].error(f"the places are WKT geometries; {_EXPORT}")
    data = [row for row in rows if sum(map(is_angle, row.fields)) > 1 and not (row in rows[:4] and _is_numbered(row))]
    if not data and any({"geometry", "geom"} & set(map(folded, row.fields)) for row in rows):
        return rows[0].error(f"the places are in a column of geometries, as in GeoParquet; {_EXPORT}")
    if not data:
        return rows[0].error(
            "found neither a map nor a table with a latitude and a longitude; give each a column of its own, "
            "with commas, semicolons, tabs or bars between the columns"
        )
    first = max((row for row in data if row.line == data[0].line), key=lambda row: len(row.fields))
    header = _above(rows, first)
    if header is None:
        return first.error(_NO_HEADER)
    if sum(bool(re.fullmatch(r"-?\d{1,3}(\D.*)?", one)) and is_angle(one) for one in first.fields) < 2:
        return first.error(f"no two of {some(first.fields)} are degrees; convert a map projection's metres to WGS84")
    return header.error(
        f"the columns are {some(header.fields)}; missing: {', '.join(sorted(lacks_in(header.fields)))}; "
        f"name those that hold degrees in {table}.latitude_column and {table}.longitude_column"
    )
