"""Turning discrete actions into feasible decisions, by dropping what cannot be granted."""

import numpy as np

from leo_gym._arrays import Bools, Ints
from leo_gym._constants import OUTAGE
from leo_gym.fast.cluster_room import Exposure, open_accounts, spend
from leo_gym.fast.jit import kernel
from leo_gym.sim.state import State


def repair_serving(state: State, wished: Ints) -> tuple[Ints, int]:
    """Give a cell its default where the wished slot cannot see it. An outage is not counted as a repair."""
    serving = np.where(state.visible[wished, np.arange(len(wished))], wished, state.default_serving)
    return serving, int(((serving != wished) & (serving != OUTAGE)).sum())


@kernel
def repair_sharing(exposure: Exposure, beams: Ints, shared: Bools) -> None:
    """In time order, stop each lit beam from sharing if it would overdraw a cluster."""
    accounts = open_accounts(exposure, len(beams))
    for time in range(len(beams)):
        for slot in range(beams.shape[1]):
            for beam in range(beams.shape[2]):
                if shared[time, slot, beam]:
                    level = exposure.level[beams[time, slot, beam]]
                    shared[time, slot, beam] = spend(accounts, time, level, 0) < 0
