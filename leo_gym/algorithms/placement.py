"""Placing the cells that have lost their satellite: by entropy weights, or by load, elevation or service time."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np
from pydantic import Field

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._constants import NO_SATELLITE, OUTAGE
from leo_gym.algorithms.solver import Solver
from leo_gym.sim.state import State

_BENEFIT = np.array([-1.0, 1.0, 1.0])  # load is a cost; service time and elevation are benefits


class StayHandover(Solver):
    """Hand a cell over only when its satellite has left, and then as a rule to that satellite's successor."""

    def __call__(self, state: State, rng: np.random.Generator) -> Ints:
        return state.default_serving.copy()


class LoadBalanceHandover(Solver):
    """The paper's first baseline: a cell that loses its satellite takes the visible one with the least load."""

    def __call__(self, state: State, rng: np.random.Generator) -> Ints:
        return _place(state, np.argsort(-state.queue_gbit, kind="stable"), lambda attributes: -attributes[:, 0])


class EntropyHandover(Solver):
    """The paper's second baseline: a cell that loses its satellite takes the best visible one, on three counts.

    These are low load, long remaining service and high elevation. Each counts for more, the more the satellites differ
    in it, as measured by entropy. `LyapunovHandover` starts with this step.
    """

    def __call__(self, state: State, rng: np.random.Generator) -> Ints:
        return _place(state, np.arange(len(state.serving)), entropy_scores)


class HighestElevationHandover(Solver):
    """A cell that loses its satellite takes the highest one. At first, every cell does."""

    def __call__(self, state: State, rng: np.random.Generator) -> Ints:
        return _best_in_view(state, state.elevation_deg)


class LongestServiceHandover(Solver):
    """A cell that loses its satellite takes the one that will stay longest. At first, every cell does."""

    def __call__(self, state: State, rng: np.random.Generator) -> Ints:
        return _best_in_view(state, state.service_left_s[:, None])


class _BalancedHandover(Solver):
    """A cell that loses its satellite takes the best of those that have room. At first, every cell does.

    The cells choose in order of falling demand. A satellite has room while its cells' demand stays within an even share
    of all demand. A cell that finds none with room takes the least loaded.

    Args:
        slack: The part of an even share by which a satellite may pass it.
    """

    slack: float = Field(default=0.0, ge=0)

    @abstractmethod
    def _scores(self, state: State) -> Floats:
        """(S, C) Higher is better."""

    def __call__(self, state: State, rng: np.random.Generator) -> Ints:
        serving = np.where(_keeps(state), state.serving, OUTAGE)
        if OUTAGE not in serving:
            return serving
        demand_gbit, visible, scores = state.demand_gbit, state.visible, self._scores(state)
        seen, load_gbit = visible.any(axis=0), slot_totals(state, serving, demand_gbit)
        room_gbit = (1 + self.slack) * demand_gbit[seen].sum() / max(visible.any(axis=1).sum(), 1)
        order = np.argsort(-demand_gbit, kind="stable")
        for cell in order[(seen & (serving == OUTAGE))[order]]:
            roomy = visible[:, cell] & (load_gbit + demand_gbit[cell] <= room_gbit * (1 + 1e-9))
            if roomy.any():
                serving[cell] = np.where(roomy, scores[:, cell], -np.inf).argmax()
            else:
                serving[cell] = np.where(visible[:, cell], load_gbit, np.inf).argmin()
            load_gbit[serving[cell]] += demand_gbit[cell]
        return serving


class BalancedElevationHandover(_BalancedHandover):
    """The highest satellite that has room."""

    def _scores(self, state: State) -> Floats:
        return state.elevation_deg


class BalancedServiceHandover(_BalancedHandover):
    """The satellite that will stay longest, of those that have room."""

    def _scores(self, state: State) -> Floats:
        return np.broadcast_to(state.service_left_s[:, None], state.visible.shape)


def _keeps(state: State) -> Bools:
    return state.attached & (state.last_satellite != NO_SATELLITE)


def _best_in_view(state: State, score: Floats) -> Ints:
    best = np.where(state.visible.any(axis=0), np.where(state.visible, score, -np.inf).argmax(axis=0), OUTAGE)
    return np.where(_keeps(state), state.serving, best)


def entropy_scores(attributes: Floats) -> Floats:
    """Score candidates (rows) on load, service time and elevation, weighting most the attribute that varies most."""
    count, totals = len(attributes), attributes.sum(axis=0)
    if count == 1:
        return np.zeros(1)
    shares = np.divide(attributes, totals, out=np.full(attributes.shape, 1 / count), where=totals > 0)
    entropy = -(shares * np.log(np.where(shares > 0, shares, 1))).sum(axis=0) / np.log(count)
    weights = np.maximum(1 - entropy, 0)
    return shares @ (_BENEFIT * weights / weights.sum()) if weights.sum() > 1e-12 else np.zeros(count)


def slot_totals(state: State, serving: Ints, values: Floats) -> Floats:
    """Sum the values of each service slot's cells."""
    return np.bincount(serving + 1, values, len(state.satellite_ids) + 1)[1:].astype(float)


def _place(state: State, order: Ints, score: Callable[[Floats], Floats]) -> Ints:
    if state.attached.all():
        return state.serving.copy()
    serving = np.where(state.attached, state.serving, OUTAGE)
    load_gbit, visible = slot_totals(state, serving, state.queue_gbit), state.visible
    elevation_deg = state.elevation_deg
    for cell in order[(~state.attached & visible.any(axis=0))[order]]:
        slots = np.flatnonzero(visible[:, cell])
        attributes = np.column_stack([load_gbit[slots], state.service_left_s[slots], elevation_deg[slots, cell]])
        serving[cell] = slots[np.argmax(score(attributes))]
        load_gbit[serving[cell]] += state.queue_gbit[cell]
    return serving
