"""Quick passes over an epoch's beams: counting them, and telling that the constraint check would find no fault."""

import numpy as np

from leo_gym._arrays import Bools, Ints
from leo_gym.fast.jit import inner, leaf, whole

_HALF_BITS = 32


@inner
def count_beams(beams: Ints, shared: Bools, cells: int) -> tuple[Ints, Ints]:
    """Return how often each cell is lit, and how often it shares. Idle beams count at the end."""
    both, cell_of, sharing = np.zeros(cells + 1, dtype=np.int64), beams.ravel(), shared.ravel()
    for place in range(len(cell_of)):
        both[np.uint64(cell_of[place] + 1)] += 1 + (whole(sharing[place]) << _HALF_BITS)
    lit, uses = np.zeros(cells + 1, dtype=np.int64), np.zeros(cells + 1, dtype=np.int64)
    for cell in range(-1, cells):
        uses[cell], lit[cell] = both[cell + 1] >> _HALF_BITS, both[cell + 1] & (2**_HALF_BITS - 1)
    return lit, uses


@inner
def all_sound(serving: Ints, beams: Ints, conflict: Bools, polarisations: int) -> bool:
    words = (len(serving) + 63) // 64
    rivals = np.zeros((len(serving), words), dtype=np.int64)
    _pack(conflict, rivals)
    if words == 1:
        return _sound_in_one_word(serving, beams, rivals, polarisations, np.zeros((3, 65), dtype=np.int64))
    return _sound_in_many_words(serving, beams, rivals, polarisations, np.zeros((2, words), dtype=np.int64))


@leaf
def _pack(conflict: Bools, rivals: Ints) -> None:
    for cell in range(len(conflict)):
        for word in range(rivals.shape[1]):
            bits, row = 0, conflict[cell, 64 * word : 64 * word + 64]
            for bit in range(len(row)):
                bits |= whole(row[bit]) << bit
            rivals[cell, word] = bits


@leaf
def _sound_in_one_word(serving: Ints, beams: Ints, rivals: Ints, polarisations: int, table: Ints) -> bool:
    bit, bars, satellite_of, cells, faults = table[0], table[1], table[2], np.uint64(len(serving)), 0
    for cell in range(len(serving)):  # an idle beam takes place 0, which has no bit
        bit[cell + 1], bars[cell + 1], satellite_of[cell + 1] = 1 << cell, rivals[cell, 0] | 1 << cell, serving[cell]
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
                faults |= bit[one] & (even | -whole(satellite_of[one] != slot))
                faults |= bit[two] & (odd | bit[one] | -whole(satellite_of[two] != slot))
                even, odd = even | bars[one] | bit[two], odd | bars[two] | bit[one]
    return faults == 0


@leaf
def _sound_in_many_words(serving: Ints, beams: Ints, rivals: Ints, polarisations: int, lit: Ints) -> bool:
    for time in range(len(beams)):
        for word in range(lit.shape[1]):
            lit[0, word] = lit[1, word] = 0
        for slot in range(beams.shape[1]):
            for beam in range(beams.shape[2]):
                cell = beams[time, slot, beam]
                if cell != -1 and not _admit(cell, slot, beam & (polarisations - 1), serving, rivals, lit):
                    return False
    return True


@leaf
def _admit(cell: int, slot: int, polarisation: int, serving: Ints, rivals: Ints, lit: Ints) -> bool:
    """Add a beam to the cells lit on each polarisation, and tell whether it may be there."""
    if cell < 0 or cell >= len(serving) or serving[cell] != slot:
        return False
    faults = (lit[0, cell >> 6] | lit[1, cell >> 6]) >> (cell & 63) & 1
    for word in range(rivals.shape[1]):
        faults |= rivals[cell, word] & lit[polarisation, word]
    lit[polarisation, cell >> 6] |= 1 << (cell & 63)
    return faults == 0
