"""How long the data in a queue has waited.

Each epoch's arrivals are spread evenly over the epoch before it, and leave first in, first out. So a queue of Q holds
the latest Q that was admitted, and a ring of running totals tells its ages. Ages are in epochs, at an epoch's start.
"""

import math

import numpy as np

from leo_gym._arrays import Floats
from leo_gym.fast.jit import kernel, leaf
from leo_gym.scenario.settings import Scenario

_LEAST_MEMORY_EPOCHS = 63
ROUNDING = 1e-13  # of a running total: less than that is no data


def remembered_epochs(scenario: Scenario) -> int:
    return max(_LEAST_MEMORY_EPOCHS, math.ceil((scenario.traffic.deadline_s or 0) / scenario.time.epoch_s) + 1)


@leaf
def _row(admitted_gbit: Floats, now: int, age: int) -> int:
    return now - age if age <= now else now - age + len(admitted_gbit)


@leaf
def younger_gbit(admitted_gbit: Floats, now: int, cell: int, age: float) -> float:
    """Return what was admitted within so many epochs. `now` is the present epoch's row."""
    whole = int(age)
    later = admitted_gbit[_row(admitted_gbit, now, whole), cell]
    earlier = admitted_gbit[_row(admitted_gbit, now, whole + 1), cell]
    return admitted_gbit[now, cell] - later + (age - whole) * (later - earlier)


@leaf
def age_of(admitted_gbit: Floats, now: int, cell: int, queue_gbit: float) -> float:
    """Return the age of the head of a queue. Beyond the ring, arrivals are taken to have had the ring's mean rate."""
    total, young, old = admitted_gbit[now, cell], 0, len(admitted_gbit) - 1
    head, earliest = total - queue_gbit + ROUNDING * total, admitted_gbit[_row(admitted_gbit, now, old), cell]
    if head >= total:
        return 0.0
    if head < earliest:
        return old * queue_gbit / max(total - earliest, queue_gbit / 1000)
    while old - young > 1:
        middle = (young + old) >> 1
        later = admitted_gbit[_row(admitted_gbit, now, middle), cell] > head
        young, old = middle if later else young, old if later else middle
    after = admitted_gbit[_row(admitted_gbit, now, young), cell]
    return young + (after - head) / (after - admitted_gbit[_row(admitted_gbit, now, old), cell])


@leaf
def fill_ages(admitted_gbit: Floats, now: int, queue_gbit: Floats, head: Floats, mean: Floats) -> None:
    """Fill in the age of each queue's head, and the mean age of its data.

    That is the area under the share of the data that is older than each age. All cells go through the ages together,
    which the processor does for several at once.
    """
    latest = admitted_gbit[now]
    for cell in range(len(head)):
        mean[cell] = 0.0
    for age in range(1, len(admitted_gbit)):
        then, waiting = admitted_gbit[_row(admitted_gbit, now, age)], False
        for cell in range(len(head)):
            older_gbit = then[cell] - (latest[cell] - queue_gbit[cell])
            is_data = older_gbit > ROUNDING * latest[cell]
            mean[cell], waiting = mean[cell] + (older_gbit if is_data else 0.0), waiting | is_data
        if not waiting:
            break
    for cell in range(len(head)):
        head[cell] = age_of(admitted_gbit, now, cell, queue_gbit[cell])
        queue, whole = queue_gbit[cell], min(int(head[cell]), len(admitted_gbit) - 1)
        last_gbit = admitted_gbit[_row(admitted_gbit, now, whole), cell] - (latest[cell] - queue)
        area = mean[cell] + (queue + (head[cell] - whole - 1) * last_gbit) / 2
        mean[cell] = area / queue if head[cell] > 0 else 0.0


@kernel
def mean_ages(admitted_gbit: Floats, epoch: int, queue_gbit: Floats) -> Floats:
    head, mean = np.empty(len(queue_gbit)), np.empty(len(queue_gbit))
    fill_ages(admitted_gbit, epoch % len(admitted_gbit), queue_gbit, head, mean)
    return mean


@kernel
def head_ages(admitted_gbit: Floats, epoch: int, queue_gbit: Floats) -> Floats:
    ages = np.zeros(len(queue_gbit))
    for cell in range(len(ages)):
        ages[cell] = age_of(admitted_gbit, epoch % len(admitted_gbit), cell, queue_gbit[cell])
    return ages
