"""The three separate ranges of seeds: for training, for choosing among settings, and for the final score."""

import hashlib
from collections.abc import Sequence
from numbers import Integral

from leo_gym import LeoGymError

TRAINING_SEED_LIMIT = 1_000_000_000
VALIDATION_SEEDS = tuple(range(1_500_000_000, 1_500_000_100))
EVALUATION_SEEDS = tuple(range(2_000_000_000, 2_000_000_100))


def factory_seed(seed: int) -> int:
    """Return the seed for users' code in an episode: never the episode's own, on which a new env would foretell it."""
    drawn = int.from_bytes(hashlib.sha256(f"factory {seed}".encode()).digest()) % (TRAINING_SEED_LIMIT - 1)
    return drawn + (drawn == seed)


def choose_seeds(seeds: int | Sequence[int], validation: bool = False) -> tuple[int, ...]:
    """Take the first so many evaluation or validation seeds, or check a list of the user's own."""
    if isinstance(seeds, int):
        if not 1 <= seeds <= len(EVALUATION_SEEDS):
            raise LeoGymError(f"the number of seeds must be from 1 to {len(EVALUATION_SEEDS)}, not {seeds}")
        return (VALIDATION_SEEDS if validation else EVALUATION_SEEDS)[:seeds]
    if (
        not len(seeds)
        or len(set(seeds)) < len(seeds)
        or not all(isinstance(seed, Integral) and seed >= 0 for seed in seeds)
    ):
        raise LeoGymError(f"seeds must be a count, or distinct whole numbers from 0, not {seeds!r:.60}")
    return tuple(map(int, seeds))
