"""Algorithm 3's search as compiled loops, with its noise taken from one pool."""

import math
from typing import Any, NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym.fast.fitness import Evaluator, copy_into, inlined_fitness, pick
from leo_gym.fast.jit import inner, kernel, leaf
from leo_gym.fast.sharing import descending

_REACH = np.float32(5)  # of a position; eq. 37 is within 5e-5 of 0 or 1 there
_LOCAL_FLIPS = 4


class SearchSettings(NamedTuple):
    iterations: int
    local_searches: int
    producers: int
    spectators: int
    safety_threshold: float


class Flock(NamedTuple):
    position: Floats  # (sparrows, variables) float32
    score: Floats  # (sparrows,)
    noise: Floats  # a pool of ½·logit(μ), from which each use takes a random stretch
    bits: Bools  # (variables,) scratch


@kernel
def tent_positions(seeds: Floats, variables: int, peak: float) -> Floats:
    """Fill each sparrow with the orbit of its seed under the tent map."""
    position, value = np.empty((len(seeds), variables), dtype=np.float32), seeds.copy()
    rise, fall = 1 / peak, 1 / (1 - peak)
    for variable in range(variables):
        for sparrow in range(len(seeds)):
            value[sparrow] = min(value[sparrow] * rise, (1 - value[sparrow]) * fall)
            position[sparrow, variable] = value[sparrow]
    return position


@kernel
def first_positions(seeds: Floats, peak: float, density: Floats, first: Ints) -> Floats:
    """Centre each sparrow's tent map, cell by cell, where eq. 37 gives its density."""
    position = tent_positions(seeds, first[-1], peak)
    for sparrow in range(len(seeds)):
        for cell in range(len(first) - 1):
            chance, own = (
                min(max(density[sparrow, cell], 1e-4), 1 - 1e-4),
                position[sparrow, first[cell] : first[cell + 1]],
            )
            shift = np.float32(math.log(chance / (1 - chance)) / 2 - 0.5)
            for variable in range(len(own)):
                own[variable] += shift
    return position


@kernel
def fly(flock: Flock, evaluator: Evaluator, settings: SearchSettings, rng: np.random.Generator) -> None:
    for iteration in range(settings.iterations + 1):
        for sparrow in range(len(flock.score)):
            flock.score[sparrow] = _evaluate(flock, flock.position[sparrow], evaluator, rng)
        if iteration == settings.iterations:
            break
        order = descending(flock.score)
        for _ in range(settings.local_searches):
            _search_locally(flock, order[0], evaluator, rng)
        rate = 0.55 - 0.1 / (1 + math.exp(5 - 10 * iteration / settings.iterations))
        for sparrow in order[len(order) // 2 :]:
            if rng.random() < rate:
                _flip(flock.position[sparrow], 1 + pick(rng, 3), rng)
        _move(flock, order, settings, rng)


@leaf
def _evaluate(flock: Flock, position: Floats, evaluator: Evaluator, rng: np.random.Generator) -> float:
    binarise(position, flock.noise[_noise_start(flock, rng) :], flock.bits)
    return inlined_fitness(evaluator, flock.bits)


@leaf
def binarise(position: Floats, noise: Floats, bits: Bools) -> None:
    """Apply eq. 37, whose test 1/(1 + exp(−2x)) > μ is x > ½·logit(μ)."""
    for variable in range(len(bits)):
        bits[variable] = position[variable] > noise[variable]


@leaf
def _noise_start(flock: Flock, rng: np.random.Generator) -> int:
    return pick(rng, len(flock.noise) - len(flock.bits))


@inner
def _flip(position: Floats, count: int, rng: np.random.Generator) -> None:
    for _ in range(count):
        variable = pick(rng, len(position))
        position[variable] = _bounded(1 - position[variable])


@inner
def _search_locally(flock: Flock, best: int, evaluator: Evaluator, rng: np.random.Generator) -> None:
    trial = flock.position[best].copy()
    _flip(trial, _LOCAL_FLIPS, rng)
    score = _evaluate(flock, trial, evaluator, rng)
    if score > flock.score[best]:
        flock.score[best] = score
        copy_into(flock.position[best], trial)


@inner
def _move(flock: Flock, order: Ints, settings: SearchSettings, rng: np.random.Generator) -> None:
    best, worst, safe = (
        flock.position[order[0]].copy(),
        flock.position[order[-1]].copy(),
        rng.random() < settings.safety_threshold,
    )
    for rank in range(1, len(order) + 1):
        position = flock.position[order[rank - 1]]
        if rank <= settings.producers:
            shrink = math.exp(-rank / ((1 - rng.random()) * settings.iterations)) if safe else 1.0
            _produce(position, shrink, 0.0 if safe else rng.standard_normal())
        elif rank > len(order) / 2:
            _starve(position, worst, rng.standard_normal(), rank)
        else:
            _scrounge(position, flock.position[order[0]], flock.noise[_noise_start(flock, rng) :])
    for _ in range(settings.spectators):
        sparrow = pick(rng, len(order))
        position = flock.position[sparrow]
        if sparrow == order[0]:
            lead = flock.score[sparrow] - flock.score[order[-1]] + 1e-12
            _startle(position, position, worst, (2 * rng.random() - 1) / lead)
        else:
            _startle(position, best, best, rng.standard_normal())


@leaf
def _bounded(value: Any) -> Any:
    return min(max(np.float32(value), -_REACH), _REACH)


@leaf
def _produce(position: Floats, shrink: float, step: float) -> None:
    for variable in range(len(position)):
        position[variable] = _bounded(position[variable] * shrink + step)


@leaf
def _starve(position: Floats, worst: Floats, step: float, rank: int) -> None:
    """Move a scrounger of the worse half: it flies elsewhere."""
    scale, rate = np.float32(step), np.float32(1 / rank**2)
    for variable in range(len(position)):
        position[variable] = _bounded(scale * _exp((worst[variable] - position[variable]) * rate))


@leaf
def _exp(x: Any) -> Any:
    """Return exp(x) to 1e-4 for |x| ≤ 2.5, in a form that vectorises."""
    one, part = np.float32(1), x * np.float32(1 / 16)
    root = one + part * (one + part * (np.float32(1 / 2) + part * (np.float32(1 / 6) + part * np.float32(1 / 24))))
    for _ in range(4):
        root *= root
    return root


@leaf
def _scrounge(position: Floats, producer: Floats, signs: Floats) -> None:
    """Move a scrounger of the better half: it lands beside the best producer."""
    step = 0.0
    for variable in range(len(position)):
        step += math.copysign(position[variable] - producer[variable], signs[variable])
    for variable in range(len(position)):
        position[variable] = _bounded(producer[variable] + step / len(position))


@leaf
def _startle(position: Floats, origin: Floats, other: Floats, step: float) -> None:
    """Move a spectator from `origin`, by `step` times its distance from `other`."""
    for variable in range(len(position)):
        position[variable] = _bounded(origin[variable] + step * abs(position[variable] - other[variable]))
