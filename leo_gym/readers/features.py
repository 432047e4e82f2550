"""What a map is made of, whatever its format."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from leo_gym._arrays import Floats


@dataclass
class Feature:
    """A thing on a map. Positions are longitude and latitude, in that order."""

    properties: dict[str, str]
    points: list[Floats] = field(default_factory=list)
    polygons: list[list[Floats]] = field(default_factory=list)  # each is its outer ring, then its holes
    altitude_m: float = 0.0

    def add_polygon(self, rings: list[Any]) -> None:
        polygon = list(map(positions, rings))
        if any(len(ring) < 3 for ring in polygon):
            raise ValueError("a polygon's ring needs at least three corners")
        self.polygons += [polygon] if polygon else []


def positions(listed: Any) -> Floats:
    """(N, 2) Check a list of positions, and drop their heights."""
    try:
        found = np.array([(one[0], one[1]) if isinstance(one, list) else None for one in listed], dtype=float)
        found = found.reshape(len(listed), 2)
    except (TypeError, IndexError, ValueError, OverflowError):
        raise ValueError("its coordinates are not pairs of a longitude and a latitude") from None
    for longitude, latitude in found[~(np.abs(found) <= np.array([360, 90]) + 1e-6).all(axis=1)][:1]:
        swapped = abs(longitude) <= 90 and abs(latitude) <= 180
        advice = "write the longitude first" if swapped else "export the map in WGS84 (EPSG:4326)"
        raise ValueError(f"{longitude:.10g}, {latitude:.10g} is not a longitude and a latitude in degrees; {advice}")
    found[:, 1] = found[:, 1].clip(-90, 90)
    return found
