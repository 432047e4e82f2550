"""The classic schedulers as hopping solvers. All but the random one pass over a cell that has no data or no rate."""

import math
from typing import ClassVar

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._constants import IDLE
from leo_gym.algorithms.links import Links
from leo_gym.algorithms.solver import Solver
from leo_gym.fast.candidates import MAX_SCORE, Hardware, Limits, group_cells, light, new_candidates
from leo_gym.fast.jit import kernel, leaf
from leo_gym.fast.lone_hopping import max_weight_alone
from leo_gym.sim.ages import age_of
from leo_gym.sim.state import State

_ROUND_ROBIN, _OLDEST_FIRST, _PROPORTIONAL_FAIR = range(3)
_FAIR_WINDOW_SLOTS = 100
_SCORE_STEPS = 2.0**16  # values that agree this closely tie


class _Scheduler(Solver):
    _rule: ClassVar[int]

    def __call__(self, state: State, serving: np.ndarray, rng: np.random.Generator) -> Ints:
        links, admitted_gbit = Links(state, serving), state._admitted_gbit
        past = self._past(state, links.serving), admitted_gbit, state.epoch % len(admitted_gbit)
        return _schedule(state._model, self._rule, links.queue_gbit, links.own_gbit, *past, *links._rules)

    def _past(self, state: State, serving: Ints) -> Floats:
        """Return what the rule remembers of each cell at the epoch's start."""
        return np.zeros(len(serving))


class RoundRobinHopping(_Scheduler):
    """Each satellite's cells take turns. The turn at an epoch's start follows from the clock."""

    _rule = _ROUND_ROBIN

    def _past(self, state: State, serving: Ints) -> Floats:
        """How many turns ago each cell was lit."""
        together = serving[:, None] == serving
        count, rank = together.sum(axis=1), np.tril(together, -1).sum(axis=1)
        turns = state.epoch * state._model.time_slots * state._model.beams
        return (count - (rank - turns) % count).astype(float)


class OldestFirstHopping(_Scheduler):
    """The cells whose data has waited longest take the beams. With one deadline for all, the earliest deadline."""

    _rule = _OLDEST_FIRST


class ProportionalFairHopping(_Scheduler):
    """The cells with the highest rate over their mean throughput take the beams.

    That mean starts each epoch from the last 32 epochs', and then follows the last 100 time slots.
    """

    _rule = _PROPORTIONAL_FAIR

    def _past(self, state: State, serving: Ints) -> Floats:
        return state._throughput_gbit / state._model.time_slots


class MaxWeightHopping(Solver):
    """The cells with the greatest remaining queue times rate take the beams. With equal rates it is greedy hopping."""

    def __call__(self, state: State, serving: np.ndarray, rng: np.random.Generator) -> Ints:
        links, model = Links(state, serving), state._model
        if model.conflict_inr == math.inf and not state.power_db.any():
            return max_weight_alone(model, links.queue_gbit, links.own_gbit, links.serving, links.dark_slots)
        return links._placed(np.zeros_like(links.serving), 0.0, links.own_gbit / max(links.own_gbit.max(), 1e-300))


class RandomHopping(Solver):
    """In each time slot, cells take the beams in a random order, whatever their queues and rates."""

    def __call__(self, state: State, serving: np.ndarray, rng: np.random.Generator) -> Ints:
        links = Links(state, serving)
        scores = rng.integers(1, 2**30, (state._model.time_slots, len(links.serving)))
        return _light_by_scores(state._model, scores, *links._rules)


@kernel
def _light_by_scores(model: Hardware, scores: Ints, serving: Ints, conflict: Bools, limits: Limits) -> Ints:
    beams, groups = np.full((model.time_slots, model.service_slots, model.beams), IDLE), group_cells(serving, conflict)
    for group in range(model.service_slots):
        candidates = new_candidates(groups, group, serving, conflict, limits, model)
        for time in range(model.time_slots):
            for item, cell in enumerate(candidates.cell):
                candidates.score[item] = scores[time, cell] if time >= limits.dark_slots[cell] else 0
            light(candidates, beams[time])
    return beams


@kernel
def _schedule(
    model: Hardware,
    rule: int,
    left_gbit: Floats,
    rate_gbit: Floats,
    past: Floats,
    admitted_gbit: Floats,
    now: int,
    serving: Ints,
    conflict: Bools,
    limits: Limits,
) -> Ints:
    """Use up `left_gbit` and `past`."""
    beams, groups = np.full((model.time_slots, model.service_slots, model.beams), IDLE), group_cells(serving, conflict)
    for group in range(model.service_slots):
        candidates = new_candidates(groups, group, serving, conflict, limits, model)
        for time in range(model.time_slots):
            for item, cell in enumerate(candidates.cell):
                value = past[cell]
                if rule == _OLDEST_FIRST:
                    value = age_of(admitted_gbit, now, cell, left_gbit[cell])
                elif rule == _PROPORTIONAL_FAIR:
                    value = rate_gbit[cell] / max(past[cell], 1e-300)
                usable = left_gbit[cell] > 0 and rate_gbit[cell] > 0 and time >= limits.dark_slots[cell]
                candidates.score[item] = min(np.floor(value * _SCORE_STEPS) + 1, MAX_SCORE) * usable
            lit = light(candidates, beams[time])
            _note(rule, candidates.cell, candidates.per_cell, candidates.lit[:lit], left_gbit, rate_gbit, past)
    return beams


@leaf
def _note(rule: int, cells: Ints, per_cell: int, lit: Ints, left_gbit: Floats, rate_gbit: Floats, past: Floats) -> None:
    for item in range(0, len(cells), per_cell):
        cell = cells[item]
        past[cell] = past[cell] + len(lit) if rule == _ROUND_ROBIN else past[cell] * (1 - 1 / _FAIR_WINDOW_SLOTS)
    for turn, item in enumerate(lit):
        cell = cells[item]
        sent_gbit = min(rate_gbit[cell], left_gbit[cell])
        past[cell] = len(lit) - turn if rule == _ROUND_ROBIN else past[cell] + sent_gbit / _FAIR_WINDOW_SLOTS
        left_gbit[cell] -= sent_gbit
