"""The sharing solvers step by step. The two searches are held to their equations in NumPy, draw for draw."""

import numpy as np
import oracle
import pytest
from helpers import Scripted, scenario, started

from leo_gym.algorithms import genetic, sparrow
from leo_gym.algorithms.plain.sharing import Problem
from leo_gym.algorithms.registry import SOLVERS
from leo_gym.algorithms.search import evaluator_for
from leo_gym.fast.fitness import _choose, fitness
from leo_gym.fast.sharing import fill, sharing_problem
from leo_gym.fast.sparrow import _exp
from leo_gym.kit import Links
from leo_gym.radio.rates import Rates
from leo_gym.solvers import GeneticSharing, SparrowSharing, WmisHopping


class Case:
    """An epoch of few long time slots, which scores solutions with the plain P4 and keeps the best."""

    def __init__(self, seed):
        settings = scenario(
            time={"slots_per_epoch": 6, "slot_s": 2.0 if seed % 2 else 0.5},
            traffic={"rate_gbps": 4.2},
            terrestrial={"clusters": 20 * (seed < 6)},
        )
        state = started(settings, seed=seed % 3).state
        self.given = state, state.serving, WmisHopping()(state, state.serving, None)
        self.problem, self.rng = Problem(*self.given), np.random.default_rng(seed)
        self.size = len(self.problem.cell)
        self.found = [(0, np.zeros(self.size, dtype=bool))]

    def below(self, count):
        return int(self.rng.random() * count)

    def score(self, z):
        for cell, wanted in enumerate(self.problem.wanted):
            z[np.flatnonzero(z & (self.problem.cell == cell))[wanted:]] = False
        self.found.append((self.problem.fitness(z), z.copy()))
        return self.found[-1][0]

    def check(self, shared):
        best = max(self.found, key=lambda entry: entry[0])[1]
        np.testing.assert_array_equal(shared[tuple(self.problem.places.T)], best)
        assert shared.sum() == best.sum() > 0


class Sparrows(Case):
    def start(self, population):
        orbit = [self.rng.uniform(0.01, 0.99, population)]
        for _ in range(self.size):
            orbit.append(np.minimum(orbit[-1] * (1 / 0.7), (1 - orbit[-1]) * (1 / (1 - 0.7))))
        chance = np.outer(np.arange(1, population + 1) / population, self.problem.density).clip(1e-4, 1 - 1e-4)
        self.x = np.transpose(orbit[1:]) - 0.5 + np.arctanh(2 * chance - 1)
        self.mu = self.rng.random(self.size + 1024, dtype=np.float32)

    def uniforms(self):
        return self.mu[self.below(1024) :][: self.size]

    def evaluate(self, x):
        return self.score(1 / (1 + np.exp(-2 * x)) > self.uniforms())

    def flipped(self, x, count):
        x = x.copy()
        for variable in [self.below(self.size) for _ in range(count)]:
            x[variable] = np.clip(1 - x[variable], -5, 5)
        return x

    def fly(self, iterations, local_searches, producers, spectators):
        x, scores = self.x, [self.evaluate(one) for one in self.x]
        for iteration in range(iterations):
            order = np.argsort(np.negative(scores), kind="stable")
            for _ in range(local_searches):
                trial = self.flipped(x[order[0]], 4)
                if (value := self.evaluate(trial)) > scores[order[0]]:
                    x[order[0]], scores[order[0]] = trial, value
            for one in order[len(x) // 2 :]:
                if self.rng.random() < 0.55 - 0.1 / (1 + np.exp(5 - 10 * iteration / iterations)):
                    x[one] = self.flipped(x[one], 1 + self.below(3))
            self.move(order, scores[order[0]] - scores[order[-1]], iterations, producers, spectators)
            scores = [self.evaluate(one) for one in x]

    def move(self, order, lead, iterations, producers, spectators):
        """Equations 3 to 5 of Xue and Shen (2020)."""
        x, rng = self.x, self.rng
        best, worst, safe = x[order[0]].copy(), x[order[-1]].copy(), rng.random() < 0.8
        for rank, one in enumerate(order, 1):
            if rank <= producers:
                new = x[one] * np.exp(-rank / (1 - rng.random()) / iterations) if safe else x[one] + rng.normal()
            elif 2 * rank > len(x):
                new = rng.normal() * np.exp((worst - x[one]) / rank**2)
            else:
                new = x[order[0]] + np.mean(abs(x[one] - x[order[0]]) * np.sign(self.uniforms() - 0.5))
            x[one] = new.clip(-5, 5)
        for _ in range(spectators):
            if (one := self.below(len(x))) == order[0]:
                new = x[one] + rng.uniform(-1, 1) * abs(x[one] - worst) / (lead + 1e-12)
            else:
                new = best + rng.normal() * abs(x[one] - best)
            x[one] = new.clip(-5, 5)


def first_argument(monkeypatch, module, name):
    """Return a list that will hold what this kernel works on."""
    seen, kernel = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda first, *rest: (seen.append(first), kernel(first, *rest)))
    return seen


