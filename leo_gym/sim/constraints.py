"""The one check of constraints 10–16 and 19a–c. Constraints 12 and 13 hold by the shape of `beams`."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from leo_gym._arrays import Bools, Floats, Ints, Levels
from leo_gym._jit import kernel, leaf, whole
from leo_gym.errors import InfeasibleDecisionError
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
    OVERDRAFT: f"constraint 16: {_BEAM} shares for cell {{cell}}, and cluster {{other}} has no time slot left to lose",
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
def check_serving(sine: Floats, min_sine: float, serving: Ints) -> Violation:
    """Check the assignment. It must pass before any geometry is looked up with it."""
    for cell in range(len(serving)):
        slot = serving[cell]
        if slot < OUTAGE or slot >= len(sine):
            return Violation(NO_SUCH_SLOT, 0, slot, 0, cell, 0)
        if slot != OUTAGE and sine[slot, cell] <= min_sine:
            return Violation(UNSEEN, 0, slot, 0, cell, 0)
        for other in range(len(sine) if slot == OUTAGE else 0):
            if sine[other, cell] > min_sine:
                return Violation(UNSERVED, 0, other, 0, cell, 0)
    return Violation(NONE, 0, 0, 0, 0, 0)


@kernel
def check_beams(serving: Ints, beams: Ints, conflict: Bools, polarisations: int, drop: bool) -> Violation:
    """Check the hopping pattern. With `drop`, idle each offending beam and go on."""
    words = (len(serving) + 63) // 64
    rivals, lit = np.zeros((len(serving), words), dtype=np.int64), np.zeros((2, words), dtype=np.int64)
    _pack(conflict, rivals)
    sound = words == 1 and _all_sound(serving, beams, rivals, polarisations, np.zeros((3, 65), dtype=np.int64))
    for time in range(0 if sound else len(beams)):
        for word in range(words):
            lit[0, word] = lit[1, word] = 0
        for slot in range(beams.shape[1]):
            for beam in range(beams.shape[2]):
                cell = beams[time, slot, beam]
                kind, other = _admit(cell, slot, beam & (polarisations - 1), serving, rivals, lit)
                if kind != NONE:
                    if not drop:
                        return Violation(kind, time, slot, beam, cell, other)
                    beams[time, slot, beam] = IDLE
    return Violation(NONE, 0, 0, 0, 0, 0)


@leaf
def _pack(conflict: Bools, rivals: Ints) -> None:
    for cell in range(len(conflict)):
        for word in range(rivals.shape[1]):
            bits, row = 0, conflict[cell, 64 * word : 64 * word + 64]
            for bit in range(len(row)):
                bits |= whole(row[bit]) << bit
            rivals[cell, word] = bits


@leaf
def _all_sound(serving: Ints, beams: Ints, rivals: Ints, polarisations: int, table: Ints) -> bool:
    """Tell quickly whether `_admit` would pass every beam, where the cells fit one bit mask."""
    bit, bars, slot_of, cells, faults = table[0], table[1], table[2], np.uint64(len(serving)), 0
    for cell in range(len(serving)):  # an idle beam takes place 0, which has no bit
        bit[cell + 1], bars[cell + 1], slot_of[cell + 1] = 1 << cell, rivals[cell, 0] | 1 << cell, serving[cell]
    for time in range(len(beams)):
        even = odd = 0  # the cells shut out of each polarisation
        for slot in range(beams.shape[1]):
            for beam in range(0, beams.shape[2], polarisations):
                one = np.uint64(beams[time, slot, beam] + 1)
                two = np.uint64(
                    beams[time, slot, beam + 1] + 1 if polarisations == 2 and beam + 1 < beams.shape[2] else 0
                )
                if max(one, two) > cells:
                    return False
                faults |= bit[one] & (even | -whole(slot_of[one] != slot))
                faults |= bit[two] & (odd | bit[one] | -whole(slot_of[two] != slot))
                even, odd = even | bars[one] | bit[two], odd | bars[two] | bit[one]
    return faults == 0


@leaf
def _admit(cell: int, slot: int, polarisation: int, serving: Ints, rivals: Ints, lit: Ints) -> tuple[int, int]:
    """Add a beam to the bit masks of the cells lit on each polarisation, or return what it breaks and against whom."""
    if cell < 0 or cell >= len(serving):
        return NONE if cell == IDLE else NO_SUCH_CELL, 0
    if serving[cell] != slot:
        return FOREIGN, serving[cell]
    if (lit[0, cell >> 6] | lit[1, cell >> 6]) >> (cell & 63) & 1:
        return TWICE, 0
    for word in range(rivals.shape[1]):
        if rivals[cell, word] & lit[polarisation, word]:
            return CONFLICT, 64 * word + trailing_zeros(rivals[cell, word] & lit[polarisation, word])
    lit[polarisation, cell >> 6] |= 1 << (cell & 63)
    return NONE, 0


@kernel
def check_sharing(plan: Plan, coupling: Coupling, allowed: bool) -> Violation:
    """Check the sharing of a plan whose beams are sound."""
    beams, shared = plan.beams.ravel(), plan.shared.ravel()
    uses = np.zeros(len(plan.serving) + 1, dtype=np.int64)  # idle beams count at the end
    for place in range(len(beams)):
        uses[beams[place]] += shared[place]
    for place in range(len(beams) if uses[IDLE] or not allowed else 0):
        if shared[place] and (beams[place] == IDLE or not allowed):
            (time, slot), beam = divmod(place // plan.beams.shape[2], plan.beams.shape[1]), place % plan.beams.shape[2]
            return Violation(DARK if beams[place] == IDLE else NO_SHARING, time, slot, beam, beams[place], 0)
    exposure = expose(coupling, uses[:-1])
    time, column = first_overdraft(exposure, plan.beams, plan.shared)
    if time < 0:
        return Violation(NONE, 0, 0, 0, 0, 0)
    slot, beam = _strongest_beam(exposure.level, column, plan.beams[time], plan.shared[time])
    return Violation(OVERDRAFT, time, slot, beam, plan.beams[time, slot, beam], exposure.cluster[column])


@leaf
def _strongest_beam(level: Levels, column: int, beams: Ints, shared: Bools) -> tuple[int, int]:
    strongest, found = -1, (0, 0)
    for slot in range(beams.shape[0]):
        for beam in range(beams.shape[1]):
            if shared[slot, beam] and level[beams[slot, beam], column] > strongest:
                strongest, found = level[beams[slot, beam], column], (slot, beam)
    return found
