"""The compiled schedulers against a walk over the conflict graph, on made-up conflicts."""

import numpy as np
import pytest
from helpers import no_limits, started

from leo_gym.algorithms.graph import build_graph
from leo_gym.fast.candidates import group_cells
from leo_gym.fast.greedy_hopping import greedy_schedule
from leo_gym.fast.wmis import wmis_schedule

# cells, satellites, beams, polarisations, the share of pairs in conflict, and whether they may be on two satellites
SHAPES = [
    (8, 2, 2, 2, 0.4, False),
    (9, 3, 4, 2, 0.3, True),
    (7, 2, 3, 2, 0.5, True),
    (7, 1, 3, 1, 0.3, False),
    (6, 2, 1, 2, 0.3, True),
    (12, 5, 2, 2, 0.06, True),
    (4, 3, 2, 2, 0.0, False),
    (11, 2, 4, 1, 0.2, True),
    (11, 2, 5, 2, 0.3, True),
    (27, 1, 4, 2, 0.6, False),
    (36, 2, 3, 2, 0.5, True),
    (66, 1, 4, 2, 0.7, False),
]


class Case:
    def __init__(self, shape, seed):
        cells, satellites, beams, polarisations, share, across = shape
        self.rng = rng = np.random.default_rng(seed)
        sizes = {"service_slots": satellites, "beams": beams, "polarisations": polarisations}
        self.model = started().state._model._replace(time_slots=8 if cells < 20 else 3, **sizes)
        self.serving = np.where(np.arange(cells) == seed, -1, rng.integers(satellites, size=cells))
        upper = np.triu(rng.random((cells, cells)) < share, 1) & (across | (self.serving[:, None] == self.serving))
        self.conflict = (upper | upper.T) & (np.minimum.outer(self.serving, self.serving) >= 0)
        self.queue, self.rate = rng.uniform(0, 0.6, cells), rng.uniform(0.05, 0.2, cells) * (rng.random(cells) > 0.1)
        self.rules = self.serving, self.conflict, no_limits(cells)
        self.graph = build_graph(self.serving, self.conflict, self.rate, beams, polarisations)

    def schedule(self, ranked):
        """In each time slot, light what is still open, in the order that `ranked` gives."""
        beams, had = np.full((self.model.time_slots, self.model.service_slots, self.model.beams), -1), 0 * self.serving
        for pattern in beams:
            closed = set()
            for cell, beam in ranked(had):
                if (cell, beam) not in closed:
                    pattern[self.serving[cell], beam] = cell
                    closed.update(self.graph[cell, beam])
                    had[cell] += 1
        return beams

    def rarity(self, beam):
        return len(range(beam % self.model.polarisations, self.model.beams, self.model.polarisations))


@pytest.mark.parametrize(("seed", "pressure"), [(0, 0.0), (1, 0.25), (2, 1.0)])
@pytest.mark.parametrize("shape", SHAPES)
def test_greedy_placing_serves_what_is_owed_and_then_the_longest_queues(shape, seed, pressure):
    case = Case(shape, seed)
    quota = case.rng.integers(4, size=len(case.queue))

    def ranked(had):
        owed, left = np.maximum(quota - had, 0), case.queue - had * case.rate
        key = np.where(owed > 0, 1 + owed + pressure * (case.conflict @ owed), left)
        waiting = [(cell, beam) for cell, beam in case.graph if left[cell] > 0 and case.rate[cell] > 0]
        return sorted(waiting, key=lambda one: (-key[one[0]], one[0], case.rarity(one[1])))

    found = greedy_schedule(case.model, case.queue, case.rate, quota, pressure, *case.rules)
    np.testing.assert_array_equal(found, case.schedule(ranked))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("shape", SHAPES[:-1])
def test_algorithm_2_lights_by_falling_weight_ratio(shape, seed):
    case = Case(shape, seed)
    priority = case.rng.uniform(0.5, 2, len(case.queue))

    def ranked(had):
        weight = (priority * case.rate * np.maximum(case.queue - had * case.rate, 0)).tolist()
        around = {one: sum(weight[cell] for cell, _ in case.graph[one]) for one in case.graph if weight[one[0]]}
        return sorted(around, key=lambda one: (round(around[one] / weight[one[0]], 9), one[0], case.rarity(one[1])))

    found = wmis_schedule(case.model, case.queue, case.rate, priority, *case.rules)
    np.testing.assert_array_equal(found, case.schedule(ranked))


def test_groups_by_hand():
    """Conflicts link slots 1, 3 and 4 in a chain."""
    conflict = np.zeros((7, 7), dtype=bool)
    conflict[[0, 1, 2, 3], [1, 0, 3, 2]] = True
    assert group_cells(np.array([4, 3, 3, 1, 0, 2, -1]), conflict).tolist() == [1, 1, 1, 1, 0, 2, -1]
