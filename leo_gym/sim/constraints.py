"""The one check of constraints 10–16 and 19a–c, the power budget, the handover gap and the satellites' places.

Constraints 12 and 13 hold by the shape of `beams`.
"""

from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Ints, Levels
from leo_gym._constants import IDLE, OUTAGE, POWER_SLACK
from leo_gym.errors import InfeasibleDecisionError
from leo_gym.fast.beams import all_sound, count_beams
from leo_gym.fast.candidates import Limits
from leo_gym.fast.cluster_room import Coupling, expose, first_overdraft
from leo_gym.fast.jit import kernel, leaf
from leo_gym.sim.decision import Plan

NONE, NO_SUCH_SLOT, UNSEEN, UNSERVED, NO_SUCH_CELL, FOREIGN, TWICE, CONFLICT, DARK, NO_SHARING, OVERDRAFT = range(11)
IN_GAP, OVER_POWER, OVER_FULL = 11, 12, 13

_BEAM = "in time slot {time}, beam {beam} of service slot {slot}"
_MESSAGES = {
    NO_SUCH_SLOT: "constraint 11: cell {cell} is given to service slot {slot}, which does not exist",
    UNSEEN: "constraint 11: cell {cell} is given to service slot {slot}, which has no satellite that sees it",
    UNSERVED: "constraint 11: cell {cell} is marked as in outage (serving is −1), but service slot {slot} sees it",
    NO_SUCH_CELL: f"constraint 19a: {_BEAM} lights cell {{cell}}, which does not exist",
    FOREIGN: (
        f"constraint 19b: {_BEAM} lights cell {{cell}}, whose service slot is {{other}}; "
        "a beam may light only the cells that its own satellite serves"
    ),
    TWICE: f"constraint 10: {_BEAM} lights cell {{cell}}, which another beam lights already",
    CONFLICT: (
        f"constraint 14: {_BEAM} lights cell {{cell}}, in conflict with cell {{other}} on the same polarisation; "
        "their beams would interfere too much, as state.conflicts(serving) tells"
    ),
    DARK: f"constraint 19c: {_BEAM} shares spectrum but lights no cell",
    NO_SHARING: f"constraint 16: {_BEAM} shares spectrum for cell {{cell}}, but terrestrial.sharing is off",
    OVERDRAFT: (
        f"constraint 16: {_BEAM} shares for cell {{cell}}, and cluster {{other}} has no time slot left to lose; "
        "its base stations need their band for the rest of the epoch, as state.cluster_exposure(serving) tells"
    ),
    IN_GAP: f"handover gap: {_BEAM} lights cell {{cell}}, which must stay dark for {{other}} time slots",
    OVER_POWER: (
        f"power budget: {_BEAM} lights cell {{cell}}, and the lit beams' linear powers then pass {{other}} "
        "times the nominal power, which is all that the satellite has"
    ),
    OVER_FULL: "max_cells: cell {cell} is given to service slot {slot}, which has no place left",
}


class Violation(NamedTuple):
    """The first broken constraint found, if `kind` is not NONE."""

    kind: int
    time: int
    slot: int
    beam: int
    cell: int
    other: int


NO_VIOLATION = Violation(NONE, time=0, slot=0, beam=0, cell=0, other=0)
_UNLIT = -1


def raise_if_any(violation: Violation) -> None:
    if violation.kind != NONE:
        raise InfeasibleDecisionError(_MESSAGES[violation.kind].format(**violation._asdict()))


@kernel
def check_serving(visible: Bools, serving: Ints, max_cells: int) -> Violation:
    """Check the assignment. It must pass before any geometry is looked up with it.

    With a limit of `max_cells` on each satellite, a cell may be blocked: it has none, although it sees some.
    """
    taken = np.zeros(len(visible), dtype=np.int64)
    for cell in range(len(serving)):
        slot = serving[cell]
        if slot < OUTAGE or slot >= len(visible):
            return _of_assignment(NO_SUCH_SLOT, slot, cell)
        if slot == OUTAGE:
            for other in range(len(visible)):
                if visible[other, cell] and not max_cells:
                    return _of_assignment(UNSERVED, other, cell)
        elif not visible[slot, cell]:
            return _of_assignment(UNSEEN, slot, cell)
        else:
            taken[slot] += 1
            if 0 < max_cells < taken[slot]:
                return _of_assignment(OVER_FULL, slot, cell)
    return NO_VIOLATION


@leaf
def _of_assignment(kind: int, slot: int, cell: int) -> Violation:
    return Violation(kind, time=0, slot=slot, beam=0, cell=cell, other=0)


