"""Places on the WGS84 ellipsoid. A place is its `up` vector, which has no trouble at poles or the date line."""

from typing import NamedTuple

import numpy as np
from skyfield.toposlib import wgs84

from leo_gym._arrays import Floats

EARTH_RADIUS_KM = float(wgs84.radius.km)
_FLATTENING = 1 / wgs84.inverse_flattening
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)


class Sites(NamedTuple):
    """Points on the ground, coordinate by coordinate so that loops over them vectorise."""

    ecef_km: Floats  # (3, N)
    up: Floats  # (3, N) unit normal of the ellipsoid


def sites_at(latitude_deg: Floats, longitude_deg: Floats) -> Sites:
    if not np.size(latitude_deg):  # skyfield takes long even then
        return Sites(np.zeros((3, 0)), np.zeros((3, 0)))
    ecef_km = wgs84.latlon(latitude_deg, longitude_deg).itrs_xyz.km
    return Sites(np.ascontiguousarray(ecef_km), np.ascontiguousarray(local_axes(latitude_deg, longitude_deg)[2]))


def local_axes(latitude_deg: Floats | float, longitude_deg: Floats | float) -> Floats:
    """Return the east, north and up unit vectors, shape (3 axes, 3, ...)."""
    latitude, longitude = np.radians(latitude_deg), np.radians(longitude_deg)
    sin_lat, cos_lat, sin_lon, cos_lon = np.sin(latitude), np.cos(latitude), np.sin(longitude), np.cos(longitude)
    east = [-sin_lon, cos_lon, 0 * sin_lon]
    north = [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat]
    return np.array([east, north, [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]])


def coordinates_deg(up: Floats) -> tuple[Floats, Floats]:
    """Return the latitude and longitude of `up` vectors of shape (3, ...)."""
    return np.degrees(np.arctan2(up[2], np.hypot(up[0], up[1]))), np.degrees(np.arctan2(up[1], up[0]))


def travel(latitude_deg: Floats, longitude_deg: Floats, east_km: Floats, north_km: Floats) -> tuple[Floats, Floats]:
    """Go straight over the ground from each place by the given offset. All four arrays have one shape."""
    east, north, up = local_axes(latitude_deg, longitude_deg)
    stretch = 1 - _ECCENTRICITY_SQUARED * up[2] ** 2
    east_rad = east_km * np.sqrt(stretch) / EARTH_RADIUS_KM
    north_rad = north_km * stretch**1.5 / (EARTH_RADIUS_KM * (1 - _ECCENTRICITY_SQUARED))
    angle = np.hypot(east_rad, north_rad)
    return coordinates_deg(up * np.cos(angle) + (east * east_rad + north * north_rad) * np.sinc(angle / np.pi))


def enclosing_cap(up: Floats) -> tuple[Floats, float]:
    """Return the middle (3,) of some places (3, N), and the angle in radians from it to the farthest."""
    total = up.sum(axis=1)
    length = np.linalg.norm(total)
    middle = total / length if length > 1e-9 else up[:, 0]
    return middle, float(np.arccos(np.clip(middle @ up, -1, 1)).max())


def map_km(places: Floats, middle: Floats) -> Floats:
    """Project directions from the Earth's centre (3, N) to east and north (2, N), true in distance from `middle`."""
    east, north, up = local_axes(*coordinates_deg(middle)) @ places
    across = np.hypot(east, north)
    return np.array([east, north]) * EARTH_RADIUS_KM * np.arctan2(across, up) / np.maximum(across, 1e-12)


def footprint_rad(orbit_radius_km: Floats | float, min_elevation_deg: float) -> Floats:
    """Return the angle at the Earth's centre between a satellite and the edge of its view."""
    elevation = np.radians(min_elevation_deg)
    return np.arccos(np.minimum(EARTH_RADIUS_KM * np.cos(elevation) / orbit_radius_km, 1)) - elevation
