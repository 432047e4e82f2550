"""Placing beams, and running the time slot once all are placed.

Between steps, `sim.pending` holds the epoch plus 1, the number of beams placed for that epoch, and their cells.
"""

from typing import Any

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._constants import IDLE
from leo_gym.base.batch import Batch
from leo_gym.fast.borrowing import Shelf, borrowed, take_from
from leo_gym.fast.jit import folded, glue, inner, inner_glue, kernel, leaf, spliced
from leo_gym.fast.threads import ThreadCall, begin_call, end_call, next_turn
from leo_gym.sim.arrays import Impairments, SimulatorArrays
from leo_gym.sim.constraints import NO_VIOLATION, NONE, Violation
from leo_gym.sim.decision import Plan
from leo_gym.sim.dynamics import run_epoch
from leo_gym.tasks.hopping.links import connect_lit
from leo_gym.tasks.hopping.observation import may_light, observe


@kernel
def hop_step(sim: SimulatorArrays, cells: Ints, batch: Batch, age_spread_s: Floats, index: int) -> Violation:
    """Place the next beams on these cells, and fill a row of the batch. The spread stays 0 if no time slot ran."""
    return _step(sim, cells, batch, age_spread_s, index)


@inner_glue
def _step(sim: SimulatorArrays, cells: Ints, batch: Batch, age_spread_s: Floats, index: int) -> Violation:
    sim, batch, violation = borrowed(sim), borrowed(batch), NO_VIOLATION
    impairments: Any = sim.impairments
    plan = Plan(batch.plans.serving[index], batch.plans.beams[index], batch.plans.shared[index])
    batch.repairs[index] = _place(sim, impairments, cells, plan)
    complete = sim.pending[1] == plan.beams.size
    if complete:
        links = connect_lit(sim, impairments, plan)
        violation = run_epoch(sim, impairments, plan, links, batch.report, index)
    spread = observe(sim, impairments, placed_cells(sim), batch.observations[index])
    age_spread_s[index] = spread * sim.epoch_s if complete else 0.0
    return violation


@kernel
def hop_many(sims: Shelf, which: Ints, cells: Ints, age_spread_s: Floats, batch: Batch, call: ThreadCall) -> Violation:
    """Step the simulators in `which`. The threads divide them up as they go."""
    begin_call(call)
    for _ in range(len(which)):
        index = next_turn(call, which)
        if index < 0:
            break
        violation = _step(take_from(sims, index), cells[index], batch, age_spread_s, index)
        if violation.kind != NONE:
            return violation
    end_call(call)
    return NO_VIOLATION


@glue
def observe_after(sim: SimulatorArrays, cells: Ints, observation: Floats) -> float:
    """Observe as if the next beams had been given these cells. Return the spread of the mean ages, in seconds."""
    sim = borrowed(sim)
    impairments: Any = sim.impairments
    return observe(sim, impairments, _with_more(sim, impairments, cells), observation) * sim.epoch_s


@kernel
def free_cells(sim: SimulatorArrays, impairments: Impairments, free: Bools) -> None:
    """Mark the cells that the next beam may light, or all if it may light none."""
    found = False
    for cell in range(len(free)):
        free[cell] = may_light(sim, impairments, placed_cells(sim), cell)
        found |= free[cell]
    for cell in range(len(free)):
        free[cell] |= not found


@spliced
def placed_cells(sim: SimulatorArrays) -> Ints:
    """Return the cells of the beams placed for the present epoch."""
    return sim.pending[2 : 2 + sim.pending[1] * (sim.pending[0] == sim.epoch[0] + 1)]


@folded
def _place(sim: SimulatorArrays, impairments: Impairments, cells: Ints, plan: Plan) -> int:
    """A beam that may not light its cell stays dark. Return how many do so although they had a cell to light."""
    count, repairs = len(placed_cells(sim)), 0
    for cell in cells:
        placed = sim.pending[2 : 2 + count]
        allowed = may_light(sim, impairments, placed, cell)
        if not allowed:
            repairs += _has_a_choice(sim, impairments, placed)
        sim.pending[2 + count], count = cell if allowed else IDLE, count + 1
    sim.pending[0], sim.pending[1] = sim.epoch[0] + 1, count
    beams, shared = plan.beams.ravel(), plan.shared.ravel()
    for beam in range(len(beams)):
        beams[beam], shared[beam] = sim.pending[2 + beam] if beam < count else IDLE, False
    for cell in range(len(plan.serving)):
        plan.serving[cell] = sim.cell_state.default_serving[cell]
    return repairs


@leaf
def _has_a_choice(sim: SimulatorArrays, impairments: Impairments, placed: Ints) -> bool:
    cell, cells = 0, len(sim.cell_state.serving)
    while cell < cells and not may_light(sim, impairments, placed, cell):
        cell += 1
    return cell < cells


@inner
def _with_more(sim: SimulatorArrays, impairments: Impairments, cells: Ints) -> Ints:
    before = placed_cells(sim)
    placed = np.full(len(before) + len(cells), IDLE)
    for beam in range(len(placed)):
        if beam < len(before):
            placed[beam] = before[beam]
        elif may_light(sim, impairments, placed[:beam], cells[beam - len(before)]):
            placed[beam] = cells[beam - len(before)]
    return placed
