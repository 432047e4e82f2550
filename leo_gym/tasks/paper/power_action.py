"""The power entries of LeoBeamLink-v0's action: from numbers to dB, and back."""

import math

import numpy as np

from leo_gym._arrays import Floats
from leo_gym.fast.jit import inner
from leo_gym.radio.link_budget import MAX_POWER_DB, MIN_POWER_DB
from leo_gym.sim.arrays import Impairments

# Within this of 0 the power is nominal. B beams at any power above that break the budget, so without it the least noise
# on the zero action would cost a beam.
DEAD_ZONE = 0.25


@inner
def decode_power(entries: Floats, impairments: Impairments, beams: int, power: Floats) -> int:
    """Turn clipped entries into dB in place, and into linear powers. Count those that alone would break the budget."""
    repairs, most_db = 0, 10 * math.log10(beams)
    for cell in range(len(entries)):
        share = max(abs(entries[cell]) - DEAD_ZONE, 0.0) / (1 - DEAD_ZONE) if impairments.budget.used else 0.0
        wished_db = share * (MIN_POWER_DB if share and entries[cell] < 0 else MAX_POWER_DB)
        entries[cell] = min(wished_db, most_db)
        power[cell] = 10 ** (entries[cell] / 10) if share else 1.0
        repairs += wished_db > most_db
    return repairs


def power_entries(power_db: Floats) -> Floats:
    """Round down to float32, so that powers that fit the budget still do."""
    share = power_db / np.where(power_db < 0, -MIN_POWER_DB, MAX_POWER_DB)
    exact = np.sign(share) * DEAD_ZONE + share * (1 - DEAD_ZONE)
    entries = exact.astype(np.float32)
    return np.where(entries > exact, np.nextafter(entries, np.float32(-1)), entries)
