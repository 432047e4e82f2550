"""The Box action of LeoBeam-v0: from numbers to a feasible decision, and back."""

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._constants import OUTAGE
from leo_gym.algorithms.links import Links
from leo_gym.base.batch import Batch, keep_plan
from leo_gym.fast.borrowing import Shelf, borrowed, take_from
from leo_gym.fast.jit import glue, inner, leaf, spliced
from leo_gym.fast.sharing import share_greedily, sharing_problem
from leo_gym.fast.threads import ThreadCall, begin_call, end_call, next_turn
from leo_gym.fast.wmis import wmis_schedule
from leo_gym.sim.arrays import Impairments, Report, SimulatorArrays
from leo_gym.sim.connection import connect
from leo_gym.sim.constraints import NO_VIOLATION, NONE, Violation, check_serving
from leo_gym.sim.decision import Plan
from leo_gym.sim.dynamics import run_epoch
from leo_gym.sim.state import State
from leo_gym.tasks.paper.observation import observe, observe_links
from leo_gym.tasks.paper.power_action import decode_power

GATE = 0.5  # above this, preferences count
MARGIN = 0.5  # by which another slot must be preferred to the cell's own
PRIORITY_BASE = 4.0  # a priority of a multiplies the cell's queue by this to the power a
_FIT_ROUNDS = 6


def action_size(cells: int, slots: int) -> int:
    """The action is the gate, the preferences (S, C), the hopping priorities (C,) and the sharing priorities (C,)."""
    return 1 + (slots + 2) * cells


@glue
def box_step(
    sim: SimulatorArrays,
    impairments: Impairments | None,
    action: Floats,
    report: Report,
    index: int,
    observation: Floats,
) -> tuple[Plan, int, Violation]:
    """Decode an action, run the epoch and observe the next. Return the plan, the count of repairs and the verdict.

    LeoBeamLink-v0's action and observation are longer. Its power entries are left in the action, as dB.
    """
    sim, report = borrowed(sim), borrowed(report)
    serving, hopping, sharing, power, repairs = _decode(action, sim.cell_state.default_serving, sim.sky.visible)
    if impairments is not None:
        repairs += decode_power(action[1 + (len(sim.sky.sine) + 2) * len(power) :], impairments, sim.model.beams, power)
    plan, violation = solve_epoch(sim, serving, hopping, sharing, power, report, index)
    end = observe(sim, observation)
    if impairments is not None and end < len(observation):
        observe_links(sim, observation[end:])
    return plan, repairs, violation


@glue
def step_many(sims: Shelf, which: Ints, actions: Floats, batch: Batch, call: ThreadCall) -> Violation:
    """Step the simulators in `which`. The threads divide them up as they go."""
    begin_call(call)
    for _ in range(len(which)):
        index = next_turn(call, which)
        if index < 0:
            break
        sim = take_from(sims, index)
        plan, repairs, violation = box_step(
            sim, sim.impairments, actions[index], batch.report, index, batch.observations[index]
        )
        if violation.kind != NONE:
            return violation
        batch.repairs[index] = repairs
        keep_plan(plan, batch.plans, index)
    end_call(call)
    return NO_VIOLATION


@spliced
def solve_epoch(
    sim: SimulatorArrays, serving: Ints, hopping: Floats, sharing: Floats, power: Floats, report: Report, index: int
) -> tuple[Plan, Violation]:
    """Run an epoch with Algorithm 2 and greedy sharing, each with its priorities."""
    model, queue_gbit = sim.model, sim.cell_state.queue_gbit
    violation = check_serving(sim.sky.visible, serving, sim.model.max_cells)
    links = connect(sim, sim.impairments, sim.selection, serving, power)
    beams = wmis_schedule(model, queue_gbit, links.rates.own_gbit, hopping, serving, links.conflict, links.limits)
    plan = Plan(serving, beams, share_greedily(links.rates, queue_gbit, sharing, beams, links.coupling, model.sharing))
    if violation.kind == NONE:
        violation = run_epoch(sim, sim.impairments, plan, links, report, index)
    return plan, violation


