"""Colours for many satellites, such that those which serve neighbouring cells differ."""

import numpy as np

from leo_gym._arrays import Floats, Ints

# Light enough for dark borders and marks to show on them, and none is white or grey.
SATELLITE_COLOURS = (
    *("#3d85c6", "#f28e2b", "#3fa34d", "#e05252", "#9b6fd0", "#f2d43f", "#35c4c9", "#f08fc8"),
    *("#a9714b", "#aecbf0", "#b5dd6e", "#ffc9a0", "#c23f9b", "#1f8578", "#d9c4f0", "#a3a126"),
)
NONE = -1


def cells_across(outlines_km: Floats) -> Ints:
    """(C, 6) The cell that lies across the edge from each corner to the next, or −1."""
    from scipy.spatial import KDTree

    middles_km = (outlines_km + np.roll(outlines_km, -1, axis=1)) / 2
    side_km = np.linalg.norm(outlines_km[:, 1] - outlines_km[:, 0], axis=-1)
    flat_km, own = middles_km.reshape(-1, 2), np.arange(len(outlines_km)).repeat(6)
    gap_km, nearest = KDTree(flat_km).query(flat_km, k=2)
    other = np.where(own[nearest[:, 0]] == own, own[nearest[:, 1]], own[nearest[:, 0]])
    return np.where((gap_km[:, 1] < 0.3 * side_km[own]) & (other != own), other, NONE).reshape(-1, 6)


class Colouring:
    """A satellite keeps its colour while it serves, unless it comes to border on another of that colour."""

    def __init__(self, outlines_km: Floats) -> None:
        self.across = cells_across(outlines_km)
        self._colours: dict[int, int] = {}

    def of(self, satellites: Ints) -> Ints:
        """Return the colours of satellites by catalogue number, as indices; −1 for one that serves no cell."""
        return np.array([self._colours.get(number, NONE) for number in satellites.tolist()], dtype=np.int64)

    def update(self, satellites: Ints) -> None:
        """Colour the cells' satellites (−1 for none). Where no colour is free, take the one that clashes least."""
        numbers, member = np.unique(np.append(satellites, NONE), return_inverse=True)  # no satellite comes first
        borders = np.zeros((len(numbers), len(numbers)), dtype=np.int64)
        np.add.at(borders, (member[:-1, None], member[self.across]), 1)
        np.fill_diagonal(borders, 0)
        colours, size = self.of(numbers), len(SATELLITE_COLOURS)
        unsettled = (colours == NONE) | (borders * (colours[:, None] == colours)).any(axis=1)
        for one in np.flatnonzero(unsettled[1:]) + 1:
            clashes = np.bincount(colours + 1, borders[one], size + 1)[1:]
            if colours[one] == NONE or clashes[colours[one]] > clashes.min():
                uses = np.bincount(colours + 1, minlength=size + 1)[1:]
                colours[one] = np.lexsort((uses, clashes))[0]
        self._colours = dict(zip(numbers[1:].tolist(), colours[1:].tolist(), strict=True))
