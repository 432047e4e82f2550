"""A search for the choices that carry the most data, under a model of each satellite's beam time."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from leo_agents.tasks.selection.offers import Offers

_LIFTED = 0.8  # the chance that a satellite puts one of its cells up in a round
_SHARPNESS = 12  # even; of the smooth maximum of 1 and a satellite's load
_LOYALTY = 1e-9  # keeps a cell where it is when nothing is gained


@dataclass(frozen=True)
class Outlook:
    """What each choice brings at T moments, in the unit of `Offers.demand`.

    Attributes:
        rate: (C, K, T) The link's rate; 0 once it is lost.
        weight: (T,) How much the data carried at each moment counts.
        bonus: (C, K) What the choice is worth besides, such as minus the cost of its handover.
        fill: The load that a satellite bears without loss. Queues let it pass 1 for a while.
    """

    rate: np.ndarray
    weight: np.ndarray
    bonus: np.ndarray
    fill: float


class Matching:
    """Improves on choice 0 in rounds, none of which lowers the outlook's total or overfills a satellite.

    In a round, each satellite puts up at most one of its cells, and SciPy finds the best way to give each satellite at
    most one of those. That covers moves, swaps, and chains of any length.
    """

    def __init__(self, offers: Offers, outlook: Outlook) -> None:
        self._offers, self._outlook, self.choices = offers, outlook, np.zeros(len(offers.slots), dtype=np.int64)
        wanted = np.minimum(offers.demand[:, None, None], outlook.rate)
        beam_time = wanted / np.maximum(outlook.rate, 1e-9) / (offers.beams * outlook.fill)
        self._adds = np.stack([wanted * outlook.weight, beam_time], axis=2)  # (C, K, 2, T)
        self._taken = offers.totals(offers.slots[:, 0])
        self._sums = np.zeros((len(self._taken), *self._adds.shape[2:]))
        np.add.at(self._sums, offers.slots[:, 0], self._adds[:, 0])

    def search(self, rounds: int, rng: np.random.Generator) -> np.ndarray:
        """Return the choices after so many rounds, times the number of cells for each satellite on offer."""
        in_use = len(np.unique(self._offers.slots))
        for _ in range(round(rounds * max(len(self.choices) / in_use, 1))):
            self._rematch(self._draw(rng))
        return self.choices

    def _carried(self, sums: np.ndarray) -> np.ndarray:
        """A satellite carries all that its cells want, or if it is overloaded an equal share of each."""
        overload = (1 + sums[..., 1, :] ** _SHARPNESS) ** (1 / _SHARPNESS)
        return (sums[..., 0, :] / overload).sum(axis=-1)

    def _draw(self, rng: np.random.Generator) -> np.ndarray:
        """Draw at most one cell of each satellite, and as many cells that have none as there are satellites."""
        cells = rng.permutation(len(self.choices))
        slots = self._offers.slots[cells, self.choices[cells]]
        used, first = np.unique(slots, return_index=True)
        waiting = cells[(slots < 0) & self._offers.offered[cells].any(axis=1)][: len(self._taken)]
        return np.append(cells[first[(used >= 0) & (rng.random(len(used)) < _LIFTED)]], waiting)

    def _rematch(self, cells: np.ndarray) -> None:
        offers, rows, before = self._offers, np.arange(len(cells)), self.choices[cells]
        slots, count = offers.slots[cells], len(self._taken)
        self._place(cells, -1)
        gain = self._carried(self._sums[slots] + self._adds[cells]) - self._carried(self._sums)[slots]
        gain += self._outlook.bonus[cells]
        gain[rows, before] += _LOYALTY
        gain[(slots < 0) | (self._taken[slots] >= offers.places)] = -np.inf
        may_wait = np.flatnonzero(slots[:, 0] < 0)  # only a cell whose choice 0 is no satellite can choose to have none
        table = np.full((len(cells), count + len(may_wait)), -np.inf)
        table[rows[:, None], slots % count] = gain
        table[may_wait, count + np.arange(len(may_wait))] = 0.0
        matched = linear_sum_assignment(table, maximize=True)[1]
        self.choices[cells] = (slots == matched[:, None]).argmax(axis=1)
        self._place(cells, 1)

    def _place(self, cells: np.ndarray, sign: int) -> None:
        """Add cells to their chosen satellites, which must differ, or take them off."""
        slots = self._offers.slots[cells, self.choices[cells]]
        self._taken[slots] += sign * (slots >= 0)
        self._sums[slots] += sign * self._adds[cells, self.choices[cells]]
