"""The epochs of one step of LeoBeamMove-v0, in one kernel call."""

import numpy as np

from leo_gym._arrays import Floats, Ints
from leo_gym.base.batch import Batch, keep_plan
from leo_gym.fast.borrowing import Shelf, borrowed, take_from
from leo_gym.fast.jit import glue, inner, leaf
from leo_gym.fast.threads import ThreadCall, begin_call, end_call, next_turn
from leo_gym.sim.arrays import Report, SimulatorArrays
from leo_gym.sim.constraints import NO_VIOLATION, NONE, Violation
from leo_gym.tasks.paper.box_action import solve_epoch
from leo_gym.tasks.paper.observation import observe
from leo_gym.viz.history import Trail, note_epoch


@glue
def hold(sim: SimulatorArrays, serving: Ints, epochs: int, batch: Batch, index: int, trail: Trail | None) -> Violation:
    """Run one epoch with this assignment and the rest with no voluntary handover. Sum them in a row of the batch."""
    sim, (even, report) = borrowed(sim), _scratch(len(serving))
    for epoch in range(epochs):
        serving = _copy(sim.cell_state.default_serving) if epoch else serving
        plan, violation = solve_epoch(sim, serving, even, even, even, report, 0)
        if violation.kind != NONE:
            return violation
        _add(report, epochs, batch.report, index)
        if trail is not None:
            delta, nominal_db = report.penalty[0] + report.drift[0], np.zeros(len(serving))
            note_epoch(sim, trail, nominal_db, delta, report.dropped_gbit[0], report.delivered_gbit[0])
        if epoch == epochs - 1:
            keep_plan(plan, batch.plans, index)
    observe(sim, batch.observations[index])
    return NO_VIOLATION


@glue
def hold_noting(sim: SimulatorArrays, serving: Ints, epochs: int, batch: Batch, index: int, trail: Trail) -> Violation:
    """`hold` for an env that may draw. It has its own name since `Simulator.call` keeps one code for each kernel."""
    return hold(sim, serving, epochs, batch, index, trail)


@glue
def hold_many(sims: Shelf, which: Ints, serving: Ints, epochs: Ints, batch: Batch, call: ThreadCall) -> Violation:
    """Step the simulators in `which`. The threads divide them up as they go."""
    begin_call(call)
    for _ in range(len(which)):
        index = next_turn(call, which)
        if index < 0:
            break
        violation = hold(take_from(sims, index), serving[index], epochs[index], batch, index, None)
        if violation.kind != NONE:
            return violation
    end_call(call)
    return NO_VIOLATION


@inner
def _scratch(cells: int) -> tuple[Floats, Report]:
    return np.ones(cells), Report(
        offered_gbit=np.zeros((1, cells)),
        delivered_gbit=np.zeros((1, cells)),
        arrivals_gbit=np.zeros((1, cells)),
        handover=np.zeros((1, cells), dtype=np.bool_),
        penalty=np.zeros(1),
        drift=np.zeros(1),
        utilisation=np.zeros(1),
        dropped_gbit=np.zeros((1, cells)),
    )


@inner
def _copy(serving: Ints) -> Ints:
    return serving.copy()


@leaf
def _add(epoch: Report, epochs: int, sums: Report, index: int) -> None:
    for cell in range(epoch.handover.shape[1]):
        sums.handover[index, cell] += epoch.handover[0, cell]
        sums.offered_gbit[index, cell] += epoch.offered_gbit[0, cell]
        sums.delivered_gbit[index, cell] += epoch.delivered_gbit[0, cell]
        sums.arrivals_gbit[index, cell] += epoch.arrivals_gbit[0, cell]
        sums.dropped_gbit[index, cell] += epoch.dropped_gbit[0, cell]
    sums.penalty[index] += epoch.penalty[0]
    sums.drift[index] += epoch.drift[0]
    sums.utilisation[index] += epoch.utilisation[0] / epochs
