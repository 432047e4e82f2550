"""Algorithm 3 of Sun, Zhu and Peng: spectrum sharing by an improved binary sparrow search."""

import numpy as np

from leo_gym import State

POPULATION, ITERATIONS, LOCAL_SEARCHES = 10, 5, 2  # N_pop, N″ and N‴
PRODUCERS, SPECTATORS, SAFETY_THRESHOLD = 2, 1, 0.8  # P_d, S_d and ST
TENT_PEAK, REACH = 0.7, 5.0


class Problem:
    """P4. It has one variable z for each lit beam of a cell with data left, cell by cell and then by time."""

    def __init__(self, state: State, serving: np.ndarray, beams: np.ndarray) -> None:
        cells = np.arange(len(serving))
        lit = np.bincount(beams[beams >= 0], minlength=len(cells))
        self.left_gbit = np.maximum(state.queue_gbit - lit * state.link_gbit[serving, cells], 0)  # Q′
        self.gain_gbit = state.shared_link_gbit[serving, cells]
        useful = np.floor(self.left_gbit / np.maximum(self.gain_gbit, 1e-30) + 0.5) * (self.gain_gbit > 0)
        self.wanted = np.minimum(useful, lit).astype(int)  # more time slots would raise (D′ − Q′)²
        self.places = np.concatenate([np.argwhere((beams == cell) & (self.left_gbit[cell] > 0)) for cell in cells])
        self.cell, self.time = beams[tuple(self.places.T)], self.places[:, 0]
        self.exposure, self.budget = state.cluster_exposure(serving)
        self.time_slots, self.density = len(beams), (self.wanted / np.maximum(lit, 1))[self.cell]

    def feasible(self, z: np.ndarray) -> bool:
        """Eq. 15 and 16: no cluster loses more time slots than it can spare."""
        sharing = np.zeros((self.time_slots, len(self.wanted)))
        sharing[self.time[z], self.cell[z]] = 1
        return bool(((sharing @ self.exposure > 1 + 1e-9).sum(axis=0) <= self.budget).all())

    def fitness(self, z: np.ndarray) -> float:
        """Eq. 38, less its value for sharing nothing."""
        sent_gbit = np.bincount(self.cell[z], minlength=len(self.wanted)) * self.gain_gbit
        return float((self.left_gbit**2 - (sent_gbit - self.left_gbit) ** 2).sum()) * self.feasible(z)

    def binarise(self, position: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Eq. 37, with no cell given more than it wants."""
        z = 1 / (1 + np.exp(-2 * position)) > rng.random(len(position))
        for cell, wanted in enumerate(self.wanted):
            z[np.flatnonzero(z & (self.cell == cell))[wanted:]] = False
        return z

    def fill(self, z: np.ndarray) -> None:
        """The last pass: longest queue first, set every wanted z that keeps the constraint."""
        for cell in np.argsort(-self.left_gbit, kind="stable"):
            for variable in np.flatnonzero((self.cell == cell) & ~z):
                z[variable] = z[self.cell == cell].sum() < self.wanted[cell]
                z[variable] = z[variable] and self.feasible(z)


def plain_sharing(state: State, serving: np.ndarray, beams: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return which beams borrow the terrestrial band, by the paper's Algorithm 3.

    It is as good as `SparrowSharing()`, with other random draws.
    """
    problem, shared = Problem(state, serving, beams), np.zeros(beams.shape, dtype=bool)
    if state.scenario.terrestrial.sharing and len(problem.cell):
        z = search(problem, rng)
        problem.fill(z)
        shared[tuple(problem.places[z].T)] = True
    return shared


def search(problem: Problem, rng: np.random.Generator) -> np.ndarray:
    found = [(0.0, np.zeros(len(problem.cell), dtype=bool))]  # S_g is the best of these

    def evaluate(position: np.ndarray) -> float:
        z = problem.binarise(position, rng)
        found.append((problem.fitness(z), z))
        return found[-1][0]

    def flipped(position: np.ndarray, count: int) -> np.ndarray:
        chosen = np.isin(np.arange(len(position)), rng.integers(len(position), size=count))
        return np.where(chosen, 1 - position, position).clip(-REACH, REACH)

    flock = first_flock(problem, rng)
    fitness = np.array([evaluate(position) for position in flock])
    for iteration in range(ITERATIONS):
        order = np.argsort(-fitness, kind="stable")
        flock, fitness = flock[order], fitness[order]
        for _ in range(LOCAL_SEARCHES):
            trial = flipped(flock[0], 4)
            if (value := evaluate(trial)) > fitness[0]:
                flock[0], fitness[0] = trial, value
        rate = 0.55 - 0.1 / (1 + np.exp(5 - 10 * iteration / ITERATIONS))  # υ
        for sparrow in range(POPULATION // 2, POPULATION):
            if rng.random() < rate:
                flock[sparrow] = flipped(flock[sparrow], int(rng.integers(1, 4)))
        move(flock, fitness, rng)
        fitness = np.array([evaluate(position) for position in flock])
    return max(found, key=lambda entry: entry[0])[1]


def first_flock(problem: Problem, rng: np.random.Generator) -> np.ndarray:
    """Follow the tent map, centred so that the sparrows range from sharing little to all that is wanted."""
    orbit = [rng.uniform(0.01, 0.99, POPULATION)]
    for _ in problem.cell:
        orbit.append(np.minimum(orbit[-1] / TENT_PEAK, (1 - orbit[-1]) / (1 - TENT_PEAK)))
    density = np.outer(np.arange(1, POPULATION + 1) / POPULATION, problem.density).clip(1e-4, 1 - 1e-4)
    return np.transpose(orbit[1:]) - 0.5 + np.log(density / (1 - density)) / 2


def move(flock: np.ndarray, fitness: np.ndarray, rng: np.random.Generator) -> None:
    """Update a flock that is sorted best first, as in Xue and Shen (2020)."""
    best, worst, safe = flock[0].copy(), flock[-1].copy(), rng.random() < SAFETY_THRESHOLD
    for rank, position in enumerate(flock, 1):
        if rank <= PRODUCERS:
            new = position * np.exp(-rank / ((1 - rng.random()) * ITERATIONS)) if safe else position + rng.normal()
        elif rank > POPULATION / 2:
            new = rng.normal() * np.exp((worst - position) / rank**2)
        else:
            new = flock[0] + (abs(position - flock[0]) * rng.choice([-1, 1], len(position))).mean()
        position[:] = new.clip(-REACH, REACH)
    for sparrow in rng.integers(POPULATION, size=SPECTATORS):
        if sparrow == 0:
            new = flock[0] + rng.uniform(-1, 1) * abs(flock[0] - worst) / (fitness[0] - fitness[-1] + 1e-12)
        else:
            new = best + rng.normal() * abs(flock[sparrow] - best)
        flock[sparrow] = new.clip(-REACH, REACH)
