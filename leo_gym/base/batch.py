"""The arrays with which a kernel steps many simulators in one call, without the GIL."""

from typing import Any, NamedTuple

import numpy as np

from leo_gym._arrays import Floats, Ints
from leo_gym.fast.jit import inner
from leo_gym.radio.link_model import LinkModel
from leo_gym.sim.arrays import Report, new_report
from leo_gym.sim.decision import Plan


class Batch(NamedTuple):
    """One step's output, with a row for each simulator."""

    observations: Floats
    report: Report
    plans: Plan
    repairs: Ints


def new_batch(count: int, model: LinkModel, layout: Any, handover: type = bool) -> Batch:
    """`layout` has the `cells`, and the observation's `size`.

    `handover` is the type of that field: a step of several epochs counts them.
    """
    shape = (count, model.time_slots, model.service_slots, model.beams)
    serving = np.empty((count, layout.cells), np.int64)
    plans = Plan(serving, np.empty(shape, np.int64), np.empty(shape, bool))
    observations = np.empty((count, layout.size), dtype=np.float32)
    return Batch(observations, new_report(count, layout.cells, handover), plans, np.zeros(count, dtype=np.int64))


@inner
def keep_plan(plan: Plan, plans: Plan, index: int) -> None:
    for cell in range(len(plan.serving)):
        plans.serving[index, cell] = plan.serving[cell]
    beams, shared = plans.beams[index].ravel(), plans.shared[index].ravel()
    new_beams, new_shared = plan.beams.ravel(), plan.shared.ravel()
    for place in range(len(beams)):
        beams[place], shared[place] = new_beams[place], new_shared[place]
