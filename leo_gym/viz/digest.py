"""What a task's `Look` asks for, worked out epoch by epoch. The frames and the replay both draw on it."""

import math
from collections import deque
from typing import Any

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._constants import NO_SATELLITE, OUTAGE
from leo_gym.sim.decision import Decision
from leo_gym.sim.state import State
from leo_gym.viz.colouring import SATELLITE_COLOURS, Colouring
from leo_gym.viz.look import Look, curve_titles, map_kind

_MOST_POINTS = 1000
_RECENT_TIME_SLOTS = 50


class Digest:
    """Follows one episode for a picture of it. Make it after a reset, and `add` each epoch that `on_epoch` tells of.

    Args:
        look: The env's `look`.
        outlines_km: The env's `cell_outlines_km`.
        state: The first state.

    Attributes:
        cells: What the map shows: "queues", "beams" or "satellites".
        titles: The title of each curve to show, by its name.
        values: The present value of every curve, by its name; NaN for a mean of nothing.
        lit: (C,) Whether a beam lit the cell in the last time slot.
        blocked: (C,) Whether the cell saw a satellite in the last epoch, but had none.
        satellites: (C,) The catalogue number of the satellite that served the cell then, or −1.
        palette: The colours of the map of "satellites".
    """

    palette = SATELLITE_COLOURS

    def __init__(self, look: Look, outlines_km: Floats, state: State) -> None:
        scenario = state.scenario
        self.cells, self.titles = map_kind(look, scenario), curve_titles(look, scenario)
        self.lit: Bools = np.zeros(len(state.serving), dtype=bool)
        self._reward_epochs, self._mean_reward = look.reward_epochs, math.nan
        self._colouring = Colouring(outlines_km) if self.cells == "satellites" else None
        self._recent = deque[Decision](maxlen=recent_epochs(self.cells, scenario.time.slots_per_epoch))
        self._sums, self._stride = dict.fromkeys(("reward", "delta", "delivered_gbit", "dropped_gbit"), 0.0), 1
        self._points: list[dict[str, float]] = []
        self._note(state, state)

    @property
    def colours(self) -> Ints:
        """(C,) On a map of "satellites", each cell's index into `palette`, or −1."""
        return self._colours_of(self.satellites)

    @property
    def across(self) -> Ints:
        """(C, 6) On a map of "satellites", the cell across the edge from each corner to the next, or −1."""
        assert self._colouring
        return self._colouring.across

    def add(self, info: dict[str, Any], state: State) -> None:
        """Note the epoch that has just run, from its info and the state after it."""
        sums, decision = self._sums, info["decision"]
        sums["reward"] += info["reward"]
        sums["delta"] += info["penalty"] + info["drift"]
        sums["delivered_gbit"] += info["delivered_gbit"].sum()
        sums["dropped_gbit"] += info["dropped_gbit"].sum()
        if state.epoch % self._reward_epochs == 0 or state.epoch == state.scenario.time.max_epochs:
            self._mean_reward = sums["reward"] / state.epoch
        self.lit = np.isin(np.arange(len(self.lit)), decision.beams[-1])
        self._recent.append(decision)
        self._note(self._before, state)
        if state.epoch % self._stride == 0:
            self._points.append(self.values)
        if len(self._points) == _MOST_POINTS:
            self._points, self._stride = self._points[1::2], 2 * self._stride

    def _note(self, before: State, state: State) -> None:
        self._before, served = state, state.serving != OUTAGE
        self.satellites: Ints = np.where(served, before.satellite_ids[state.serving], NO_SATELLITE)
        self.blocked: Bools = ~served & before.visible.any(axis=0)
        if self._colouring:
            self._colouring.update(self.satellites)
        sums, scenario, epochs = self._sums, state.scenario, state.epoch or math.nan
        arrived_gbit = sums["dropped_gbit"] + sums["delivered_gbit"] + state.queue_gbit.sum()
        self.values: dict[str, float] = {
            "seconds": state.epoch * scenario.time.epoch_s,
            "mean_queue_gbit": state.queue_gbit.mean(),
            "reward": self._mean_reward,
            "throughput_gbps": sums["delivered_gbit"] / (epochs * scenario.time.epoch_s),
            "dropped_percent": 100 * sums["dropped_gbit"] / (arrived_gbit or 1),
            "mean_handovers": state.handover_count.mean(),
            "worst_handovers": float(state.handover_count.max()),
            "allowed_handovers": scenario.time.max_epochs * scenario.objective.handover_limit,
            "delta": sums["delta"] / epochs,
        }

    def _colours_of(self, satellites: Ints) -> Ints:
        assert self._colouring
        return self._colouring.of(satellites)

    def _curves(self) -> dict[str, Floats]:
        return {name: np.array([point[name] for point in self._points]) for name in self.values}


def recent_epochs(cells: str, time_slots: int) -> int:
    """Return how many epochs the timetable shows."""
    return max(_RECENT_TIME_SLOTS // time_slots, 1) if cells == "beams" else 1
