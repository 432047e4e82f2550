"""The planner's three stages, put together."""

import gymnasium as gym
import numpy as np

from leo_agents.policies.base import Policy
from leo_agents.policies.planner.patterns import fits_masks, plan_beams
from leo_agents.policies.planner.split import Outlook, Tuning, plan_split
from leo_gym import Decision
from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._jit import glue, kernel
from leo_gym.algorithms.hopping import greedy_schedule
from leo_gym.algorithms.sharing import share_greedily
from leo_gym.envs.move_rules import allowed_moves
from leo_gym.radio.conflicts import beam_links
from leo_gym.radio.geometry import Sky
from leo_gym.radio.link_budget import LinkModel
from leo_gym.radio.terrestrial import Coupling

_SHARING_ROUNDS = 4


class Planner(Policy):
    """Plans handovers on a fluid model, searches for beam patterns, and lets hopping count on what sharing will add.

    It reads only the present state and the orbits ahead, and has no memory and no randomness.
    """

    def __init__(self, env: gym.Env, seed: int | None = 0) -> None:
        super().__init__(env, seed)
        self._tuning = Tuning()

    def act(self, obs: np.ndarray) -> Decision:
        state = self.state
        objective, model, queue_gbit = state.scenario.objective, state._model, state.queue_gbit.copy()
        free = ~state.attached if state.epoch else np.ones(len(queue_gbit), dtype=bool)
        use = state.handover_count / (1 + objective.handover_limit * state.epoch)
        outlook = Outlook(
            objective.v,
            state.scenario.traffic.packet_mbit / 1000,
            queue_gbit,
            state.demand_gbit,
            state.usual_demand_gbit,
            free,
            use,
            state.service_left_s / state.scenario.time.epoch_s,
            allowed_moves(self.env._simulator, True),
        )
        serving, conflict, beams = _hand_over_and_hop(model, state._sky, outlook, self._tuning, state.default_serving)
        if not model.sharing:
            return Decision(serving, beams, np.zeros(beams.shape, dtype=bool))
        return Decision(serving, *_hop_and_share(model, queue_gbit, serving, conflict, beams, state._coupling(serving)))


@glue
def _hand_over_and_hop(
    model: LinkModel, sky: Sky, outlook: Outlook, tuning: Tuning, default_serving: Ints
) -> tuple[Ints, Bools, Ints]:
    serving = plan_split(model, sky, outlook, tuning, default_serving)
    conflict = beam_links(model, sky.sight, serving)[1]
    return serving, conflict, _hop(model, outlook.queue_gbit, np.zeros(len(serving), dtype=np.int64), serving, conflict)


@glue
def _hop(model: LinkModel, queue_gbit: Floats, shareable: Ints, serving: Ints, conflict: Bools) -> Ints:
    if fits_masks(serving, conflict, model.service_slots):
        return plan_beams(model, queue_gbit, shareable, serving, conflict)
    return greedy_schedule(model, queue_gbit, np.zeros(len(serving), dtype=np.int64), 0.0, serving, conflict)


def _hop_and_share(
    model: LinkModel, queue_gbit: Floats, serving: Ints, conflict: Bools, beams: Ints, coupling: Coupling
) -> tuple[Ints, Bools]:
    """Hop again on what sharing turned out to give each cell, and keep the round that leaves least."""
    shareable, priority, rounds = np.full(len(serving), model.time_slots), np.ones(len(serving)), []
    for attempt in range(_SHARING_ROUNDS):
        if attempt:
            beams = _hop(model, queue_gbit, shareable, serving, conflict)
        shared = share_greedily(model, queue_gbit, priority, beams, coupling)
        rounds.append((_review(model, queue_gbit, beams, shared, shareable), beams, shared))
        if rounds[-1][0] <= len(serving) * (model.slot_gbit / 2) ** 2:
            break
    return min(rounds, key=lambda entry: entry[0])[1:]


@kernel
def _review(model: LinkModel, queue_gbit: Floats, beams: Ints, shared: Bools, shareable: Ints) -> float:
    """Return Σ(D − Q)², and lower `shareable` for each cell that the clusters stopped short."""
    own, extra = np.zeros(len(queue_gbit) + 1, dtype=np.int64), np.zeros(len(queue_gbit) + 1, dtype=np.int64)
    cells, sharing, squares = beams.ravel(), shared.ravel(), 0.0
    for place in range(len(cells)):
        own[cells[place]] += 1
        extra[cells[place]] += sharing[place]
    for cell in range(len(queue_gbit)):
        left_gbit = queue_gbit[cell] - own[cell] * model.slot_gbit - extra[cell] * model.shared_slot_gbit
        squares += left_gbit * left_gbit
        if left_gbit > model.shared_slot_gbit and extra[cell] < own[cell]:
            shareable[cell] = extra[cell]
    return squares