FEW = {"population": 4, "iterations": 4, "local_searches": 1, "producer_share": 0.25, "spectator_share": 0.75}
MANY = {"population": 24, "iterations": 2, "local_searches": 0, "producer_share": 0.5, "spectator_share": 1}


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(
    ("settings", "counts"), [({}, (10, 5, 2, 2, 1)), (FEW, (4, 4, 1, 1, 3)), (MANY, (24, 2, 0, 12, 24))]
)
def test_the_sparrows_follow_algorithm_3(settings, counts, seed, monkeypatch):
    case, flocks = Sparrows(seed), first_argument(monkeypatch, sparrow, "fly")
    shared = SparrowSharing(final_pass=False, **settings)(*case.given, np.random.default_rng(seed))
    case.start(counts[0])
    case.fly(*counts[1:])
    np.testing.assert_allclose(flocks[0].position, case.x, atol=1e-3)
    case.check(shared)


@pytest.mark.parametrize("seed", range(4))
def test_the_genetic_algorithm_replaces_its_weakest_by_a_child_of_two_tournaments(seed, monkeypatch):
    case, populations = Case(seed), first_argument(monkeypatch, genetic, "_evolve")
    shared = GeneticSharing(final_pass=False)(*case.given, np.random.default_rng(seed))
    genes = case.rng.random((10, case.size)) < np.outer(np.arange(1, 11) / 10, case.problem.density)
    scores = [case.score(one) for one in genes]
    for _ in range(60):
        parents = [max(case.below(10), case.below(10), key=scores.__getitem__) for _ in range(2)]
        donors = np.array([parents[case.below(2)] for _ in range(6)])
        child = genes[donors[case.problem.cell], np.arange(case.size)]
        child ^= np.bincount([case.below(case.size) for _ in range(4)], minlength=case.size) % 2 == 1
        if (value := case.score(child)) >= scores[weakest := np.argmin(scores)]:
            genes[weakest], scores[weakest] = child, value
    np.testing.assert_array_equal(populations[0], genes)
    case.check(shared)


def test_the_quick_exponential_is_right_to_1e_4():
    x = np.linspace(-2.5, 2.5, 11, dtype=np.float32)
    np.testing.assert_allclose(_exp.py_func(x), np.exp(x), rtol=1e-4)


def test_the_sharing_problem_by_hand():
    """Each cell is lit thrice. Cell 0 is emptied, cell 1 gains nothing by sharing, and cell 3 cannot get enough."""
    rates, beams = Rates(np.ones(4), np.array([0.25, 0, 0.25, 0.25])), np.tile(np.arange(4), (3, 1, 1))
    problem = sharing_problem(rates, np.array([2, 3.5, 3.4, 9]), beams)
    assert (problem.wanted.tolist(), problem.sizes.tolist()) == ([0, 0, 2, 3], [0, 3, 3, 3])


@pytest.mark.parametrize("seed", range(8))
def test_the_last_pass_goes_on_from_what_is_shared_by_priority_times_queue(seed):
    settings = scenario(time={"slots_per_epoch": 8}, terrestrial={"clusters": 90 * (seed % 2), "min_spacing_km": 1})
    rng = np.random.default_rng(seed)
    state = started(settings, traffic=Scripted([rng.uniform(0.04, 0.09, 6)])).state
    given, priority = (state, state.serving, Links(state, state.serving).wmis_beams()), rng.uniform(0.5, 2, 6)
    shared = oracle.greedy_sharing(*given, rng.random(6)) & (rng.random(given[2].shape) < 0.6)
    if seed < 2:
        shared.flat[np.flatnonzero(shared)[1:]] = False
    expected, evaluator = oracle.greedy_sharing(*given, priority, start=shared.copy()), evaluator_for(*given)
    fill(evaluator.problem, evaluator.exposure, priority, shared)
    np.testing.assert_array_equal(shared, expected)


def one_busy_cell(cell, **terrestrial):
    settings = scenario(terrestrial={"clusters": 0} | terrestrial)
    state = started(settings, traffic=Scripted([9 * (np.arange(6) == cell)])).state
    return state, state.serving, Links(state, state.serving).wmis_beams()


def test_the_first_of_two_equally_fit_solutions_stays_the_best():
    evaluator = evaluator_for(*one_busy_cell(0))
    assert fitness(evaluator, np.arange(20) == 3) == fitness(evaluator, np.arange(20) == 7) > 0
    assert evaluator.best.reshape(20, -1).any(axis=1).nonzero()[0].tolist() == [3]
    assert evaluator.evaluations[0] == 2
    assert _choose.py_func(np.ones(20, dtype=bool), 20, evaluator.chosen) == 20


@pytest.mark.parametrize("name", ["sparrow", "genetic"])
def test_only_the_solvers_named_alone_lack_the_last_pass(name):
    given, solvers = Case(0).given, SOLVERS["sharing"]
    alone, whole = (solvers[one](*given, np.random.default_rng(0)) for one in (f"{name}-alone", name))
    np.testing.assert_array_equal(whole, oracle.greedy_sharing(*given, start=alone.copy()))
    assert (type(solvers[name])().final_pass, solvers[f"{name}-alone"].final_pass) == (True, False)
    assert solvers[f"{name}-alone"](*one_busy_cell(5), np.random.default_rng(0)).any()


@pytest.mark.parametrize("name", ["sparrow", "greedy"])
def test_with_sharing_off_no_beam_shares(name):
    shared = SOLVERS["sharing"][name](*one_busy_cell(0, sharing=False), None)
    np.testing.assert_array_equal(shared, np.zeros((20, 2, 2), dtype=bool), strict=True)
