"""Algorithm 3: the improved binary sparrow search. `plain.sharing` has it line by line."""

import math

import numpy as np
from pydantic import Field

from leo_gym.algorithms.search import SharingSearch, first_densities
from leo_gym.fast.fitness import Evaluator
from leo_gym.fast.sparrow import Flock, SearchSettings, first_positions, fly


class SparrowSharing(SharingSearch):
    """The paper's Algorithm 3: a random search for the beams that should borrow the terrestrial band.

    It improves a flock of candidate answers, called sparrows, which move as in Xue and Shen (2020).

    Args:
        population: The number of sparrows.
        iterations: The number of rounds.
        local_searches: How many small changes the best sparrow tries in each round.
        producer_share: The best part of the flock, which leads the rest.
        spectator_share: The part, drawn at random, that jumps to near the best sparrow in each round.
        safety_threshold: The chance in a round that the leaders close in, instead of taking a random step.
        tent_peak: The parameter of the tent map, a chaotic sequence that spreads the first flock. At 0.5 it would
            collapse to 0 in floating point.
        final_pass: Whether a greedy pass then adds all the sharing that still fits, as in the paper.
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
        """How many candidate answers it scores in one epoch."""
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
