"""What a picture shows of the episode so far. A kernel notes each epoch, so an env that draws no frame loses little."""

from typing import Any, NamedTuple

import numpy as np

from leo_gym._arrays import Floats, Ints
from leo_gym._constants import OUTAGE
from leo_gym.fast.borrowing import borrowed
from leo_gym.fast.jit import glue, inner
from leo_gym.radio.coding import efficiency
from leo_gym.radio.link_budget import RAIN, link_snr
from leo_gym.sim.arrays import Impairments, SimulatorArrays, present_row
from leo_gym.sim.decision import Decision
from leo_gym.sim.simulator import Simulator

CURVES = ("seconds", "mean_queue_gbit", "delta", "worst_handovers", "allowed_handovers", "dropped_percent")
PEAKS = ("queue_gbit", "link_mbps", "rain_db")
SCALES = (*CURVES, *PEAKS)

_MOST_POINTS = 1000
_TRACK_EPOCHS = 300
_NOTED, _POINTS, _STRIDE = range(3)
_DELTA, _DROPPED, _DELIVERED = range(3)


class Trail(NamedTuple):
    """The arrays of a `History`."""

    counts: Ints  # of the epochs noted, of the points, and of the epochs from one point to the next
    sums: Floats  # of δ_f, and of the Gbit dropped and delivered
    peaks: Floats  # of `PEAKS`
    points: Floats  # a row of `CURVES` for each
    tracks_km: Floats  # (epochs, S, 3) the satellites' last positions, as a ring
    served: Floats  # (2, C) the rate in Mbit/s and the rain of each cell's link in the last epoch
    coming: Floats  # (2, S, C) the linear SNR and the rain of every link in the present epoch
    allowed_handovers: float
    slot_s: float


class History:
    """One episode's curves, which thin out, so that a long episode takes no more memory than a short one."""

    def __init__(self, simulator: Simulator) -> None:
        scenario, (slots, cells) = simulator.scenario, simulator.arrays.sky.sine.shape
        self.decision: Decision | None = None
        self.trail = Trail(
            counts=np.array([0, 0, 1], dtype=np.int64),
            sums=np.zeros(3),
            peaks=np.zeros(len(PEAKS)),
            points=np.zeros((_MOST_POINTS, len(CURVES))),
            tracks_km=np.zeros((_TRACK_EPOCHS, slots, 3)),
            served=np.zeros((2, cells)),
            coming=np.zeros((2, slots, cells)),
            allowed_handovers=float(scenario.time.max_epochs * scenario.objective.handover_limit),
            slot_s=scenario.time.slot_s,
        )
        self._zeros = np.zeros(cells)
        simulator.call(note_epoch, self.trail, self._zeros, 0.0, self._zeros, self._zeros)

    def add(self, simulator: Simulator, info: dict[str, Any]) -> None:
        """Note the epoch that has just run."""
        self.decision = info["decision"]
        power_db = self._zeros if info["decision"].power_db is None else info["decision"].power_db
        delta = info["penalty"] + info["drift"]
        simulator.call(note_epoch, self.trail, power_db, delta, info["dropped_gbit"], info["delivered_gbit"])

    @property
    def tracks_km(self) -> Floats:
        """(epochs, S, 3) The satellites' last positions, the oldest first."""
        noted = self.trail.counts[_NOTED]
        return self.trail.tracks_km[np.arange(max(noted - _TRACK_EPOCHS, 0), noted) % _TRACK_EPOCHS]

    @property
    def links(self) -> dict[str, Floats]:
        """Each cell's `link_mbps` and `rain_db` in the last epoch, on the link that served it and at its power."""
        return dict(zip(PEAKS[1:], self.trail.served.copy(), strict=True))

    def curves(self) -> dict[str, Floats]:
        return dict(zip(CURVES, self.trail.points[: self.trail.counts[_POINTS]].T.copy(), strict=True))

    def tops(self) -> Floats:
        """Return the largest value so far of each of `SCALES`."""
        return np.array([*(values.max(initial=0) for values in self.curves().values()), *self.trail.peaks])


