"""A map as a table with a row for each feature, so that its properties are read as any table's columns are."""

import re
from pathlib import Path

import numpy as np

from leo_gym import limits
from leo_gym.errors import LeoGymError
from leo_gym.parsing.headers import Header, folded
from leo_gym.parsing.notes import note, some, warn
from leo_gym.parsing.tables import TEXT, Table
from leo_gym.readers.features import Feature
from leo_gym.readers.geojson import geojson_features
from leo_gym.readers.kml import kml_features

_FORMATS = {
    "GeoJSON": (re.compile(r'[\s\x1e]*(\[\s*)*(\{\s*["}]|\[\s*["\]]|\[\s*-?[\d.]+\s*,)'), geojson_features),
    "KML": (re.compile(r"\s*<(\?xml|!--|!DOCTYPE|(\w+:)?(kml|Document|Folder|Placemark|gpx|osm|svg)\b)"), kml_features),
}


def read_map(path: Path, text: str) -> tuple[Table, list[Feature]] | None:
    """Return the features that have points or polygons, with their properties. None means that this is no map."""
    kind = next((kind for kind, (opening, _) in _FORMATS.items() if opening.match(text)), None)
    if kind is None:
        return None
    if len(text) > limits.MAX_MAP_BYTES:
        raise LeoGymError(f"{path}: the map is larger than the limit of {limits.MAX_MAP_BYTES >> 20} MB; simplify it")
    features = dict(enumerate(_FORMATS[kind][1](path, text), 1))
    kept = {number: one for number, one in features.items() if one.points or one.polygons}
    if not kept:
        raise LeoGymError(f"{path}: this {kind} has no point and no polygon; lines are not read")
    if others := [str(number) for number in features if number not in kept]:
        warn(path, f"feature {some(others)} is left out, as it has neither a point nor a polygon")
    points, polygons = sum(len(one.points) for one in kept.values()), sum(len(one.polygons) for one in kept.values())
    note(path, f"{kind}; points: {points:,}, polygons: {polygons:,}")
    return _table(path, kept), list(kept.values())


def _likeness(key: str) -> str:
    return folded(key.replace("%", " percent "))


def _table(path: Path, features: dict[int, Feature]) -> Table:
    """`Name` in one feature and `name` in another are one column, unless some feature gives them different values."""
    rows = [dict(one.properties) for one in features.values()]
    if any(one.altitude_m for one in features.values()):
        for row, one in zip(rows, features.values(), strict=True):
            row["height above sea level (m)"] = str(one.altitude_m)
    keys = {key: _likeness(key) for key in dict.fromkeys(key for row in rows for key in row)}
    clashing = set()
    for row in rows if len(set(keys.values())) < len(keys) else ():
        seen: dict[str, str] = {}
        clashing |= {keys[key] for key, value in row.items() if value and seen.setdefault(keys[key], value) != value}
    clashing -= {"name", "id"}  # which a feature also has outside its properties
    keys = {key: key if same in clashing else same for key, same in keys.items()}
    headings = {same: key for key, same in reversed(keys.items())}
    if len(headings) * len(rows) > limits.MAX_SHEET_FIELDS:
        raise LeoGymError(f"{path}: features × properties is over the limit of {limits.MAX_SHEET_FIELDS:,}")
    columns = {same: [""] * len(rows) for same in keys.values()}
    for at, row in enumerate(rows):
        for key, value in row.items():
            column = columns[keys[key]]
            column[at] = column[at] or " ".join(value.encode(errors="replace").decode().split())
    header = Header(path, 0, ",", [headings[same] for same in columns])
    return Table(header, list(features), [np.array(one, dtype=TEXT) for one in columns.values()], "feature")
