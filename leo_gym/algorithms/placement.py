"""Placing the cells that have lost their satellite: by entropy weights, or by one of their attributes."""

from collections.abc import Callable

import numpy as np

from leo_gym._arrays import Floats, Ints
from leo_gym.algorithms.solver import Solver
from leo_gym.sim.arrays import NO_SATELLITE, OUTAGE
from leo_gym.sim.state import State

_BENEFIT = np.array([-1.0, 1.0, 1.0])  # load is a cost; service time and elevation are benefits


class StayHandover(Solver):
    """No voluntary handover: each cell follows its service slot."""

    def __call__(self, state: State, rng: np.random.Generator) -> Ints:
        return state.default_serving.copy()


class LoadBalanceHandover(Solver):
    """The paper's first baseline: a cell that loses its satellite takes the visible one with the least load."""

    def __call__(self, state: State, rng: np.random.Generator) -> Ints:
        return _place(state, np.argsort(-state.queue_gbit, kind="stable"), lambda attributes: -attributes[:, 0])


class EntropyHandover(Solver):
    """The paper's second baseline, and Algorithm 1's first stage: such a cell takes the best by entropy weights."""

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


def _best_in_view(state: State, score: Floats) -> Ints:
    best = np.where(state.visible.any(axis=0), np.where(state.visible, score, -np.inf).argmax(axis=0), OUTAGE)
    return np.where(state.attached & (state.last_satellite != NO_SATELLITE), state.serving, best)


def entropy_scores(attributes: Floats) -> Floats:
    """Score candidates (rows) on load, service time and elevation, weighting most the attribute that varies most."""
    count, totals = len(attributes), attributes.sum(axis=0)
    if count == 1:
        return np.zeros(1)
    shares = np.divide(attributes, totals, out=np.full(attributes.shape, 1 / count), where=totals > 0)
    entropy = -(shares * np.log(np.where(shares > 0, shares, 1))).sum(axis=0) / np.log(count)
    weights = np.maximum(1 - entropy, 0)
    return shares @ (_BENEFIT * weights / weights.sum()) if weights.sum() > 1e-12 else np.zeros(count)


def satellite_loads(state: State, serving: Ints) -> Floats:
    """Sum each service slot's queues."""
    return np.bincount(serving + 1, state.queue_gbit, len(state.satellite_ids) + 1)[1:].astype(float)


def _place(state: State, order: Ints, score: Callable[[Floats], Floats]) -> Ints:
    if state.attached.all():
        return state.serving.copy()
    serving = np.where(state.attached, state.serving, OUTAGE)
    load_gbit, visible, elevation_deg = satellite_loads(state, serving), state.visible, state.elevation_deg
    for cell in order[(~state.attached & visible.any(axis=0))[order]]:
        satellites = np.flatnonzero(visible[:, cell])
        attributes = np.column_stack(
            [load_gbit[satellites], state.service_left_s[satellites], elevation_deg[satellites, cell]]
        )
        serving[cell] = satellites[np.argmax(score(attributes))]
        load_gbit[serving[cell]] += state.queue_gbit[cell]
    return serving
