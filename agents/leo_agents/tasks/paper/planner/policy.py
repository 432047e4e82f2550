"""The planner's stages, put together."""

import math
from collections.abc import Callable

import gymnasium as gym
import numpy as np

from leo_agents.policies.base import Policy
from leo_agents.tasks.paper.planner.inputs import Bools, CellLimits, CellRates, Floats, Hardware, Ints
from leo_agents.tasks.paper.planner.patterns import MOST_CELLS, plan_beams
from leo_agents.tasks.paper.planner.power import power_options
from leo_agents.tasks.paper.planner.split import Outlook, Tuning, plan_split
from leo_gym import Decision, State
from leo_gym.kit import Links, allowed_moves, find_solver, kernel, same_satellite_conflicts

_SHARING_ROUNDS = 4
_MOST_PAIRS = 2**22  # S × C², above which conflicts are left out of the fluid model
_PAPERS_EPOCH_S = 0.2
_EXITS = 2  # cells that a satellite must be free to shed, or it counts as locked
_MOST_STRETCH = 1e6  # of a link that carries nothing
_CALM_BACKLOG = 0.15  # epochs of demand left waiting, below which the fluid model sees nothing to choose
_WHEN_CALM = find_solver("handover", "longest-service-balanced")


class Planner(Policy):
    """Our own best algorithm.

    It plans handovers on a fluid model, searches for beam patterns, and lets hopping count on what sharing will add.
    On the link budget it also boosts the cells that one beam cannot serve. It reads only the present state and the
    orbits ahead, and has no memory and no randomness.
    """

    def __init__(self, env: gym.Env, seed: int | None = 0, tuning: Tuning | None = None) -> None:
        super().__init__(env, seed)
        scenario, self._tuning = self.env.scenario, tuning or Tuning()
        self._sharing, self._controls_power = scenario.terrestrial.sharing, scenario.radio.link == "budget"
        self._sure_share = self._tuning.shared_share if self._sharing else 0.0
        varying = scenario.traffic.bursts or scenario.traffic.hot_spots or scenario.traffic.trace
        self._steady = self._sharing and not (varying or self._controls_power)
        self._hardware = Hardware(
            time_slots=scenario.time.slots_per_epoch,
            service_slots=int(scenario.constellation.service_slots),
            beams=scenario.radio.beams,
            polarisations=min(scenario.radio.polarisations, scenario.radio.beams),
        )

    def act(self, obs: np.ndarray) -> Decision:
        state = self.state
        serving = self._split(state)
        if not self._controls_power:
            return Decision(serving, *self._schedule(Links(state, serving))[1:])
        options = [
            (*self._schedule(Links(state.with_power(power_db), serving)), power_db)
            for power_db in power_options(state, serving, self._sure_share)
        ]
        return Decision(serving, *min(options, key=lambda option: option[0])[1:])

    def _split(self, state: State) -> Ints:
        """Under steady demand that fits, the fluid model finds most splits equal, and drifts to uneven ones.

        So the cells that have no satellite to keep are then placed by the balanced rule.
        """
        some_free = not (state.epoch and state.attached.all())
        if self._steady and some_free and state.queue_gbit.sum() < (1 + _CALM_BACKLOG) * state.demand_gbit.sum():
            serving = _WHEN_CALM(state, self.rng)
            if (allowed_moves(self.env)[serving, np.arange(len(serving))] | (serving == state.default_serving)).all():
                return serving
        return plan_split(self._hardware, self._outlook(state), self._tuning, state.default_serving.copy())

    def _outlook(self, state: State) -> Outlook:
        scenario, hardware, cells = state.scenario, self._hardware, len(state.serving)
        share, allowed = self._shared_share(state), allowed_moves(self.env)
        nominal_gbit = state.slot_gbit + share * state.shared_slot_gbit
        link_gbit = np.maximum(state.link_gbit + share * state.shared_link_gbit, nominal_gbit / _MOST_STRETCH)
        modelled = hardware.service_slots * cells**2 <= _MOST_PAIRS and hardware.beams > hardware.polarisations
        return Outlook(
            v=scenario.objective.v,
            packet_gbit=scenario.traffic.packet_mbit / 1000,
            queue_gbit=state.queue_gbit,
            demand_gbit=state.demand_gbit,
            usual_demand_gbit=state.usual_demand_gbit,
            free=~state.attached if state.epoch else np.ones(cells, dtype=bool),
            use=state.handover_count / (1 + scenario.objective.handover_limit * state.epoch),
            debt=state.virtual_queue,
            locked_epochs=self._locked_epochs(state, allowed),
            epochs_left=state.service_left_s / _PAPERS_EPOCH_S,
            allowed=allowed,
            beam_gbit=hardware.time_slots
            * nominal_gbit
            * (self._tuning.safe_load if scenario.traffic.may_drop else 1.0),
            sure_share=(state.slot_gbit + self._sure_share * state.shared_slot_gbit) / nominal_gbit,
            stretch=nominal_gbit / link_gbit,
            clashes=same_satellite_conflicts(state) if modelled else np.zeros((1, 0, 0), dtype=bool),
        )

    def _shared_share(self, state: State) -> float:
        """Return the share of beam time that is expected to carry the shared band too."""
        if not self._sharing:
            return 0.0
        backlog_epochs = max(state.queue_gbit.sum() / max(state.demand_gbit.sum(), 1e-300) - 1, 0.0)
        return self._tuning.shared_share + self._tuning.calm_share * math.exp(
            -backlog_epochs / self._tuning.calm_backlog
        )

    def _locked_epochs(self, state: State, allowed: Bools) -> Floats:
        """Return for how long after the horizon each satellite will be unable to shed a cell."""
        time, tuning = state.scenario.time, self._tuning
        stays, left, movable = state.service_left_s / time.epoch_s, time.max_epochs - state.epoch, allowed.any(axis=0)
        if not state.epoch or not state.attached.all():  # a move that is free now says nothing of later ones
            due = state.handover_count + (state.epoch > 0) + (stays < left)[state.default_serving]
            spare = due + 1 <= state.scenario.objective.handover_limit * time.max_epochs
            movable = np.where(state.attached & (state.epoch > 0), movable, spare)
        exits = np.bincount(state.default_serving[movable] + 1, minlength=len(allowed) + 1)[1:]
        locked = (exits < _EXITS) | (movable.mean() < tuning.lock_share)
        return np.where(locked, np.clip(np.minimum(stays, left) - tuning.horizon, 0, tuning.lock_epochs), 0.0)

    def _schedule(self, links: Links) -> tuple[float, Ints, Bools]:
        """Hop, and again on what sharing turned out to give each cell. Return the round with the least Σ(D − Q)²."""
        rates, hop = CellRates(links.own_gbit, links.shared_gbit), self._hopper(links)
        beams, shareable = hop(np.zeros_like(links.serving)), np.full(len(links.serving), self._hardware.time_slots)
        if not self._sharing:
            shared = np.zeros(beams.shape, dtype=bool)
            return _review(rates, links.queue_gbit, beams, shared, shareable), beams, shared
        rounds, good_enough = [], ((links.own_gbit / 2) ** 2).sum()
        for attempt in range(_SHARING_ROUNDS):
            if attempt:
                beams = hop(shareable)
            shared = links.greedy_shares(beams)
            rounds.append((_review(rates, links.queue_gbit, beams, shared, shareable), beams, shared))
            if rounds[-1][0] <= good_enough:
                break
        return min(rounds, key=lambda entry: entry[0])

    def _hopper(self, links: Links) -> Callable[[Ints], Ints]:
        """Return a function from the time slots in which each cell may count on sharing to the beams."""
        groups, rates = links.groups, CellRates(links.own_gbit, links.shared_gbit)
        if len(groups) > MOST_CELLS and np.bincount(groups + 1)[1:].max(initial=0) > MOST_CELLS:
            return lambda _: links.greedy_beams()
        rules = links.serving, links.conflict, groups, CellLimits(links.power, links.dark_slots)
        return lambda shareable: plan_beams(self._hardware, rates, links.queue_gbit, shareable, *rules)


@kernel
def _review(rates: CellRates, queue_gbit: Floats, beams: Ints, shared: Bools, shareable: Ints) -> float:
    """Return Σ(D − Q)², and lower `shareable` for each cell that the clusters stopped short."""
    own, extra = np.zeros(len(queue_gbit) + 1, dtype=np.int64), np.zeros(len(queue_gbit) + 1, dtype=np.int64)
    cells, sharing, squares = beams.ravel(), shared.ravel(), 0.0
    for place in range(len(cells)):
        own[cells[place]] += 1
        extra[cells[place]] += sharing[place]
    for cell in range(len(queue_gbit)):
        left_gbit = queue_gbit[cell] - own[cell] * rates.own_gbit[cell] - extra[cell] * rates.shared_gbit[cell]
        squares += left_gbit * left_gbit
        if left_gbit > rates.shared_gbit[cell] and extra[cell] < own[cell]:
            shareable[cell] = extra[cell]
    return squares
