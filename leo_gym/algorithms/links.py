"""An epoch under one assignment: what hopping and sharing solvers start from."""

from functools import cached_property
from typing import Any

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym.errors import LeoGymError
from leo_gym.fast.candidates import Limits, group_cells
from leo_gym.fast.cluster_room import Coupling
from leo_gym.fast.greedy_hopping import greedy_schedule
from leo_gym.fast.sharing import share_greedily
from leo_gym.fast.wmis import wmis_schedule
from leo_gym.radio.rates import rates_under
from leo_gym.sim.state import State


class Links:
    """Each cell's link to its satellite in one epoch, and fast schedulers that a solver of your own can build on.

    `serving` gives each cell's service slot; one whose satellite it cannot see raises `InfeasibleDecisionError`.
    The powers are the state's: see `State.with_power`. The arrays are your own copies, and all are per cell.

    Attributes:
        serving: Each cell's service slot, −1 for none.
        queue_gbit: The data waiting.
        own_gbit, shared_gbit: What the cell's link carries in one time slot, and what sharing adds.
    """

    def __init__(self, state: State, serving: np.ndarray) -> None:
        self._state, self._serving = state, state._checked_serving(serving)
        self._queue_gbit, self._rates = state.queue_gbit.copy(), rates_under(state._rates, self._serving)
        self._limits, self._conflict = state._limits(self._serving), state._conflicts(self._serving)
        self.serving, self.queue_gbit = self._serving.copy(), self._queue_gbit.copy()
        self.own_gbit, self.shared_gbit = self._rates.own_gbit.copy(), self._rates.shared_gbit.copy()

    @property
    def conflict(self) -> Bools:
        """(C, C) The pairs of cells that would interfere too much to be lit at once on one polarisation."""
        return self._conflict.copy()

    @property
    def power(self) -> Floats:
        """Each cell's power over the nominal, not in dB. A satellite's lit beams may sum to its number of beams."""
        return self._limits.power.copy()

    @property
    def dark_slots(self) -> Ints:
        """For how many time slots from the epoch's start each cell cannot be lit, because of a handover."""
        return self._limits.dark_slots.copy()

    @property
    def groups(self) -> Ints:
        """Each cell's label, −1 if it is unserved. Cells with different labels share no satellite and no conflict."""
        return group_cells(self._serving, self._conflict)

    def wmis_beams(self, priority: Any = 1.0) -> Ints:
        """Return a decision's `beams` as `WmisHopping` does, with each cell's queue counted `priority` times."""
        return self._by_weight(self._queue_gbit, self._checked(priority))

    def greedy_beams(self) -> Ints:
        """Return a decision's `beams`, which light the longest remaining queues in each time slot."""
        return self._placed(np.zeros_like(self._serving), 0.0)

    def greedy_shares(self, beams: np.ndarray, priority: Any = 1.0) -> Bools:
        """Return a decision's `shared`. Cells share all they can, in order of priority times remaining queue."""
        given = self._queue_gbit, self._checked(priority), self._checked_beams(beams)
        return share_greedily(self._rates, *given, self._coupling, self._state._model.sharing)

    @cached_property
    def _coupling(self) -> Coupling:
        return self._state._coupling(self._serving)

    @property
    def _rules(self) -> tuple[Ints, Bools, Limits]:
        return self._serving, self._conflict, self._limits

    def _by_weight(self, queue_gbit: Floats, priority: Floats) -> Ints:
        return wmis_schedule(self._state._model, queue_gbit, self._rates.own_gbit, priority, *self._rules)

    def _placed(self, quota: Ints, pressure: float, weight: Floats | float = 1.0) -> Ints:
        """Hop greedily, with each cell's remaining queue counted `weight` times."""
        queue_gbit, rate_gbit = weight * self._queue_gbit, weight * self._rates.own_gbit
        return greedy_schedule(self._state._model, queue_gbit, rate_gbit, quota, pressure, *self._rules)

    def _checked_beams(self, beams: np.ndarray) -> Ints:
        return self._state._checked_beams(self._serving, beams)

    def _checked(self, priority: Any) -> Floats:
        if isinstance(priority, float) and priority == 1:
            return np.ones(len(self._serving))
        values = np.asarray(priority)
        fits = values.shape in ((), self._serving.shape) and values.dtype.kind in "fiub"
        if not (fits and ((values >= 0) & (values <= 1e12)).all()):
            raise LeoGymError(f"give a priority from 0 to 1e12 for each of {len(self._serving)} cells")
        return np.ones(len(self._serving)) * values.astype(float)
