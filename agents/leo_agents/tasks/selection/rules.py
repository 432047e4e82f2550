"""The simple rules of satellite selection. Their settings were tuned on validation seeds of `region`."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

import gymnasium as gym
import numpy as np

from leo_agents.policies.base import Policy
from leo_agents.tasks.selection.offers import Offers, SelectionPolicy


@dataclass(frozen=True)
class Rule:
    """Cells choose one after another, the largest first, among the candidates that have a free place.

    A cell that finds none makes choice 0. If its satellite has filled up, the last newcomer there chooses again.

    Args:
        best: What a cell looks for among those with room. If none has room, it takes the one with the least load.
        anew: Whether every cell chooses at every step, and not only one that loses its satellite.
        room: A satellite has room if its load, with this cell's, is at most so much of its beam time.
        margin: How much better another satellite must be than the present one, in the unit of `best`.
        notice: A satellite that the cell will see for fewer steps than this counts as lost already.
        own_weight: How many times the cell's own beam time counts when loads are compared.
        afresh: Whether a satellite's load counts only the cells that have chosen already.
    """

    best: Literal["elevation", "steps_left", "load"]
    anew: bool = False
    room: float = math.inf
    margin: float = 0.0
    notice: float = 0.0
    own_weight: float = 1.0
    afresh: bool = False


class RulePolicy(SelectionPolicy):
    def __init__(self, env: gym.Env, seed: int | None, rule: Rule) -> None:
        super().__init__(env, seed)
        self._rule = rule

    def choose(self, offers: Offers) -> np.ndarray:
        rule, default = self._rule, offers.slots[:, 0]
        keeps = ~offers.lost & (offers.steps_left[:, 0] >= rule.notice)
        settled, counted = keeps & (not rule.anew), keeps & (not rule.afresh)
        taken, load = offers.totals(default[settled]), offers.totals(default, offers.beam_time[:, 0] * counted)
        choices, newcomers = np.zeros(len(default), dtype=np.int64), defaultdict[int, list[int]](list)
        waiting = [cell for cell in offers.largest_first[::-1] if not settled[cell]]
        while waiting:
            cell = waiting.pop()
            load[default[cell]] -= offers.beam_time[cell, 0] * counted[cell]
            choices[cell] = choice = self._best(offers, cell, taken, load, keeps[cell])
            slot, counted[cell] = offers.slots[cell, choice], False
            taken[slot] += slot >= 0
            load[slot] += offers.beam_time[cell, choice]
            if choice:
                newcomers[slot].append(cell)
            elif taken[slot] > offers.places:
                waiting.append(ousted := newcomers[slot].pop())
                taken[slot] -= 1
                load[slot] -= offers.beam_time[ousted, choices[ousted]]
        return choices

    def _best(self, offers: Offers, cell: int, taken: np.ndarray, load: np.ndarray, keeps: bool) -> int:
        rule, slots, own = self._rule, offers.slots[cell], offers.beam_time[cell]
        lightness = -load[slots] - rule.own_weight * own
        merit = np.array(lightness if rule.best == "load" else getattr(offers, rule.best)[cell])
        merit[0] += rule.margin * keeps
        full = ~offers.offered[cell] | (taken[slots] >= offers.places)
        brief, crowded = offers.steps_left[cell] < rule.notice, load[slots] + own > rule.room
        return 0 if full.all() else np.lexsort((-np.where(crowded, lightness, merit), crowded, brief, full))[0]


class Stay(SelectionPolicy):
    """Keeps each satellite until it is lost, then takes the highest with a free place: the zero action."""

    def choose(self, offers: Offers) -> np.ndarray:
        return np.zeros(len(offers.slots), dtype=np.int64)


def highest_elevation_balanced(env: gym.Env, seed: int | None = 0) -> Policy:
    """The highest satellite that has room, kept until it is about to be lost."""
    return RulePolicy(env, seed, Rule("elevation", room=0.5, notice=4.0, own_weight=0.0))


def longest_service_balanced(env: gym.Env, seed: int | None = 0) -> Policy:
    """The satellite with room that stays in view longest, kept until it is about to be lost."""
    return RulePolicy(env, seed, Rule("steps_left", room=0.7, notice=4.0, own_weight=0.0))


def always_highest(env: gym.Env, seed: int | None = 0) -> Policy:
    """The highest satellite that has room, chosen anew at every step."""
    return RulePolicy(env, seed, Rule("elevation", anew=True, room=1.0, margin=0.3, notice=1.0, afresh=True))


def least_loaded(env: gym.Env, seed: int | None = 0) -> Policy:
    """The satellite whose load would be least, chosen anew at every step."""
    return RulePolicy(env, seed, Rule("load", anew=True, room=1.05, margin=0.45, notice=1.0))