@glue
def note_epoch(
    sim: SimulatorArrays, trail: Trail, power_db: Floats, delta: float, dropped_gbit: Floats, delivered_gbit: Floats
) -> None:
    """Note the present state and, except at the first call, the epoch that led to it."""
    sim, trail = borrowed(sim), borrowed(trail)
    _note_links(sim, sim.impairments, trail, power_db)
    _note_queues(sim, trail, delta, dropped_gbit, delivered_gbit)


@inner
def _note_links(sim: SimulatorArrays, impairments: Impairments | None, trail: Trail, power_db: Floats) -> None:
    if impairments is not None and impairments.budget.used:
        if trail.counts[_NOTED] == 0:
            _note_coming(sim, trail.coming)
        for cell in range(len(power_db)):
            slot, mbps, rain_db = sim.cell_state.serving[cell], 0.0, 0.0
            if slot != OUTAGE:
                snr, rain_db = trail.coming[0, slot, cell], trail.coming[1, slot, cell]
                bits = efficiency(impairments.budget.coding, snr * 10 ** (power_db[cell] / 10))
                mbps = 1000 * bits * impairments.budget.own_gbit / trail.slot_s
            trail.served[0, cell], trail.served[1, cell] = mbps, rain_db
            trail.peaks[1], trail.peaks[2] = max(trail.peaks[1], mbps), max(trail.peaks[2], rain_db)
        _note_coming(sim, trail.coming)


@inner
def _note_coming(sim: SimulatorArrays, coming: Floats) -> None:
    row = present_row(sim)
    for slot in range(coming.shape[1]):
        for cell in range(coming.shape[2]):
            coming[0, slot, cell] = link_snr(sim.model, sim.sky, slot, cell)
            if sim.conditions.fading_db.size:
                coming[1, slot, cell] = sim.conditions.fading_db[row, RAIN, slot, cell]


@inner
def _note_queues(
    sim: SimulatorArrays, trail: Trail, delta: float, dropped_gbit: Floats, delivered_gbit: Floats
) -> None:
    counts, sums, epoch, queued_gbit, handovers = trail.counts, trail.sums, sim.epoch[0], 0.0, 0
    for slot in range(trail.tracks_km.shape[1]):
        for axis in range(3):
            trail.tracks_km[counts[_NOTED] % _TRACK_EPOCHS, slot, axis] = sim.sky.satellite_ecef_km[slot, axis]
    sums[_DELTA] += delta
    for cell in range(len(dropped_gbit)):
        sums[_DROPPED] += dropped_gbit[cell]
        sums[_DELIVERED] += delivered_gbit[cell]
        queued_gbit += sim.cell_state.queue_gbit[cell]
        handovers = max(handovers, sim.cell_state.handover_count[cell])
        trail.peaks[0] = max(trail.peaks[0], sim.cell_state.queue_gbit[cell])
    if counts[_NOTED] and epoch % counts[_STRIDE] == 0:
        point, arrived_gbit = trail.points[counts[_POINTS]], sums[_DROPPED] + sums[_DELIVERED] + queued_gbit
        point[0], point[1], point[2] = epoch * sim.epoch_s, queued_gbit / len(dropped_gbit), sums[_DELTA] / epoch
        point[3], point[4] = handovers, trail.allowed_handovers
        point[5] = 100 * sums[_DROPPED] / arrived_gbit if arrived_gbit else 0.0
        counts[_POINTS] += 1
    counts[_NOTED] += 1
    if counts[_POINTS] == _MOST_POINTS:
        counts[_POINTS], counts[_STRIDE] = _MOST_POINTS // 2, 2 * counts[_STRIDE]
        for row in range(counts[_POINTS]):
            for curve in range(trail.points.shape[1]):
                trail.points[row, curve] = trail.points[2 * row + 1, curve]
