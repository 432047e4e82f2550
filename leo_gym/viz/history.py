"""What a picture shows of the episode so far."""

from collections import deque
from typing import Any

import numpy as np

from leo_gym._arrays import Floats, Ints
from leo_gym.sim.decision import Decision
from leo_gym.sim.state import State

CURVES = ("seconds", "mean_queue_gbit", "delta", "worst_handovers", "allowed_handovers", "dropped_percent")
PEAKS = ("queue_gbit", "link_mbps", "rain_db")
SCALES = (*CURVES, *PEAKS)

_MOST_POINTS = 1000
_TRACK_EPOCHS = 300


class History:
    """One episode's curves, which thin out, so that a long episode takes no more memory than a short one.

    `links` holds each cell's `link_mbps` and `rain_db` in the last epoch, on the link that served it and at its power.
    """

    def __init__(self) -> None:
        self.decision: Decision | None = None
        self.tracks_km: deque[Floats] = deque(maxlen=_TRACK_EPOCHS)
        self.links: dict[str, Floats] = {}
        self._before: State | None = None
        self._points: list[tuple[float, ...]] = []
        self._dropped_gbit = self._gone_gbit = 0.0
        self._total_delta, self._stride, self._peaks = 0.0, 1, np.zeros(len(PEAKS))

    def add(self, state: State, info: dict[str, Any] | None) -> None:
        """Note a state, and the info of the epoch that led to it, if any."""
        self.tracks_km.append(state.satellite_ecef_km)
        if state.scenario.radio.link == "budget":
            before = (self._before or state).with_power(info["decision"].power_db if info else None)
            self.links, self._before = _links(before, state.serving), state
        by_cell = self.links | {"queue_gbit": state.queue_gbit}
        self._peaks = np.maximum(self._peaks, [np.max(by_cell.get(name, 0)) for name in PEAKS])
        if info is None:
            return
        self.decision = info["decision"]
        self._total_delta += info["penalty"] + info["drift"]
        self._dropped_gbit += info["dropped_gbit"].sum()
        self._gone_gbit += info["dropped_gbit"].sum() + info["delivered_gbit"].sum()
        if state.epoch % self._stride == 0:
            epoch, scenario = state.epoch, state.scenario
            handovers = state.handover_count.max(), scenario.time.max_epochs * scenario.objective.handover_limit
            means = state.queue_gbit.mean(), self._total_delta / epoch
            dropped_percent = 100 * self._dropped_gbit / ((self._gone_gbit + state.queue_gbit.sum()) or 1)
            self._points.append((epoch * scenario.time.epoch_s, *means, *handovers, dropped_percent))
        if len(self._points) >= _MOST_POINTS:
            self._points, self._stride = self._points[1::2], 2 * self._stride

    def curves(self) -> dict[str, Floats]:
        return dict(zip(CURVES, np.reshape(self._points, (-1, len(CURVES))).T, strict=True))

    def tops(self) -> Floats:
        """Return the largest value so far of each of `SCALES`."""
        return np.array([*(values.max(initial=0) for values in self.curves().values()), *self._peaks])


def _links(state: State, serving: Ints) -> dict[str, Floats]:
    links = {"link_mbps": 1000 * state.link_gbit / state.scenario.time.slot_s, "rain_db": state.rain_db}
    return {name: values[serving, np.arange(len(serving))] * (serving >= 0) for name, values in links.items()}