@inner
def _decode(action: Floats, default_serving: Ints, visible: Bools) -> tuple[Ints, Floats, Floats, Floats, int]:
    """Return the assignment, the two priorities, the nominal powers and the count of repairs."""
    cells, serving, repairs = len(default_serving), default_serving.copy(), _clip(action)
    if action[0] > GATE:
        repairs += _follow_preferences(action[1:], visible, serving)
    factors = np.zeros(3 * cells)
    for index in range(3 * cells):
        factors[index] = PRIORITY_BASE ** action[1 + len(visible) * cells + index] if index < 2 * cells else 1.0
    return serving, factors[:cells], factors[cells : 2 * cells], factors[2 * cells :], repairs


@leaf
def _clip(action: Floats) -> int:
    clipped = 0
    for index in range(len(action)):
        clipped += abs(action[index]) > 1
        action[index] = min(max(action[index], -1.0), 1.0)
    return clipped


@leaf
def _follow_preferences(preference: Floats, visible: Bools, serving: Ints) -> int:
    """Move each cell to the visible slot that it prefers by the margin; count the wishes for an unseen one."""
    cells, repairs = len(serving), 0
    for cell in range(cells):
        if serving[cell] == OUTAGE:
            continue
        granted = wished = preference[serving[cell] * cells + cell] + MARGIN
        for slot in range(len(visible)):
            value = preference[slot * cells + cell]
            wished = max(wished, value)
            if value > granted and visible[slot, cell]:
                granted, serving[cell] = value, slot
        repairs += wished > granted
    return repairs


def nearest_action(state: State, plan: Plan) -> Floats:
    """Return an action with the plan's assignment, and priorities that come close to its counts of time slots."""
    cells = len(plan.serving)
    moved = np.flatnonzero(plan.serving != state.default_serving)
    preference = np.zeros((state._model.service_slots, cells))
    preference[state.default_serving[moved], moved], preference[plan.serving[moved], moved] = -1, 1
    links = Links(state, plan.serving)
    hopping, beams = _fit_hopping(links, plan)
    sharing = _fit_sharing(links, plan, beams) if state._model.sharing else np.zeros(cells)
    return np.concatenate([[len(moved) > 0], preference.ravel(), hopping, sharing]).astype(np.float32)


def _counts(beams: Ints, where: Bools, cells: int) -> Ints:
    return np.bincount(beams[where], minlength=cells)


def _fit_hopping(links: Links, plan: Plan) -> tuple[Floats, Ints]:
    """Raise the priority of cells that get too few time slots and lower the others', keeping the best round."""
    queue_gbit, rate_gbit = links.queue_gbit, np.maximum(links.own_gbit, 1e-300)
    target, values, rounds = _counts(plan.beams, plan.beams >= 0, len(queue_gbit)), np.zeros(len(queue_gbit)), []
    for attempt in range(_FIT_ROUNDS):
        beams = links.wmis_beams(PRIORITY_BASE**values)
        short = target - _counts(beams, beams >= 0, len(target))
        rounds.append((short @ short, values, beams))
        if not short.any():
            break
        step = short * rate_gbit / (np.abs(queue_gbit - target * rate_gbit) + 8 * rate_gbit)
        values = np.clip(values + np.clip(step, -0.5, 0.5) * 0.8**attempt, -1, 1).astype(np.float32).astype(float)
    return min(rounds, key=lambda entry: entry[0])[1:]


def _fit_sharing(links: Links, plan: Plan, beams: Ints) -> Floats:
    """Put first the cells that the plan grants most of what they want, if that comes closer than the plain order."""
    target = _counts(plan.beams, plan.shared, len(plan.serving))
    wanted = sharing_problem(links._rates, links.queue_gbit, beams).wanted

    def miss(values: Floats) -> int:
        shared = links.greedy_shares(beams, PRIORITY_BASE**values)
        return int(((target - _counts(beams, shared, len(target))) ** 2).sum())

    return min(np.zeros(len(target)), np.clip(2 * target / np.maximum(wanted, 1) - 1, -1, 1), key=miss)
