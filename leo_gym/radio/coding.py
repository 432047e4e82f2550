"""From SINR to bits: DVB-S2X's adaptive coding, or Shannon's rate."""

import math

import numpy as np

from leo_gym._arrays import Floats
from leo_gym.fast.jit import leaf, unsigned
from leo_gym.scenario.space import Radio

# Ideal Es/N0 in dB, and bits per symbol, after ETSI EN 302 307-1 Table 13 and EN 302 307-2 Table 20a. A MODCOD is left
# out if another carries as much on less.
MODCODS = (
    (-2.85, 0.434841),  # QPSK 2/9
    (-2.35, 0.490243),  # QPSK 1/4
    (-2.03, 0.567805),  # QPSK 13/45
    (-1.24, 0.656448),  # QPSK 1/3
    (-0.3, 0.789412),  # QPSK 2/5
    (0.22, 0.889135),  # QPSK 9/20
    (1.0, 0.988858),  # QPSK 1/2
    (1.45, 1.088581),  # QPSK 11/20
    (2.23, 1.188304),  # QPSK 3/5
    (3.1, 1.322253),  # QPSK 2/3
    (4.03, 1.487473),  # QPSK 3/4
    (4.68, 1.587196),  # QPSK 4/5
    (4.73, 1.647211),  # 8APSK 5/9-L
    (5.13, 1.713601),  # 8APSK 26/45-L
    (5.5, 1.779991),  # 8PSK 3/5
    (5.97, 1.972253),  # 16APSK 1/2-L
    (6.55, 2.10485),  # 16APSK 8/15-L
    (6.84, 2.193247),  # 16APSK 5/9-L
    (7.41, 2.370043),  # 16APSK 3/5-L
    (8.1, 2.458441),  # 16APSK 28/45
    (8.38, 2.524739),  # 16APSK 23/36
    (8.43, 2.635236),  # 16APSK 2/3-L
    (8.97, 2.637201),  # 16APSK 2/3
    (9.27, 2.745734),  # 16APSK 25/36
    (9.71, 2.856231),  # 16APSK 13/18
    (10.21, 2.966728),  # 16APSK 3/4
    (10.65, 3.077225),  # 16APSK 7/9
    (11.03, 3.165623),  # 16APSK 4/5
    (11.1, 3.291954),  # 32APSK 2/3-L
    (11.61, 3.300184),  # 16APSK 5/6
    (11.75, 3.510192),  # 32APSK 32/45
    (12.17, 3.620536),  # 32APSK 11/15
    (12.73, 3.703295),  # 32APSK 3/4
    (13.05, 3.841226),  # 32APSK 7/9
    (13.64, 3.951571),  # 32APSK 4/5
    (13.98, 4.206428),  # 64APSK 32/45-L
    (14.81, 4.338659),  # 64APSK 11/15
    (15.47, 4.603122),  # 64APSK 7/9
    (15.87, 4.735354),  # 64APSK 4/5
    (16.55, 4.936639),  # 64APSK 5/6
    (16.98, 5.06569),  # 256APSK 29/45-L
    (17.24, 5.241514),  # 256APSK 2/3-L
    (18.1, 5.417338),  # 256APSK 31/45-L
    (18.59, 5.593162),  # 256APSK 32/45
    (18.84, 5.768987),  # 256APSK 11/15-L
    (19.57, 5.900855),  # 256APSK 3/4
)
LEAST_SINR, BITS_PER_HZ = 0, 1  # the rows of a coding table


def coding_table(radio: Radio) -> Floats:
    """Return the rising steps of the rate, the first of which carries nothing. Shannon's rate has no steps."""
    if radio.link == "fixed" or radio.coding == "shannon":
        return np.zeros((2, 0))
    esn0_db, bits = np.transpose(MODCODS)
    return np.array([[0, *10 ** ((esn0_db + radio.margin_db) / 10)], [0, *bits / (1 + radio.roll_off)]])


def bits_per_hz(coding: Floats, sinr: float) -> float:
    """Do as `efficiency`, without compiling."""
    if not coding.size:
        return math.log2(1 + sinr)
    return float(coding[BITS_PER_HZ, np.searchsorted(coding[LEAST_SINR], sinr, side="right") - 1])


def least_sinr(coding: Floats, wanted_bits_per_hz: Floats) -> Floats:
    """Return the least SINR that carries so much, or else the most that the coding can."""
    if not coding.size:
        return 2 ** np.minimum(wanted_bits_per_hz, 100) - 1
    return coding[LEAST_SINR, np.searchsorted(coding[BITS_PER_HZ, :-1], wanted_bits_per_hz)]


@leaf
def efficiency(coding: Floats, sinr: float) -> float:
    """Return bit/s/Hz at a linear SINR."""
    return coding[BITS_PER_HZ, coding_step(coding, sinr)] if coding.shape[1] else math.log2(1 + sinr)


@leaf
def coding_step(coding: Floats, sinr: float) -> int:
    """Find the highest step within reach by halving, without a branch."""
    step, count = 0, coding.shape[1]
    while count > 1:
        half = count >> 1
        step += half * (coding[LEAST_SINR, unsigned(step + half)] <= sinr)
        count -= half
    return step
