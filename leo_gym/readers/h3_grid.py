"""Filling polygons with cells of H3, a grid of hexagons over the whole Earth."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any

import numpy as np

from leo_gym import limits
from leo_gym._arrays import Floats
from leo_gym._extras import optional
from leo_gym.errors import LeoGymError

Polygon = Sequence[Floats]  # its outer ring, then its holes; each is (N, 2), longitude and latitude

DEFAULT_RESOLUTION = 4
_KM_PER_DEG = 111.195
_STRIP_DEG = 90  # H3 takes a polygon to lie on the narrower side of the Earth
_SURELY_OVER = 2  # times the limit, by area: a cell's own area is within this factor of the mean


def geo(module: str, source: object) -> Any:
    return optional(module, "geo", f"{source}: working with H3 cells")


def centres_deg(cells: Sequence[str], source: object) -> tuple[Floats, Floats]:
    latitude, longitude = np.array(list(map(geo("h3", source).cell_to_latlng, cells))).T.copy()
    return latitude, longitude


def corners_deg(cells: Sequence[str]) -> Floats:
    """(C, 6, 2) Latitude and longitude. Each resolution has twelve pentagons, which repeat their last corner."""
    h3 = geo("h3", "a picture")
    corners = [list(map(h3.vertex_to_latlng, h3.cell_to_vertexes(cell))) for cell in cells]
    return np.array([[*some, some[-1]][:6] for some in corners])


def within_limit(cells_at: Callable[[int], Collection[str] | None], resolution: int, source: object) -> Collection[str]:
    """Return the cells at a resolution, or refuse and name one that fits. `cells_at` gives None for far too many."""
    for tried in (resolution, *range(min(resolution - 1, limits.MAX_H3_RESOLUTION), -1, -1)):
        cells = cells_at(tried)
        if cells is not None and len(cells) <= limits.MAX_CELLS:
            break
    if cells is None or tried < resolution:
        raise LeoGymError(
            f"{source}: at H3 resolution {resolution} there are more cells than the limit of {limits.MAX_CELLS:,}; "
            f"set cells.h3_resolution = {tried}"
        )
    return cells


class Region:
    """An area on the ground, made of polygons."""

    def __init__(self, polygons: Sequence[Polygon], source: object) -> None:
        self._h3, self._shapely = geo("h3", source), geo("shapely", source)
        self._parts = [part for polygon in polygons for part in self._strips(self._flat(polygon))]
        self._corner = polygons[0][0][0]

    def cells(self, resolution: int) -> list[str]:
        """List the cells whose centres lie inside. A region too small to hold one gets the cell in which it lies."""
        found = {cell for part in self._parts for cell in self._h3.geo_to_cells(part, resolution)}
        if found:
            return sorted(found)
        largest = max(self._parts, key=lambda part: part.area, default=None)
        longitude, latitude = self._corner if largest is None else largest.representative_point().coords[0]
        return [self._h3.latlng_to_cell(latitude, longitude, resolution)]

    def surely_too_many(self, resolution: int) -> bool:
        """Judge by the area alone, which takes no time."""
        shapely = self._shapely
        equal_area = shapely.transform(
            shapely.segmentize(self._parts, 1),
            lambda points: np.column_stack([points[:, 0], np.degrees(np.sin(np.radians(points[:, 1])))]),
        )
        area_km2 = shapely.area(equal_area).sum() * _KM_PER_DEG**2
        return bool(area_km2 > _SURELY_OVER * limits.MAX_CELLS * self._h3.average_hexagon_area(resolution))

    def _flat(self, polygon: Polygon) -> Any:
        shape, *holes = map(self._enclosed, polygon)
        turns = (-360, 0, 360)  # a hole may be written on the other side of the antimeridian
        moved = [self._shifted(hole, turn) for hole in holes for turn in turns]
        return shape.difference(self._shapely.union_all(moved)) if moved else shape

    def _enclosed(self, ring: Floats) -> Any:
        """Lay a ring out flat. An edge of over 180° goes the short way, across the antimeridian."""
        ring = np.vstack([ring, ring[:1]])
        steps = np.abs(np.diff(ring[:, 0]))
        if (steps[steps > 180] < 360).any() or not self._shapely.Polygon(ring).is_valid:
            ring = np.column_stack([np.unwrap(ring[:, 0], period=360), ring[:, 1]])
        if abs(ring[-1, 0] - ring[0, 0]) > 180:  # it goes round a pole
            pole = np.copysign(90, ring[:, 1].mean())
            ring = np.vstack([ring, [ring[-1, 0], pole], [ring[0, 0], pole]])
        return self._shapely.make_valid(self._shapely.Polygon(ring), method="structure", keep_collapsed=False)

    def _strips(self, shape: Any) -> Iterator[Any]:
        if shape.is_empty:
            return
        west, _, east, _ = shape.bounds
        for edge in range(int(west // _STRIP_DEG) * _STRIP_DEG, int(np.ceil(east)), _STRIP_DEG):
            strip = shape.intersection(self._shapely.box(edge, -90, edge + _STRIP_DEG, 90))
            strip = self._shifted(strip, -360 * ((edge + 180) // 360))
            yield from (part for part in self._shapely.get_parts(strip) if part.area)

    def _shifted(self, shape: Any, east_deg: float) -> Any:
        return self._shapely.transform(shape, lambda points: points + np.array([east_deg, 0]))
