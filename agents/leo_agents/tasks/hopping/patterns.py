"""Searching for the best pattern of one time slot. A pattern is a cell for each beam, or `IDLE` for a dark one."""

import math
from typing import NamedTuple

import numpy as np

from leo_gym import State
from leo_gym.kit import IDLE, coding_steps, inner, kernel, leaf, timely_gbit

_FORBIDDEN = -1.0  # the worth of a pattern that may not be lit


class TimeSlot(NamedTuple):
    """All that the worth of a pattern depends on, for C cells and W beams in all."""

    sendable_gbit: np.ndarray  # (C,)
    weight: np.ndarray  # (C,) of a Gbit
    snr: np.ndarray  # (C,)
    link_gbit: np.ndarray  # (C,) without interference
    inr: np.ndarray  # (C, C) from row to column, or 0 if the rates take no account of it
    conflict: np.ndarray  # (C, C)
    steps: np.ndarray  # of the coding
    polarisation: np.ndarray  # (W,)
    choices: np.ndarray  # (W, C + 1) `IDLE`, and then the cells that each beam may light
    counts: np.ndarray  # (W,) how many of those there are, with `IDLE`


def time_slot(state: State) -> TimeSlot:
    """Weigh each cell's data by its mean age."""
    serving, radio, steps = state.default_serving, state.scenario.radio, coding_steps(state)
    links, satellites = (serving, np.arange(len(serving))), np.arange(len(state.satellite_ids))
    free = ((serving == satellites[:, None]) & (state.dark_slots(serving) == 0)).repeat(radio.beams, axis=0)
    return TimeSlot(
        sendable_gbit=timely_gbit(state),
        weight=state.mean_age_s / state.scenario.time.slot_s,
        snr=10 ** (state.snr_db[links] / 10),
        link_gbit=state.link_gbit[links],
        inr=state.interference(serving) * (steps is not None),
        conflict=state.conflicts(serving),
        steps=np.zeros((2, 0)) if steps is None else steps,
        polarisation=np.arange(len(free)) % radio.beams % radio.polarisations,
        choices=np.column_stack([np.full(len(free), IDLE), np.argsort(~free, kind="stable")]),
        counts=1 + free.sum(axis=1),
    )


@kernel
def best_of(slot: TimeSlot, patterns: np.ndarray) -> np.ndarray:
    """Return the first of the patterns that are worth most."""
    clean, best, most = _clean_bits(slot), 0, _FORBIDDEN
    for index in range(len(patterns)):
        worth = _worth(slot, clean, patterns[index])
        if worth > most:
            best, most = index, worth
    return patterns[best].copy()


@kernel
def climb(slot: TimeSlot, starts: int, rng: np.random.Generator) -> np.ndarray:
    """Move one beam at a time while that gains anything, from all beams dark and from random patterns."""
    clean, best = _clean_bits(slot), np.full(len(slot.counts), IDLE)
    most = _improve(slot, clean, best)
    for _ in range(starts - 1):
        pattern = _random_pattern(slot, rng)
        worth = _improve(slot, clean, pattern)
        if worth > most:
            best, most = pattern, worth
    return best


@kernel
def evolve(slot: TimeSlot, population: int, children: int, rng: np.random.Generator) -> np.ndarray:
    """Breed patterns: parents by tournaments of two, each beam from either, and one mutation a child on average."""
    clean, beams = _clean_bits(slot), len(slot.counts)
    members = [_random_pattern(slot, rng) for _ in range(population)]
    worths = np.array([_worth(slot, clean, member) for member in members])
    for _ in range(children):
        mother, father = members[_tournament(worths, rng)], members[_tournament(worths, rng)]
        child = np.full(beams, IDLE)
        for beam in range(beams):
            inherited = mother[beam] if rng.random() < 0.5 else father[beam]
            _place(slot, child, beam, _random_choice(slot, beam, rng) if rng.random() * beams < 1 else inherited)
        worth, weakest = _worth(slot, clean, child), worths.argmin()
        if worth > worths[weakest] and worth not in worths:  # twins would soon crowd out all others
            members[weakest], worths[weakest] = child, worth
    return members[worths.argmax()]


@leaf
def _worth(slot: TimeSlot, clean: np.ndarray, pattern: np.ndarray) -> float:
    """Return the weighted data that a pattern delivers. `clean` is each link's bit/s/Hz without interference."""
    worth = 0.0
    for beam in range(len(pattern)):
        cell, inr = pattern[beam], 0.0
        if cell == IDLE:
            continue
        for other in range(len(pattern)):
            if other != beam and pattern[other] != IDLE:
                together = slot.polarisation[other] == slot.polarisation[beam]
                if pattern[other] == cell or (together and slot.conflict[pattern[other], cell]):
                    return _FORBIDDEN
                inr += slot.inr[pattern[other], cell] * together
        gbit = slot.link_gbit[cell] * _bits_per_hz(slot.steps, slot.snr[cell] / (1 + inr)) / clean[cell]
        worth += slot.weight[cell] * min(gbit, slot.sendable_gbit[cell])
    return worth


@leaf
def _bits_per_hz(steps: np.ndarray, sinr: float) -> float:
    if not steps.size:
        return math.log2(1 + sinr)
    step = steps.shape[1] - 1
    while steps[0, step] > sinr:
        step -= 1
    return steps[1, step]


@inner
def _clean_bits(slot: TimeSlot) -> np.ndarray:
    return np.array([max(_bits_per_hz(slot.steps, snr), 1e-300) for snr in slot.snr])


@inner
def _improve(slot: TimeSlot, clean: np.ndarray, pattern: np.ndarray) -> float:
    """Climb in place, and return the worth reached. A beam that takes another's cell gives it its own."""
    before, most = _FORBIDDEN, _worth(slot, clean, pattern)
    while most > before:
        before = most
        for beam in range(len(pattern)):
            for cell in slot.choices[beam, : slot.counts[beam]]:
                own, holder = pattern[beam], beam
                for other in range(len(pattern)):
                    if pattern[other] == cell != IDLE:
                        holder = other
                pattern[holder], pattern[beam] = own, cell
                worth = _worth(slot, clean, pattern)
                if worth > most:
                    most = worth
                else:
                    pattern[holder], pattern[beam] = cell, own
    return most


@inner
def _random_pattern(slot: TimeSlot, rng: np.random.Generator) -> np.ndarray:
    pattern = np.full(len(slot.counts), IDLE)
    for beam in range(len(pattern)):
        _place(slot, pattern, beam, _random_choice(slot, beam, rng))
    return pattern


@inner
def _random_choice(slot: TimeSlot, beam: int, rng: np.random.Generator) -> int:
    return slot.choices[beam, int(rng.random() * slot.counts[beam])]


@leaf
def _place(slot: TimeSlot, pattern: np.ndarray, beam: int, cell: int) -> None:
    """Leave the beam dark if an earlier one bars its cell."""
    for other in range(beam):
        if cell != IDLE and pattern[other] != IDLE:
            together = slot.polarisation[other] == slot.polarisation[beam]
            if pattern[other] == cell or (together and slot.conflict[pattern[other], cell]):
                return
    pattern[beam] = cell


@inner
def _tournament(worths: np.ndarray, rng: np.random.Generator) -> int:
    one, two = int(rng.random() * len(worths)), int(rng.random() * len(worths))
    return one if worths[one] >= worths[two] else two
