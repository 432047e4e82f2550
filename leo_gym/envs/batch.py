"""Stepping many worlds in one kernel call, without the GIL."""

from typing import Any, NamedTuple

import numpy as np
from numba.typed import List

from leo_gym._arrays import Floats, Ints
from leo_gym._jit import glue, inner, kernel
from leo_gym.envs.box_action import box_step
from leo_gym.envs.crew import Shift, clock_off, clock_on, next_turn
from leo_gym.envs.observation import ObservationLayout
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


def new_batch(worlds: int, model: LinkModel, layout: ObservationLayout, handover: type = bool) -> Batch:
    """`handover` is the type of that field: a step of several epochs counts them."""
    shape = (worlds, model.time_slots, model.service_slots, model.beams)
    serving = np.empty((worlds, layout.cells), dtype=np.int64)
    plans = Plan(serving, np.empty(shape, dtype=np.int64), np.empty(shape, dtype=bool))
    observations = np.empty((worlds, layout.size), dtype=np.float32)
    return Batch(observations, new_report(worlds, layout.cells, handover), plans, np.zeros(worlds, dtype=np.int64))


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


@glue
def step_worlds(worlds: Any, which: Ints, actions: Floats, batch: Batch, shift: Shift) -> Violation:
    """Step the worlds in `which`. The threads of a crew divide them up as they go."""
    clock_on(shift)
    for _ in range(len(which)):
        turn = next_turn(shift)
        if turn >= len(which):
            break
        index = which[turn]
        plan, repairs, violation = box_step(
            worlds[index], actions[index], batch.report, index, batch.observations[index]
        )
        if violation.kind != NONE:
            return violation
        batch.repairs[index] = repairs
        keep_plan(plan, batch.plans, index)
    clock_off(shift)
    return Violation(NONE, 0, 0, 0, 0, 0)


@inner
def keep_plan(plan: Plan, plans: Plan, index: int) -> None:
    for cell in range(len(plan.serving)):
        plans.serving[index, cell] = plan.serving[cell]
    beams, shared = plans.beams[index].ravel(), plans.shared[index].ravel()
    new_beams, new_shared = plan.beams.ravel(), plan.shared.ravel()
    for place in range(len(beams)):
        beams[place], shared[place] = new_beams[place], new_shared[place]