@kernel
def check_beams(serving: Ints, beams: Ints, conflict: Bools, polarisations: int, drop: bool) -> Violation:
    """Check the hopping pattern. With `drop`, idle each offending beam and go on. `conflict` may be empty."""
    if all_sound(serving, beams, conflict, polarisations):
        return NO_VIOLATION
    for time in range(len(beams)):
        lit_on = np.full(len(serving), _UNLIT)  # each cell's polarisation
        for slot in range(beams.shape[1]):
            for beam in range(beams.shape[2]):
                cell = beams[time, slot, beam]
                kind, other = _admit(cell, slot, beam % polarisations, serving, conflict, lit_on)
                if kind != NONE:
                    if not drop:
                        return Violation(kind, time=time, slot=slot, beam=beam, cell=cell, other=other)
                    beams[time, slot, beam] = IDLE
    return NO_VIOLATION


@leaf
def _admit(cell: int, slot: int, polarisation: int, serving: Ints, conflict: Bools, lit_on: Ints) -> tuple[int, int]:
    """Note a beam in `lit_on`, or return what it breaks and against whom."""
    if cell < 0 or cell >= len(serving):
        return NONE if cell == IDLE else NO_SUCH_CELL, 0
    if serving[cell] != slot:
        return FOREIGN, serving[cell]
    if lit_on[cell] != _UNLIT:
        return TWICE, 0
    for other in range(len(conflict)):
        if conflict[cell, other] & (lit_on[other] == polarisation):
            return CONFLICT, other
    lit_on[cell] = polarisation
    return NONE, 0


@kernel
def check_limits(beams: Ints, limits: Limits, drop: bool) -> Violation:
    """Check the gaps and the powers of a sound pattern. With `drop`, idle each offending beam and go on."""
    if not _could_bind(limits):
        return NO_VIOLATION
    count = beams.shape[2]
    for time in range(len(beams)):
        for slot in range(beams.shape[1]):
            headroom = count + 2 * POWER_SLACK
            for beam in range(count):
                cell = beams[time, slot, beam]
                if cell == IDLE:
                    continue
                in_gap = time < limits.dark_slots[cell]
                if not in_gap and limits.power[cell] <= headroom:
                    headroom -= limits.power[cell]
                elif drop:
                    beams[time, slot, beam] = IDLE
                else:
                    kind, other = (IN_GAP, limits.dark_slots[cell]) if in_gap else (OVER_POWER, count)
                    return Violation(kind, time=time, slot=slot, beam=beam, cell=cell, other=other)
    return NO_VIOLATION


@leaf
def _could_bind(limits: Limits) -> bool:
    found = False
    for cell in range(len(limits.power)):
        found |= (limits.power[cell] > 1) | (limits.dark_slots[cell] > 0)
    return found


@kernel
def check_sharing(plan: Plan, coupling: Coupling, allowed: bool) -> Violation:
    """Check the sharing of a plan whose beams are sound."""
    if not _any_shares(plan.shared.ravel()):
        return NO_VIOLATION
    uses = count_beams(plan.beams, plan.shared, len(plan.serving))[1]
    if uses[IDLE] or not allowed:
        beams, shared = plan.beams.ravel(), plan.shared.ravel()
        for place in range(len(beams)):
            if shared[place] and (beams[place] == IDLE or not allowed):
                row, beam = divmod(place, plan.beams.shape[2])
                time, slot = divmod(row, plan.beams.shape[1])
                kind = DARK if beams[place] == IDLE else NO_SHARING
                return Violation(kind, time=time, slot=slot, beam=beam, cell=beams[place], other=0)
    exposure = expose(coupling, uses[:-1])
    time, column = first_overdraft(exposure, plan.beams, plan.shared)
    if time < 0:
        return NO_VIOLATION
    slot, beam = _strongest_beam(exposure.level, column, plan.beams[time], plan.shared[time])
    cell, cluster = plan.beams[time, slot, beam], exposure.cluster[column]
    return Violation(OVERDRAFT, time=time, slot=slot, beam=beam, cell=cell, other=cluster)


@leaf
def _any_shares(shared: Bools) -> bool:
    found = False
    for place in range(len(shared)):
        found |= shared[place]
    return found


@leaf
def _strongest_beam(level: Levels, column: int, beams: Ints, shared: Bools) -> tuple[int, int]:
    strongest, found = -1, (0, 0)
    for slot in range(beams.shape[0]):
        for beam in range(beams.shape[1]):
            if shared[slot, beam] and level[beams[slot, beam], column] > strongest:
                strongest, found = level[beams[slot, beam], column], (slot, beam)
    return found
