"""The one check of constraints 10–16 and 19a–c. Constraints 12 and 13 hold by the shape of `beams`."""

from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._jit import inner, kernel, leaf
from leo_gym.errors import InfeasibleDecisionError
from leo_gym.radio.geometry import SINE
from leo_gym.radio.link_budget import LinkModel
from leo_gym.radio.terrestrial import Coupling, expose, first_overdraft
from leo_gym.sim.decision import Plan
from leo_gym.sim.world import IDLE, OUTAGE

NONE, NO_SUCH_SLOT, UNSEEN, UNSERVED, NO_SUCH_CELL, FOREIGN, TWICE, CONFLICT, DARK, NO_SHARING, OVERDRAFT = range(11)

_BEAM = "in time slot {time}, beam {beam} of service slot {slot}"
_MESSAGES = {
    NO_SUCH_SLOT: "constraint 11: cell {cell} is given to service slot {slot}, which does not exist",
    UNSEEN: "constraint 11: cell {cell} is given to service slot {slot}, which has no satellite that sees it",
    UNSERVED: "constraint 11: cell {cell} is marked as in outage, but service slot {slot} sees it",
    NO_SUCH_CELL: f"constraint 19a: {_BEAM} lights cell {{cell}}, which does not exist",
    FOREIGN: f"constraint 19b: {_BEAM} lights cell {{cell}}, whose service slot is {{other}}",
    TWICE: f"constraint 10: {_BEAM} lights cell {{cell}}, which another beam lights already",
    CONFLICT: f"constraint 14: {_BEAM} lights cell {{cell}}, in conflict with cell {{other}} on the same polarisation",
    DARK: f"constraint 19c: {_BEAM} shares spectrum but lights no cell",
    NO_SHARING: f"constraint 16: {_BEAM} shares spectrum for cell {{cell}}, but terrestrial.sharing is off",
    OVERDRAFT: f"constraint 16: {_BEAM} shares spectrum for cell {{cell}}, and cluster {{other}} has no time slot left to lose",
}


class Violation(NamedTuple):
    """The first broken constraint found, if `kind` is not NONE."""

    kind: int
    time: int
    slot: int
    beam: int
    cell: int
    other: int


def raise_if_any(violation: Violation) -> None:
    if violation.kind != NONE:
        raise InfeasibleDecisionError(_MESSAGES[violation.kind].format(**violation._asdict()))


@kernel
def check_serving(view: Floats, min_sine: float, serving: Ints) -> Violation:
    """Check the assignment. It must pass before any geometry is looked up with it."""
    for cell in range(len(serving)):
        slot = serving[cell]
        if slot < OUTAGE or slot >= len(view):
            return Violation(NO_SUCH_SLOT, 0, slot, 0, cell, 0)
        if slot != OUTAGE and view[slot, SINE, cell] <= min_sine:
            return Violation(UNSEEN, 0, slot, 0, cell, 0)
        for other in range(len(view) if slot == OUTAGE else 0):
            if view[other, SINE, cell] > min_sine:
                return Violation(UNSERVED, 0, other, 0, cell, 0)
    return Violation(NONE, 0, 0, 0, 0, 0)


@inner
def check_schedule(model: LinkModel, plan: Plan, conflict: Bools, coupling: Coupling) -> Violation:
    """Check the beams and their sharing."""
    violation = check_beams(plan.serving, plan.beams, conflict, model.polarisations)
    return violation if violation.kind != NONE else _check_sharing(plan, coupling, model.sharing)


@kernel
def check_beams(serving: Ints, beams: Ints, conflict: Bools, polarisations: int) -> Violation:
    """Check the hopping pattern."""
    lit_in = np.full(len(serving), -1)
    lit, count = np.empty((2, beams.shape[1] * beams.shape[2]), dtype=np.int64), np.zeros(2, dtype=np.int64)
    for time in range(len(beams)):
        count[0] = count[1] = 0
        for slot in range(beams.shape[1]):
            for beam in range(beams.shape[2]):
                cell, polarisation = beams[time, slot, beam], beam & (polarisations - 1)
                if cell == IDLE:
                    continue
                if cell < 0 or cell >= len(serving):
                    return Violation(NO_SUCH_CELL, time, slot, beam, cell, 0)
                if serving[cell] != slot:
                    return Violation(FOREIGN, time, slot, beam, cell, serving[cell])
                if lit_in[cell] == time:
                    return Violation(TWICE, time, slot, beam, cell, 0)
                rival = first_rival(conflict[cell], lit[polarisation], count[polarisation])
                if rival >= 0:
                    return Violation(CONFLICT, time, slot, beam, cell, rival)
                lit_in[cell], lit[polarisation, count[polarisation]] = time, cell
                count[polarisation] += 1
    return Violation(NONE, 0, 0, 0, 0, 0)


@leaf
def first_rival(conflicts_with: Bools, lit: Ints, count: int) -> int:
    for index in range(count):
        if conflicts_with[np.uint64(lit[index])]:
            return lit[index]
    return -1


@inner
def _check_sharing(plan: Plan, coupling: Coupling, allowed: bool) -> Violation:
    beams, shared = plan.beams, plan.shared
    uses = np.zeros(len(plan.serving), dtype=np.int64)
    for time in range(len(beams)):
        for slot in range(beams.shape[1]):
            for beam in range(beams.shape[2]):
                cell = beams[time, slot, beam]
                if shared[time, slot, beam] & ((cell == IDLE) | (not allowed)):
                    return Violation(DARK if cell == IDLE else NO_SHARING, time, slot, beam, cell, 0)
                uses[cell] += shared[time, slot, beam]
    exposure = expose(coupling, uses)
    time, column = first_overdraft(exposure, beams, shared)
    if time < 0:
        return Violation(NONE, 0, 0, 0, 0, 0)
    slot, beam = _strongest_beam(exposure.level, column, beams[time], shared[time])
    return Violation(OVERDRAFT, time, slot, beam, beams[time, slot, beam], exposure.cluster[column])


@leaf
def _strongest_beam(level: Ints, column: int, beams: Ints, shared: Bools) -> tuple[int, int]:
    strongest, found = -1, (0, 0)
    for slot in range(beams.shape[0]):
        for beam in range(beams.shape[1]):
            if shared[slot, beam] and level[beams[slot, beam], column] > strongest:
                strongest, found = level[beams[slot, beam], column], (slot, beam)
    return found
