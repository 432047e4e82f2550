"""The queueing delay of every bit.

An epoch's arrivals are spread evenly over it, can be served from the next, and leave first in, first out, at the end of
the time slot that carries them. Times here are in time slots, and a bit's place is the data admitted before it.
"""

import math
from typing import NamedTuple

import numpy as np

from leo_gym import State
from leo_gym.kit import kernel, leaf

PERCENTILES = np.arange(1, 100)
_BINS_PER_OCTAVE, _OCTAVES = 32, 36
_EDGES = np.append(
    np.outer(2.0 ** np.arange(_OCTAVES), 1 + np.arange(_BINS_PER_OCTAVE) / _BINS_PER_OCTAVE), 2**_OCTAVES
)


class _Queues(NamedTuple):
    admitted_gbit: np.ndarray  # (rows, C) running totals; row r holds all that had arrived by the start of an epoch
    head_gbit: np.ndarray  # (C,) the place of the next bit to leave
    head_row: np.ndarray  # (C,) no later than the row that it arrived before
    gbit: np.ndarray  # (C, bins) by delay
    gbit_slots: np.ndarray  # (C,) the sum of the delays


class DelayLog:
    """Follows the queues of an episode from its first state, and keeps a histogram of delays for each cell."""

    def __init__(self, state: State) -> None:
        time, traffic, cells = state.scenario.time, state.scenario.traffic, len(state.queue_gbit)
        self._slot_s, self._time_slots = time.slot_s, time.slots_per_epoch
        self._deadline = (traffic.deadline_s or math.inf) / time.slot_s
        self._buffer_gbit, self._row = traffic.buffer_gbit or math.inf, 1
        self._queues = _Queues(
            admitted_gbit=np.vstack([np.zeros(cells), state.queue_gbit]),
            head_gbit=np.zeros(cells),
            head_row=np.ones(cells, dtype=np.int64),
            gbit=np.zeros((cells, len(_EDGES) - 1)),
            gbit_slots=np.zeros(cells),
        )

    def add(self, beams: np.ndarray, beam_gbit: np.ndarray, arrivals_gbit: np.ndarray) -> None:
        """Count an epoch, from the cell that each beam lit in each time slot and what it offered."""
        if self._row + 1 == len(self._queues.admitted_gbit):
            self._make_room()
        flat = beams.reshape(self._time_slots, -1), beam_gbit.reshape(self._time_slots, -1)
        _run_epoch(self._queues, self._row, *flat, arrivals_gbit, self._deadline, self._buffer_gbit)
        self._row += 1

    def summary(self) -> tuple[dict[str, float], list[float]]:
        """Return the metrics and the `PERCENTILES`, in seconds.

        Dropped data is left out. Data that could have been served but still waits counts with its delay so far.
        """
        queues = _Queues(*map(np.copy, self._queues))
        _count_waiting(queues, self._row, self._time_slots)
        total_gbit, by_cell = queues.gbit.sum(axis=1), np.flatnonzero(queues.gbit.any(axis=1))
        curve = self._percentiles_s(queues.gbit.sum(axis=0))
        means_s = self._slot_s * queues.gbit_slots[by_cell] / total_gbit[by_cell]
        return {
            "delay_mean_s": float(np.average(means_s, weights=total_gbit[by_cell])) if len(by_cell) else 0.0,
            "delay_median_s": curve[49],
            "delay_p95_s": curve[94],
            "delay_p99_s": curve[98],
            "worst_delay_mean_s": float(means_s.max(initial=0)),
            "worst_delay_p99_s": max((self._percentiles_s(queues.gbit[cell])[98] for cell in by_cell), default=0.0),
        }, curve

    def _percentiles_s(self, gbit: np.ndarray) -> list[float]:
        if not gbit.any():
            return [0.0] * len(PERCENTILES)
        below, edges = np.append(0, gbit.cumsum()) * 100 / gbit.sum(), np.minimum(_EDGES, self._deadline)
        return (self._slot_s * np.interp(PERCENTILES, below, edges)).tolist()

    def _make_room(self) -> None:
        """Forget the rows that every queue has passed, and double the rest."""
        queues = self._queues
        passed = int(queues.head_row.min()) - 1
        kept = queues.admitted_gbit[passed:]
        admitted_gbit = np.pad(kept, ((0, max(len(kept), 256)), (0, 0)))
        self._queues = queues._replace(admitted_gbit=admitted_gbit, head_row=queues.head_row - passed)
        self._row -= passed


