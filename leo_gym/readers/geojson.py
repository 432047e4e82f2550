"""GeoJSON (RFC 7946), as one object or as one on each line."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from leo_gym.errors import LeoGymError
from leo_gym.parsing.text import file_error
from leo_gym.readers.features import Feature, positions

_SHAPES = ("Point", "MultiPoint", "Polygon", "MultiPolygon", "LineString", "MultiLineString", "GeometryCollection")
_BETWEEN = re.compile(r"[\s\x1e]*")
_WORLD_DEGREES = re.compile(r"CRS:?84|\b(4326|4979|4269|4258|4283|7844|4674|4167|4617|4490|6668)\b|^$")


def geojson_features(path: Path, text: str) -> list[Feature]:
    features: list[Feature] = []
    try:
        for value in _values(text):
            for member in _members(path, value):
                features.append(_feature(member))
    except json.JSONDecodeError as error:
        raise file_error(path, error.lineno, f"not valid JSON, or cut off: {error.msg}") from None
    except RecursionError:
        raise LeoGymError(f"{path}: this JSON is nested too deeply") from None
    except LeoGymError:
        raise
    except (ValueError, TypeError, AttributeError) as error:
        cause = error if isinstance(error, ValueError) else "this is not a GeoJSON feature"
        raise LeoGymError(f"{path}, feature {len(features) + 1}: {cause}") from None
    return features


def _values(text: str) -> Iterator[Any]:
    end, decoder = 0, json.JSONDecoder(strict=False)
    while (gap := _BETWEEN.match(text, end)) and gap.end() < len(text):
        value, end = decoder.raw_decode(text, gap.end())
        yield from value if isinstance(value, list) else [value]


def _members(path: Path, value: Any) -> list[Any]:
    kind = value.get("type") if isinstance(value, dict) else None
    if kind not in ("FeatureCollection", "Feature", *_SHAPES):
        esri = isinstance(value, dict) and value.keys() & {"geometryType", "spatialReference"}
        what = "TopoJSON" if kind == "Topology" else "Esri JSON" if esri else "JSON"
        raise LeoGymError(f"{path}: this is {what}, but not GeoJSON; export it as GeoJSON or CSV")
    system = str(((value.get("crs") or {}).get("properties") or {}).get("name", ""))
    if not _WORLD_DEGREES.search(system):
        raise LeoGymError(f"{path}: this GeoJSON's coordinates are in {system:.60}; export it in WGS84 (EPSG:4326)")
    if kind == "FeatureCollection":
        return value.get("features") or []
    return [value if kind == "Feature" else {"geometry": value}]


def _feature(member: dict[str, Any]) -> Feature:
    given = {"id": member.get("id")} | dict(member.get("properties") or {})
    feature = Feature({key: str(value) for key, value in given.items() if isinstance(value, str | int | float)})
    _add(feature, member.get("geometry"))
    return feature


def _add(feature: Feature, geometry: dict[str, Any] | None) -> None:
    if geometry is None:
        return
    kind, coordinates = geometry.get("type"), geometry.get("coordinates") or []
    if kind not in _SHAPES:
        raise ValueError(f"{kind!r:.40} is no geometry of GeoJSON")
    parts = coordinates if kind.startswith("Multi") or not coordinates else [coordinates]
    if kind.endswith("Point") and (parts := [one for one in parts if one[:2] not in ([None, None], ["", ""])]):
        feature.points += list(positions(parts))
        feature.altitude_m = float(parts[0][2] or 0) if len(parts[0]) > 2 else 0.0
    for rings in parts if kind.endswith("Polygon") else ():
        feature.add_polygon(rings)
    for part in geometry.get("geometries") or ():
        _add(feature, part)
