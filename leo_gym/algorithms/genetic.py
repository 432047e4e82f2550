"""The paper's genetic-algorithm baseline for spectrum sharing."""

import numpy as np
from pydantic import Field

from leo_gym._arrays import Bools, Floats
from leo_gym.algorithms.search import SharingSearch, first_densities
from leo_gym.algorithms.sparrow import SparrowSharing
from leo_gym.fast.fitness import Evaluator, copy_into, fitness, pick
from leo_gym.fast.jit import inner, kernel


class GeneticSharing(SharingSearch):
    """The paper's rival to `SparrowSharing`: a genetic algorithm for the beams that borrow the terrestrial band.

    Each child takes each cell's choices from one of two parents, who each won a tournament of two. It replaces the
    weakest answer unless it is worse. Answers are scored by how far they lower the squares of the data left waiting.

    Args:
        population: The number of answers that are kept.
        evaluations: How many answers it scores in an epoch; by default as many as `SparrowSharing`.
        mutations: How many choices are flipped in each child.
        final_pass: Whether a greedy pass then adds all the sharing that still fits.
    """

    population: int = Field(default=10, ge=2, le=10_000)
    evaluations: int = Field(default=SparrowSharing().evaluations, ge=0)
    mutations: int = Field(default=4, ge=0)

    def _search(self, evaluator: Evaluator, rng: np.random.Generator) -> None:
        density = first_densities(evaluator, min(self.population, self.evaluations)).repeat(
            evaluator.problem.sizes, axis=1
        )
        _evolve(rng.random(density.shape) < density, evaluator, self.evaluations, self.mutations, rng)


@kernel
def _evolve(genes: Bools, evaluator: Evaluator, evaluations: int, mutations: int, rng: np.random.Generator) -> None:
    score, child, first = np.empty(len(genes)), np.empty(genes.shape[1], dtype=np.bool_), evaluator.first
    for member in range(len(genes)):
        score[member] = fitness(evaluator, genes[member])
    for _ in range(evaluations - len(genes)):
        parents = _tournament(score, rng), _tournament(score, rng)
        for cell in range(len(first) - 1):
            copy_into(child[first[cell] : first[cell + 1]], genes[parents[pick(rng, 2)]][first[cell] :])
        for _ in range(mutations):
            child[pick(rng, len(child))] ^= True
        value, weakest = fitness(evaluator, child), np.argmin(score)
        if value >= score[weakest]:
            score[weakest] = value
            copy_into(genes[weakest], child)


@inner
def _tournament(score: Floats, rng: np.random.Generator) -> int:
    one, two = pick(rng, len(score)), pick(rng, len(score))
    return one if score[one] >= score[two] else two
