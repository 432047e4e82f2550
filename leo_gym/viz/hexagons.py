"""The shape in which cells are drawn."""

import numpy as np

from leo_gym._arrays import Floats

_LONE_GAP_KM = 34.6


def hexagons_km(places_km: Floats) -> Floats:
    """(C, 6, 2) Hexagons around places (2, C), of a size at which the typical pair of neighbours just touch."""
    points = np.unique(places_km[0] + 1j * places_km[1])
    sample = points[:: 1 + len(points) // 200]
    gaps_km = [np.partition(np.abs(points - point), 1)[1] for point in sample] if len(points) > 1 else [_LONE_GAP_KM]
    corners = np.median(gaps_km) / np.sqrt(3) * np.exp(1j * np.radians(np.arange(30, 390, 60)))
    return places_km.T[:, None] + np.column_stack([corners.real, corners.imag])
