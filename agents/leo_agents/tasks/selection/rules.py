"""The simple rules of satellite selection. Their settings were tuned on validation seeds of `region`."""

import math
from dataclasses import dataclass
from typing import Literal

import gymnasium as gym
import numpy as np

from leo_agents.policies.base import Policy
from leo_agents.tasks.selection.offers import Offers, SelectionPolicy


@dataclass(frozen=True)
class Rule:
    """Cells choose one after another, the largest first, among the candidates that have a free place.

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
        lasting = offers.steps_left >= rule.notice
        keeps = ~offers.lost & lasting[:, 0]
        counted = keeps & (not rule.afresh)
        taken, load = offers.totals(default), offers.totals(default, offers.beam_time[:, 0] * counted)
        choices = np.zeros(len(default), dtype=np.int64)
        for cell in (cell for cell in offers.largest_first if rule.anew or not keeps[cell]):
            slots, own = offers.slots[cell], offers.beam_time[cell]
            taken[slots[0]] -= 1
            load[slots[0]] -= own[0] * counted[cell]
            lightness = -load[slots] - rule.own_weight * own
            merit = lightness.copy() if rule.best == "load" else getattr(offers, rule.best)[cell].copy()
            merit[0] += rule.margin * keeps[cell]
            has_room = load[slots] + own <= rule.room
            has_place = offers.offered[cell] & (taken[slots] < offers.places)
            order = np.lexsort((-np.where(has_room, merit, lightness), ~has_room, ~lasting[cell], ~has_place))
            choices[cell] = choice = order[0] if has_place.any() else 0
            taken[slots[choice]] += 1
            load[slots[choice]] += own[choice]
        return choices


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
    return RulePolicy(env, seed, Rule("load", anew=True, room=1.0, margin=0.3, notice=1.0))
