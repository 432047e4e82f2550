"""Where data comes from: the protocol for users' own traffic, and the built-in models."""

import copy
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol, runtime_checkable

import numpy as np

from leo_gym._arrays import Floats
from leo_gym.errors import LeoGymError
from leo_gym.readers.trace import RateTrace
from leo_gym.scenario import demand
from leo_gym.sim.arrays import BLOCK_EPOCHS, MOST_EPOCHS_AHEAD


@dataclass(frozen=True)
class TrafficContext:
    """What a `Traffic` or a `Channel` is told at the start of an episode with C cells.

    Attributes:
        start: The episode's starting time, in UTC.
        epoch_s: The length of an epoch.
        mean_gbit: (C,) Each cell's mean arrivals in an epoch, as the scenario has them.
        latitude_deg, longitude_deg: (C,) Where the cells are.
        map_km: (2, C) How far they lie east and north of the area's middle.
        rng: A generator that the episode's seed fixes.
    """

    start: datetime
    epoch_s: float
    mean_gbit: Floats
    latitude_deg: Floats
    longitude_deg: Floats
    map_km: Floats
    rng: np.random.Generator


@runtime_checkable
class Traffic(Protocol):
    """A source of the data that arrives for each cell. Give one to `gym.make` as `traffic=`; each episode copies it.

    A third method matters only if the env is forked and the traffic has a memory, such as a burst under way. By default
    the fork resets a fresh copy with other random numbers, so that memory is lost. To keep it, add `fork(epoch, rng)`,
    which returns a source that goes on from `epoch + 1` and draws from `rng`. docs/envs.md has an example of traffic.
    """

    def reset(self, context: TrafficContext) -> None:
        """Start an episode. Draw all randomness from `context.rng`, so that the seed fixes it."""

    def arrivals(self, epochs: np.ndarray) -> np.ndarray:
        """Return the Gbit that join each queue before each of these consecutive epochs, shape (epochs, cells).

        Calls come in order, ahead of the simulation. Epoch 0's arrivals are the first queue.
        """


class ScenarioTraffic:
    """The traffic of a scenario's `[traffic]` table."""

    def __init__(self, table: demand.Traffic, trace: RateTrace | None) -> None:
        self._table, self._trace = table, trace

    def reset(self, context: TrafficContext) -> None:
        self._context = context
        self._packet_rng, burst_rng, spot_rng = context.rng.spawn(3)
        self._bursts = _Bursts(self._table.bursts, context, burst_rng) if self._table.bursts else None
        self._spots = _HotSpots(self._table.hot_spots, context, spot_rng) if self._table.hot_spots else None

    def fork(self, epoch: int, rng: np.random.Generator) -> "ScenarioTraffic":
        """Keep the hot spots' courses, and each cell's burst or calm as it is in this epoch."""
        twin = copy.copy(self)
        twin._packet_rng = rng
        if self._bursts:
            twin._bursts = self._bursts.fork(epoch, rng.spawn(1)[0])
        return twin

    def arrivals(self, epochs: np.ndarray) -> np.ndarray:
        context, table = self._context, self._table
        seconds = epochs * context.epoch_s
        if self._trace and table.trace:
            mean_gbit = _replay(self._trace, table.trace.repeat, seconds, context.epoch_s)
        else:
            mean_gbit = np.tile(context.mean_gbit, (len(epochs), 1))
        if self._spots:
            mean_gbit = self._spots.gather(mean_gbit, seconds)
        if table.daily:
            mean_gbit = mean_gbit * _daily_factor(table.daily, context, seconds)
        if self._bursts:
            mean_gbit = mean_gbit * self._bursts.factors(len(epochs))
        if table.trace and not table.trace.poisson:
            return mean_gbit
        packet_gbit = table.packet_mbit / 1000
        return self._packet_rng.poisson(mean_gbit / packet_gbit) * packet_gbit


class Rerun:
    """A copy of a user's traffic that may be asked for late epochs first: it draws the earlier ones and drops them."""

    def __init__(self, traffic: Traffic) -> None:
        self._given = traffic

    def reset(self, context: TrafficContext) -> None:
        self._traffic, self._drawn, self._cells = copy.deepcopy(self._given), 0, len(context.mean_gbit)
        self._traffic.reset(context)

    def arrivals(self, epochs: np.ndarray) -> np.ndarray:
        for first in range(self._drawn, epochs[0], BLOCK_EPOCHS):
            self._traffic.arrivals(np.arange(first, min(first + BLOCK_EPOCHS, epochs[0])))
        self._drawn = int(epochs[-1]) + 1
        return checked_arrivals(self._traffic, epochs, self._cells)


def returned_numbers(name: str, given: object, shape: tuple[int, ...]) -> np.ndarray:
    """Return what a user's model gave as an array of numbers of this shape, or raise."""
    wanted = f"{name} must return numbers of shape {shape}"
    try:
        array = np.asarray(given)
    except ValueError:
        raise LeoGymError(f"{wanted}, but its rows differ in length") from None
    if array.dtype.kind not in "fiu" or array.shape != shape:
        raise LeoGymError(f"{wanted}, not {array.dtype} of shape {array.shape}")
    return array


