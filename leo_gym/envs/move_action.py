"""The epochs of one step of LeoBeamMove-v0, in one kernel call."""

from typing import Any

import numpy as np

from leo_gym._arrays import Floats, Ints
from leo_gym._jit import glue, inner, leaf
from leo_gym.envs.batch import Batch, keep_plan
from leo_gym.envs.box_action import solve_epoch
from leo_gym.envs.crew import Shift, clock_off, clock_on, next_turn
from leo_gym.envs.observation import observe
from leo_gym.sim.constraints import NONE, Violation
from leo_gym.sim.world import UTILISATION, Report, World


@glue
def hold(world: World, serving: Ints, epochs: int, batch: Batch, index: int) -> Violation:
    """Run one epoch with this assignment and the rest with no voluntary handover. Sum them in a row of the batch."""
    even, report = _scratch(len(serving))
    plan, violation = solve_epoch(world, serving, even, even, report, 0)
    for epoch in range(epochs):
        if epoch:
            plan, violation = solve_epoch(world, _copy(world.ledger.default_serving), even, even, report, 0)
        if violation.kind != NONE:
            return violation
        _add(report, epochs, batch.report, index)
    keep_plan(plan, batch.plans, index)
    observe(world, batch.observations[index])
    return violation


@glue
def hold_worlds(worlds: Any, which: Ints, serving: Ints, epochs: Ints, batch: Batch, shift: Shift) -> Violation:
    """Step the worlds in `which`. The threads of a crew divide them up as they go."""
    clock_on(shift)
    for _ in range(len(which)):
        turn = next_turn(shift)
        if turn >= len(which):
            break
        index = which[turn]
        violation = hold(worlds[index], serving[index], epochs[index], batch, index)
        if violation.kind != NONE:
            return violation
    clock_off(shift)
    return Violation(NONE, 0, 0, 0, 0, 0)


@inner
def _scratch(cells: int) -> tuple[Floats, Report]:
    return np.ones(cells), Report(np.zeros((1, 3, cells)), np.zeros((1, cells), dtype=np.bool_), np.zeros((1, 3)))


@inner
def _copy(serving: Ints) -> Ints:
    return serving.copy()


@leaf
def _add(epoch: Report, epochs: int, sums: Report, index: int) -> None:
    for cell in range(epoch.handover.shape[1]):
        sums.handover[index, cell] += epoch.handover[0, cell]
        for field in range(3):
            sums.per_cell_gbit[index, field, cell] += epoch.per_cell_gbit[0, field, cell]
    for field in range(3):
        sums.totals[index, field] += epoch.totals[0, field] / (epochs if field == UTILISATION else 1)
