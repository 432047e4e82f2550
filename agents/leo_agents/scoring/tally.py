"""Summing up an episode's metrics and curves."""

from typing import Any

import numpy as np

from leo_agents.scoring.metrics import CURVES
from leo_gym import Scenario

CURVE_POINTS = 100


def curve_epochs(scenario: Scenario) -> set[int]:
    return set(np.linspace(0, scenario.time.max_epochs, CURVE_POINTS + 1).round().astype(int).tolist())


class Tally:
    """Running sums over an episode, in constant memory. Its curves are means from the start up to an epoch."""

    def __init__(self, scenario: Scenario, cells: int) -> None:
        self._scenario, self.epochs = scenario, 0
        self._penalty = self._drift = self._objective = self._utilisation = self._unserved = self._blocked = 0.0
        self._waiting, self._delivered, self._handovers, self._left_gbit, self._dropped = np.zeros((5, cells))
        self._newest_gbit = np.zeros(cells)
        self._pending, self._held = np.zeros((64, 5, cells)), 0
        self._marks = curve_epochs(scenario)
        self.curves: dict[str, list[float]] = {name: [] for name in ("epoch", *CURVES, "present_queue_gbit")}

    def add(self, queue_gbit: np.ndarray, info: dict[str, Any], blocked: int = 0) -> None:
        """Count one epoch, given the queues before it and how many cells saw a satellite and had none."""
        self.epochs += 1
        self._blocked += blocked
        self._penalty += info["penalty"]
        self._drift += info["drift"]
        self._utilisation += info["utilisation"]
        self._dropped += info["dropped_gbit"]
        self._left_gbit = queue_gbit - info["delivered_gbit"] - info["dropped_gbit"]
        self._newest_gbit[:] = info["arrivals_gbit"]
        per_cell = queue_gbit, info["offered_gbit"], info["delivered_gbit"], info["handover"], info["decision"].serving
        for row, values in zip(self._pending[self._held], per_cell, strict=True):
            row[:] = values
        self._held += 1
        if self._held == len(self._pending):
            self._sum_pending()
        if self.epochs in self._marks:
            point = self.metrics() | {"epoch": self.epochs, "present_queue_gbit": float(queue_gbit.mean())}
            for name, curve in self.curves.items():
                curve.append(point[name])

    def _sum_pending(self) -> None:
        """Summing some epochs at once is much quicker than summing each."""
        if self._held:
            queue_gbit, offered_gbit, delivered_gbit, handover, serving = self._pending[: self._held].swapaxes(0, 1)
            self._held = 0
            self._objective += float(((offered_gbit - queue_gbit) ** 2).sum())
            self._unserved += np.count_nonzero(serving < 0)
            self._waiting += queue_gbit.sum(axis=0)
            self._delivered += delivered_gbit.sum(axis=0)
            self._handovers += handover.sum(axis=0)

    def metrics(self) -> dict[str, float]:
        self._sum_pending()
        seconds = self.epochs * self._scenario.time.epoch_s
        arrived = self._delivered + self._dropped + self._left_gbit  # before the last epoch began
        all_gbit = arrived.sum() + self._newest_gbit.sum()  # a buffer may have dropped some of the newest already
        served = self._delivered[arrived > 0] / arrived[arrived > 0]
        return {
            "delta": (self._penalty + self._drift) / self.epochs,
            "penalty": self._penalty / self.epochs,
            "drift": self._drift / self.epochs,
            "objective": self._objective / self.epochs,
            "queue_gbit": float(self._waiting.mean() / self.epochs),
            "delay_s": float(self._waiting.sum() / self.epochs / (arrived.sum() / seconds)) if arrived.any() else 0.0,
            "throughput_gbps": float(self._delivered.sum() / seconds),
            "utilisation": self._utilisation / self.epochs,
            "fairness": float(served.sum() ** 2 / (len(served) * (served @ served))) if served.any() else 1.0,
            "handover_frequency": float(self._handovers.mean() / self.epochs),
            "worst_handover_frequency": float(self._handovers.max() / self.epochs),
            "outage_share": float((self._unserved - self._blocked) / self.epochs / len(self._handovers)),
            "blocked_share": float(self._blocked / self.epochs / len(self._handovers)),
            "dropped_share": min(float(self._dropped.sum() / all_gbit), 1.0) if all_gbit else 0.0,
        }