def checked_arrivals(traffic: Traffic, epochs: np.ndarray, cells: int) -> Floats:
    """Ask a traffic model for arrivals, and refuse what the queues cannot take."""
    name = f"{type(traffic).__name__}.arrivals"
    arrivals = returned_numbers(name, traffic.arrivals(epochs.copy()), (len(epochs), cells))
    if not (arrivals.min(initial=0) >= 0 and arrivals.max(initial=0) < 1e12):
        row, cell = np.argwhere(~((arrivals >= 0) & (arrivals < 1e12)))[0]
        where = f"for cell {cell} in epoch {epochs[row]}"
        raise LeoGymError(f"{name} gave {arrivals[row, cell]} {where}; arrivals must be from 0 to 1e12 Gbit")
    return arrivals.astype(float, order="C")


class _Bursts:
    """A two-state Markov chain for each cell, started in its steady state."""

    def __init__(self, table: demand.Bursts, context: TrafficContext, rng: np.random.Generator) -> None:
        self._rng = rng
        self._burst_share = table.mean_burst_s / (table.mean_burst_s + table.mean_calm_s)
        self._redraw = -np.expm1(-context.epoch_s * (1 / table.mean_burst_s + 1 / table.mean_calm_s))
        self._levels = np.array([1, table.factor]) / (1 + self._burst_share * (table.factor - 1))
        self._bursting = rng.random((1, len(context.mean_gbit))) < self._burst_share  # in the latest epochs drawn
        self._drawn = 0

    def fork(self, epoch: int, rng: np.random.Generator) -> "_Bursts":
        twin = copy.copy(self)
        twin._rng, twin._bursting, twin._drawn = rng, self._bursting[None, epoch - self._drawn], epoch + 1
        return twin

    def factors(self, epochs: int) -> Floats:
        """Each epoch a cell may draw its state afresh from the steady state; otherwise it keeps its latest draw."""
        draws = self._rng.random((epochs, self._bursting.shape[1]))
        states = np.vstack([self._bursting[-1], draws < self._redraw * self._burst_share])
        latest = np.maximum.accumulate((draws < self._redraw) * np.arange(1, epochs + 1)[:, None])
        bursting = np.take_along_axis(states, latest, axis=0)
        self._bursting = np.vstack([self._bursting, bursting])[-MOST_EPOCHS_AHEAD:]
        self._drawn += epochs
        return self._levels[bursting.astype(int)]


class _HotSpots:
    """Points that move in straight lines and bounce off the sides of the box around the cells."""

    def __init__(self, table: demand.HotSpots, context: TrafficContext, rng: np.random.Generator) -> None:
        self._table = table
        self._cells_km = context.map_km.T - context.map_km.min(axis=1)
        self._box_km = np.maximum(self._cells_km.max(axis=0), 1e-6)
        self._start_km = rng.random((table.count, 2)) * self._box_km
        heading = rng.uniform(0, 2 * np.pi, table.count)
        self._velocity_km_s = table.speed_km_s * np.column_stack([np.cos(heading), np.sin(heading)])

    def gather(self, mean_gbit: Floats, seconds: Floats) -> Floats:
        shares = np.zeros_like(mean_gbit)
        for start_km, velocity in zip(self._start_km, self._velocity_km_s, strict=True):
            place_km = np.abs(
                (start_km + seconds[:, None] * velocity + self._box_km) % (2 * self._box_km) - self._box_km
            )
            squares = sum((place_km[:, axis, None] - self._cells_km[:, axis]) ** 2 for axis in range(2))
            weight = np.exp((np.min(squares, axis=1, keepdims=True) - squares) / (2 * self._table.radius_km**2))
            shares += weight / weight.sum(axis=1, keepdims=True) / self._table.count
        return (1 - self._table.share) * mean_gbit + self._table.share * shares * mean_gbit.sum(axis=1, keepdims=True)


def _daily_factor(table: demand.DailyCycle, context: TrafficContext, seconds: Floats) -> Floats:
    solar_hour = (context.start.timestamp() % 86400 + seconds[:, None]) / 3600 + context.longitude_deg / 15
    return 1 + table.amplitude * np.cos((solar_hour - table.peak_hour) * np.pi / 12)


def _replay(trace: RateTrace, repeat: bool, seconds: Floats, epoch_s: float) -> Floats:
    """Integrate the trace over each epoch, so that no data is gained or lost whatever its sampling interval."""
    edges_s, length_s = np.append(seconds, seconds[-1] + epoch_s), trace.edges_s[-1]
    laps, within_s = np.divmod(edges_s, length_s) if repeat else (0 * edges_s, np.minimum(edges_s, length_s))
    row = np.minimum(np.searchsorted(trace.edges_s, within_s, side="right"), len(trace.rate_gbps)) - 1
    in_lap_gbit = trace.sent_gbit[row] + trace.rate_gbps[row] * (within_s - trace.edges_s[row])[:, None]
    return np.maximum(np.diff(in_lap_gbit, axis=0) + np.outer(np.diff(laps), trace.sent_gbit[-1]), 0) * trace.share
