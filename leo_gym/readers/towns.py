"""Synthetic demand: towns over an even countryside."""

import numpy as np

from leo_gym._arrays import Floats

RURAL_SHARE = 0.4  # of all demand
SUBURB_SHARE = 0.2  # of a town's demand, which goes to the cells around it
_NEIGHBOUR_GAPS = 1.4  # on a hexagonal grid the first ring is 1 gap away, and the second at least √3


def made_up_towns(cells: int, towns: int) -> Floats:
    """(C,) The size of each cell's town. By Zipf's law, the k-th largest is 1/k of the largest."""
    sizes = np.zeros(cells)
    sizes[np.random.default_rng(0).permutation(cells)[:towns]] = 1 / np.arange(1, towns + 1)
    return sizes


def synthetic_demand(latitude_deg: Floats, longitude_deg: Floats, town_sizes: Floats) -> Floats:
    """(C,) Each cell's share of the demand."""
    from scipy.spatial import KDTree  # slow to import

    cells = len(town_sizes)
    if cells == 1 or not town_sizes.any():
        return np.full(cells, 1 / cells)
    tree, urban = KDTree(directions(latitude_deg, longitude_deg)), np.zeros(cells)
    reach = _NEIGHBOUR_GAPS * np.median(tree.query(tree.data, 2)[0][:, 1])
    for town in np.flatnonzero(town_sizes):
        around = [cell for cell in tree.query_ball_point(tree.data[town], reach) if cell != town] or [town]
        urban[town] += (1 - SUBURB_SHARE) * town_sizes[town]
        urban[around] += SUBURB_SHARE * town_sizes[town] / len(around)
    return RURAL_SHARE / cells + (1 - RURAL_SHARE) * urban / urban.sum()


def directions(latitude_deg: Floats, longitude_deg: Floats) -> Floats:
    """(N, 3) Places on a sphere of radius 1."""
    latitude, longitude = np.radians(latitude_deg), np.radians(longitude_deg)
    return np.column_stack(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    )
