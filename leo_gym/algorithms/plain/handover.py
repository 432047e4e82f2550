"""Algorithm 1 of Sun, Zhu and Peng: the inter-satellite handover decision."""

from itertools import product

import numpy as np

from leo_gym import State

UTILISATION_THRESHOLD, IMBALANCE_THRESHOLD = 0.9, 2.0  # σ0 and τ0
RANDOM_MOVES, MAX_SWEEPS = 2, 20  # the latter is N′


def plain_handover(state: State, rng: np.random.Generator) -> np.ndarray:
    """Return each cell's service slot, by the paper's Algorithm 1. It equals `LyapunovHandover()`, draw for draw."""
    visible, cells = state.visible, range(len(state.serving))

    # Cells keep their satellite where they can; the others take the best by entropy weights.
    serving = np.where(state.attached, state.serving, -1)
    for cell in cells:
        if serving[cell] < 0 and visible[:, cell].any():
            serving[cell] = best_by_entropy(state, serving, cell)

    # The trigger. A lost satellite sets σ and τ to 0, and so always fires it. The load in τ is the beam time in use.
    lost = (~state.attached & ((serving >= 0) | (state.serving >= 0))).any()
    load = state.slot_utilisation[state.satellite_ids >= 0]
    even = len(load) > 0 and load.max() < IMBALANCE_THRESHOLD * load.min()
    if not (lost or (state.utilisation < UTILISATION_THRESHOLD and even)):
        return serving

    for cell in rng.permutation(np.flatnonzero(serving >= 0))[:RANDOM_MOVES]:
        serving[cell] = rng.choice(np.flatnonzero(visible[:, cell]))

    def try_swap(moved: list[int], targets: list[int]) -> bool:
        trial = serving.copy()
        trial[moved] = targets
        feasible = min(targets) >= 0 and visible[targets, moved].all()
        if better := feasible and delta(state, trial) < delta(state, serving) - 1e-12:
            serving[:] = trial
        return bool(better)

    for _ in range(MAX_SWEEPS):
        first_kind = [try_swap([one, two], [serving[two], serving[one]]) for one, two in product(cells, cells)]
        second_kind = [try_swap([cell], [slot]) for cell, slot in product(cells, range(len(visible)))]
        if not any(first_kind + second_kind):
            break
    return serving


def loads(state: State, serving: np.ndarray) -> np.ndarray:
    """Sum each satellite's queues."""
    return np.array([state.queue_gbit[serving == slot].sum() for slot in range(len(state.satellite_ids))])


def delta(state: State, serving: np.ndarray) -> float:
    """Return δ′_f (eq. 31): V times the squared departure from even loads, plus the handovers' drift."""
    shares, objective = loads(state, serving) / max(state.queue_gbit.sum(), 1e-300), state.scenario.objective
    handover = (serving >= 0) & (state.satellite_ids[serving] != state.last_satellite)
    unevenness = ((shares - 1 / len(shares)) ** 2).sum()
    return float(objective.v * unevenness + state.virtual_queue @ (handover - objective.handover_limit))


def best_by_entropy(state: State, serving: np.ndarray, cell: int) -> int:
    """Weigh load, service time and elevation by how much each varies among the satellites that see the cell."""
    candidates = np.flatnonzero(state.visible[:, cell])
    attributes = np.column_stack([loads(state, serving), state.service_left_s, state.elevation_deg[:, cell]])[
        candidates
    ]
    totals, count = attributes.sum(axis=0), len(candidates)
    shares = np.where(totals > 0, attributes / np.maximum(totals, 1e-300), 1 / count)
    entropy = -(shares * np.log(np.maximum(shares, 1e-300))).sum(axis=0) / np.log(max(count, 2))
    weights = np.where(entropy < 1 - 1e-12, 1 - entropy, 0)
    return int(candidates[np.argmax(shares @ (weights * [-1, 1, 1]))])  # load counts against a satellite
