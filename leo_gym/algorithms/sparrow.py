"""Algorithm 3: the improved binary sparrow search. `plain.sharing` has it line by line."""

import math

import numpy as np
from pydantic import Field

from leo_gym.algorithms.search import SharingSearch, first_densities
from leo_gym.fast.fitness import Evaluator
from leo_gym.fast.sparrow import Flock, SearchSettings, first_positions, fly


class SparrowSharing(SharingSearch):
    """Algorithm 3 of Sun, Zhu and Peng, with the position updates of Xue and Shen (2020).

    Args:
        population: N_pop.
        iterations: N″.
        local_searches: N‴, trials around the best sparrow in each iteration.
        producer_share: The best part of the flock, which leads.
        spectator_share: The part, drawn at random, that reacts to danger.
        safety_threshold: ST.
        tent_peak: The tent map's parameter. At 0.5 the map collapses to 0 in floating point.
        final_pass: Whether the greedy pass ends the search, as in the paper.
    """

    population: int = Field(default=10, ge=2, le=10_000)
    iterations: int = Field(default=5, ge=0)
    local_searches: int = Field(default=2, ge=0)
    producer_share: float = Field(default=0.2, gt=0, le=1)
    spectator_share: float = Field(default=0.1, ge=0, le=1)
    safety_threshold: float = Field(default=0.8, ge=0, le=1)
    tent_peak: float = Field(default=0.7, gt=0.5, lt=1)

    @property
    def evaluations(self) -> int:
        """The fitness evaluations in one epoch."""
        return self.population + self.iterations * (self.population + self.local_searches)

    def _search(self, evaluator: Evaluator, rng: np.random.Generator) -> None:
        variables, starts = evaluator.first[-1], rng.uniform(0.01, 0.99, self.population)
        position = first_positions(starts, self.tent_peak, first_densities(evaluator, self.population), evaluator.first)
        mu = rng.random(variables + 1024, dtype=np.float32) * np.float32(1 - 2**-22) + np.float32(2**-24)
        noise = np.log(mu / (1 - mu)) / 2
        flock = Flock(position, score=np.zeros(self.population), noise=noise, bits=np.zeros(variables, dtype=bool))
        settings = SearchSettings(
            iterations=self.iterations,
            local_searches=self.local_searches,
            producers=math.ceil(self.producer_share * self.population),
            spectators=math.ceil(self.spectator_share * self.population),
            safety_threshold=self.safety_threshold,
        )
        fly(flock, evaluator, settings, rng)
