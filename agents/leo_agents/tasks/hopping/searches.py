"""The baselines that search for the pattern that delivers most in this time slot, with older data counting more."""

import math
from abc import abstractmethod
from functools import lru_cache
from itertools import combinations, product

import numpy as np

from leo_agents.policies.base import Policy
from leo_agents.tasks.hopping.patterns import TimeSlot, best_of, climb, evolve, time_slot
from leo_gym import Decision
from leo_gym.kit import IDLE

_MOST_PATTERNS = 50_000  # that are all tried
_MOST_STARTS, _CLIMBING_WORK = 16, 200_000  # the second counts pairs of beams in one pass of every start
_POPULATION, _CHILDREN_A_BEAM = 30, 200

Group = tuple[tuple[int, ...], tuple[int, ...]]  # the beams of one satellite on one polarisation, and their cells


class _Search(Policy):
    def act(self, obs: np.ndarray) -> Decision:
        state = self.state
        beams = self._pattern(time_slot(state)).reshape(1, len(state.satellite_ids), -1)
        step = state.scenario.radio.polarisations
        for first in range(step):  # dark beams go last, where an action can name a lit cell to keep them dark
            beams[..., first::step] = -np.sort(-beams[..., first::step])
        return Decision(state.default_serving, beams, np.zeros(beams.shape, dtype=bool))

    @abstractmethod
    def _pattern(self, slot: TimeSlot) -> np.ndarray: ...


class BestPattern(_Search):
    """The lit cells that deliver most now, weighted by age: of all patterns, or by local search if they are many."""

    def _pattern(self, slot: TimeSlot) -> np.ndarray:
        patterns = _all_patterns(self._groups(slot))
        if patterns is not None:
            return best_of(slot, patterns)
        starts = _CLIMBING_WORK // (int(slot.counts.sum()) * len(slot.counts) ** 2)
        return climb(slot, min(max(starts, 1), _MOST_STARTS), self.rng)

    def _groups(self, slot: TimeSlot) -> tuple[Group, ...]:
        radio = self.env.scenario.radio
        return tuple(
            (
                tuple(range(first + polarisation, first + radio.beams, radio.polarisations)),
                tuple(slot.choices[first, 1 : slot.counts[first]].tolist()),
            )
            for first in range(0, len(slot.counts), radio.beams)
            for polarisation in range(radio.polarisations)
        )


class GeneticHopping(_Search):
    """The aim of best-pattern, sought by a genetic algorithm."""

    def _pattern(self, slot: TimeSlot) -> np.ndarray:
        return evolve(slot, _POPULATION, _CHILDREN_A_BEAM * len(slot.counts), self.rng)


@lru_cache(maxsize=4)
def _all_patterns(groups: tuple[Group, ...]) -> np.ndarray | None:
    """List the patterns, those with dark beams too, or return None if they are too many.

    The beams of a group are alike, so their order does not count.
    """
    sizes = [sum(math.comb(len(cells), lit) for lit in range(len(beams) + 1)) for beams, cells in groups]
    if math.prod(sizes) > _MOST_PATTERNS:
        return None
    parts = [
        [(*some, *[IDLE] * (len(beams) - lit)) for lit in range(len(beams) + 1) for some in combinations(cells, lit)]
        for beams, cells in groups
    ]
    patterns = np.array([sum(chosen, ()) for chosen in product(*parts)])
    return np.ascontiguousarray(patterns[:, np.argsort([beam for beams, _ in groups for beam in beams])])