@kernel
def _run_epoch(
    queues: _Queues,
    row: int,
    beams: np.ndarray,
    beam_gbit: np.ndarray,
    arrivals_gbit: np.ndarray,
    deadline: float,
    buffer_gbit: float,
) -> None:
    time_slots = len(beams)
    for time in range(time_slots):
        for beam in range(beams.shape[1]):
            cell = beams[time, beam]
            if cell >= 0:
                _skip_older(queues, cell, row + (time + 1 - deadline) / time_slots)
                _send(queues, cell, row, beam_gbit[time, beam], row * time_slots + time + 1, time_slots)
    for cell in range(len(arrivals_gbit)):
        _skip_older(queues, cell, row + 1 - deadline / time_slots)
        total_gbit = queues.admitted_gbit[row, cell]
        full_gbit = max(queues.head_gbit[cell] + buffer_gbit, total_gbit)
        queues.admitted_gbit[row + 1, cell] = min(total_gbit + arrivals_gbit[cell], full_gbit)


@kernel
def _count_waiting(queues: _Queues, row: int, time_slots: int) -> None:
    for cell in range(len(queues.head_gbit)):
        _send(queues, cell, row - 1, math.inf, row * time_slots, time_slots)


@leaf
def _skip_older(queues: _Queues, cell: int, moment: float) -> None:
    """Move the head past all that arrived before a moment, in rows."""
    if moment > queues.head_row[cell] - 1:
        row = int(moment)
        before, after = queues.admitted_gbit[row, cell], queues.admitted_gbit[row + 1, cell]
        queues.head_gbit[cell] = max(queues.head_gbit[cell], before + (moment - row) * (after - before))
        queues.head_row[cell] = max(queues.head_row[cell], row)


@leaf
def _send(queues: _Queues, cell: int, last_row: int, gbit: float, now: int, time_slots: int) -> None:
    head, row = queues.head_gbit[cell], queues.head_row[cell]
    end = min(head + gbit, queues.admitted_gbit[last_row, cell])
    while head < end:
        before, after = queues.admitted_gbit[row - 1, cell], queues.admitted_gbit[row, cell]
        if after <= head:
            row += 1
            continue
        stop, oldest, slots_per_gbit = min(end, after), now - (row - 1) * time_slots, time_slots / (after - before)
        longest, shortest = oldest - (head - before) * slots_per_gbit, oldest - (stop - before) * slots_per_gbit
        queues.gbit_slots[cell] += (stop - head) * (shortest + longest) / 2
        _spread(queues.gbit[cell], stop - head, shortest, longest)
        head = stop
    queues.head_gbit[cell], queues.head_row[cell] = head, row


@leaf
def _spread(histogram: np.ndarray, gbit: float, shortest: float, longest: float) -> None:
    """Add data whose delays lie evenly between two values."""
    mantissa, exponent = math.frexp(max(shortest, 1.0))
    index = min((exponent - 2) * _BINS_PER_OCTAVE + int(2 * _BINS_PER_OCTAVE * mantissa), len(histogram) - 1)
    while _EDGES[index + 1] < longest and index + 1 < len(histogram):
        part = gbit * (_EDGES[index + 1] - shortest) / (longest - shortest)
        histogram[index] += part
        gbit, shortest, index = gbit - part, _EDGES[index + 1], index + 1
    histogram[index] += gbit
