"""The planner's three stages, put together."""

import gymnasium as gym
import numpy as np

from leo_agents.policies.base import Policy
from leo_agents.policies.planner.inputs import Bools, Floats, Hardware, Ints, Rates
from leo_agents.policies.planner.patterns import MOST_CELLS, plan_beams
from leo_agents.policies.planner.split import Outlook, Tuning, plan_split
from leo_gym import Decision, State
from leo_gym.kit import Links, allowed_moves, kernel, same_satellite_conflicts

_SHARING_ROUNDS = 4
_MOST_PAIRS = 2**22  # S × C², above which conflicts are left out of the fluid model
_MOST_STRETCH = 1e6  # of a link that carries nothing


class Planner(Policy):
    """Plans handovers on a fluid model, searches for beam patterns, and lets hopping count on what sharing will add.

    It reads only the present state and the orbits ahead, and has no memory and no randomness.
    """

    def __init__(self, env: gym.Env, seed: int | None = 0, tuning: Tuning | None = None) -> None:
        super().__init__(env, seed)
        scenario, self._tuning = self.env.scenario, tuning or Tuning()
        self._sharing = scenario.terrestrial.sharing
        self._hardware = Hardware(
            time_slots=scenario.time.slots_per_epoch,
            service_slots=scenario.constellation.service_slots,
            beams=scenario.radio.beams,
            polarisations=min(scenario.radio.polarisations, scenario.radio.beams),
        )

    def act(self, obs: np.ndarray) -> Decision:
        state = self.state
        links = Links(
            state, plan_split(self._hardware, self._outlook(state), self._tuning, state.default_serving.copy())
        )
        beams = self._hop(links, np.zeros_like(links.serving))
        if not self._sharing:
            return Decision(links.serving, beams, np.zeros(beams.shape, dtype=bool))
        return Decision(links.serving, *self._hop_and_share(links, beams))

    def _outlook(self, state: State) -> Outlook:
        scenario, hardware, cells = state.scenario, self._hardware, len(state.serving)
        share = self._sharing * self._tuning.shared_share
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
            epochs_left=state.service_left_s / scenario.time.epoch_s,
            allowed=allowed_moves(self.env),
            beam_gbit=hardware.time_slots * nominal_gbit,
            stretch=nominal_gbit / link_gbit,
            clashes=same_satellite_conflicts(state) if modelled else np.zeros((1, 0, 0), dtype=bool),
        )

    def _hop(self, links: Links, shareable: Ints) -> Ints:
        groups, rates = links.groups, Rates(links.own_gbit, links.shared_gbit)
        if len(groups) > MOST_CELLS and np.bincount(groups + 1)[1:].max(initial=0) > MOST_CELLS:
            return links.greedy_beams()
        return plan_beams(self._hardware, rates, links.queue_gbit, shareable, links.serving, links.conflict, groups)

    def _hop_and_share(self, links: Links, beams: Ints) -> tuple[Ints, Bools]:
        """Hop again on what sharing turned out to give each cell, and keep the round that leaves least."""
        shareable, rates = np.full(len(links.serving), len(beams)), Rates(links.own_gbit, links.shared_gbit)
        rounds, good_enough = [], ((links.own_gbit / 2) ** 2).sum()
        for attempt in range(_SHARING_ROUNDS):
            if attempt:
                beams = self._hop(links, shareable)
            shared = links.greedy_shares(beams)
            rounds.append((_review(rates, links.queue_gbit, beams, shared, shareable), beams, shared))
            if rounds[-1][0] <= good_enough:
                break
        return min(rounds, key=lambda entry: entry[0])[1:]


@kernel
def _review(rates: Rates, queue_gbit: Floats, beams: Ints, shared: Bools, shareable: Ints) -> float:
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
