"""Finding the few satellites of a fleet that may be in view, so that only they are propagated finely."""

import numpy as np

from leo_gym._arrays import Ints
from leo_gym.orbits.propagation import Clock, Fleet
from leo_gym.orbits.view import View

_SCREEN_S = 600.0  # the whole fleet is propagated once in this time; between, only the satellites near the area


class Screen:
    """It replaces its arrays and never changes them, so a shallow copy is a true one. Ask it in order of time."""

    def __init__(self, fleet: Fleet, clock: Clock, view: View) -> None:
        self._fleet, self._clock, self._horizon = fleet, clock, view.horizon
        self._near, self._near_until_s = np.zeros(0, dtype=np.int64), -1.0

    def candidates(self, first_s: float, last_s: float) -> Ints:
        """Return the indices of all satellites that see a cell between these times, and of some others."""
        if last_s > self._near_until_s:
            self._near_until_s = max(first_s + _SCREEN_S, last_s)
            self._near = self._within_reach(None, first_s, self._near_until_s)
        return self._within_reach(self._near, first_s, last_s)

    def _within_reach(self, among: Ints | None, first_s: float, last_s: float) -> Ints:
        position_km = self._fleet.rough_positions_km(self._clock, (first_s + last_s) / 2, among)
        among = np.arange(len(self._fleet)) if among is None else among
        return among[
            self._horizon.within_reach(position_km, self._fleet.apogee_radius_km[among], (last_s - first_s) / 2)
        ]
