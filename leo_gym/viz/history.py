"""What a picture shows of the episode so far."""

from collections import deque
from typing import Any

import numpy as np

from leo_gym._arrays import Floats
from leo_gym.sim.decision import Decision
from leo_gym.sim.state import State

CURVES = ("seconds", "mean_queue_gbit", "delta", "worst_handovers", "allowed_handovers")
PEAKS = ("queue_gbit",)
SCALES = (*CURVES, *PEAKS)

_MOST_POINTS = 1000
_TRACK_EPOCHS = 300


class History:
    """One episode's curves, which thin out, so that a long episode takes no more memory than a short one."""

    def __init__(self) -> None:
        self.decision: Decision | None = None
        self.tracks_km: deque[Floats] = deque(maxlen=_TRACK_EPOCHS)
        self._points: list[tuple[float, ...]] = []
        self._total_delta, self._stride, self._peaks = 0.0, 1, np.zeros(len(PEAKS))

    def add(self, state: State, info: dict[str, Any] | None) -> None:
        """Note a state, and the info of the epoch that led to it, if any."""
        self.tracks_km.append(state.satellite_ecef_km)
        self._peaks = np.maximum(self._peaks, [state.queue_gbit.max()])
        if info is None:
            return
        self.decision = info["decision"]
        self._total_delta += info["penalty"] + info["drift"]
        if state.epoch % self._stride == 0:
            epoch, scenario = state.epoch, state.scenario
            handovers = state.handover_count.max(), scenario.time.max_epochs * scenario.objective.handover_limit
            self._points.append(
                (epoch * scenario.time.epoch_s, state.queue_gbit.mean(), self._total_delta / epoch, *handovers)
            )
        if len(self._points) >= _MOST_POINTS:
            self._points, self._stride = self._points[1::2], 2 * self._stride

    def curves(self) -> dict[str, Floats]:
        return dict(zip(CURVES, np.reshape(self._points, (-1, len(CURVES))).T, strict=True))

    def tops(self) -> Floats:
        """Return the largest value so far of each of `SCALES`."""
        return np.array([*(values.max(initial=0) for values in self.curves().values()), *self._peaks])
