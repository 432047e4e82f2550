"""Stepping many worlds in one kernel call, without the GIL."""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import intrinsic
from numba.typed import List

from leo_gym._arrays import Floats, Ints
from leo_gym._jit import glue, inner, kernel
from leo_gym.envs.box_action import box_step
from leo_gym.radio.link_budget import LinkModel
from leo_gym.sim.constraints import NONE, Violation
from leo_gym.sim.decision import Plan
from leo_gym.sim.world import Report, World, new_report


class Batch(NamedTuple):
    """One step's output, with a row for each world."""

    observations: Floats
    report: Report
    plans: Plan
    repairs: Ints


def new_batch(worlds: int, model: LinkModel, cells: int, observation_size: int) -> Batch:
    shape = (worlds, model.time_slots, model.service_slots, model.beams)
    plans = Plan(
        np.empty((worlds, cells), dtype=np.int64), np.empty(shape, dtype=np.int64), np.empty(shape, dtype=bool)
    )
    observations = np.empty((worlds, observation_size), dtype=np.float32)
    return Batch(observations, new_report(worlds, cells), plans, np.zeros(worlds, dtype=np.int64))


@kernel
def new_world_list(world: World, length: int) -> Any:
    """Make the list in a kernel: its methods would be compiled anew in every process if Python called them."""
    worlds = List()
    for _ in range(length):
        worlds.append(world)
    return worlds


@kernel
def put_world(worlds: Any, index: int, world: World) -> None:
    worlds[index] = world


@intrinsic
def _take_ticket(_: Any, ticket: Any) -> Any:
    """Add 1 to a one-element array atomically, and return its value before."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = context.make_array(ticket)(context, builder, values[0]).data
        return builder.atomic_rmw("add", address, context.get_constant(ticket.dtype, 1), "monotonic")

    return ticket.dtype(ticket), emit


@glue
def step_worlds(worlds: Any, which: Ints, ticket: Ints, actions: Floats, batch: Batch) -> Violation:
    """Step the worlds in `which`. Threads that share a `ticket` counter divide them up as they go."""
    for _ in range(len(which)):
        turn = _take_ticket(ticket)
        if turn >= len(which):
            break
        index = which[turn]
        plan, repairs, violation = box_step(
            worlds[index], actions[index], batch.report, index, batch.observations[index]
        )
        if violation.kind != NONE:
            return violation
        batch.repairs[index] = repairs
        _keep(plan, batch.plans, index)
    return Violation(NONE, 0, 0, 0, 0, 0)


@inner
def _keep(plan: Plan, plans: Plan, index: int) -> None:
    for cell in range(len(plan.serving)):
        plans.serving[index, cell] = plan.serving[cell]
    beams, shared = plans.beams[index].ravel(), plans.shared[index].ravel()
    new_beams, new_shared = plan.beams.ravel(), plan.shared.ravel()
    for place in range(len(beams)):
        beams[place], shared[place] = new_beams[place], new_shared[place]
