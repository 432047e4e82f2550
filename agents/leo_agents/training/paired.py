"""A baseline from the same arrivals (Mao et al. 2019). Saved agents name this class, so it stays here."""

from typing import Any

import numpy as np
from sb3_contrib.common.maskable.buffers import MaskableRolloutBuffer


class PairedBuffer(MaskableRolloutBuffer):
    """For envs that run in groups on one seed: an action's advantage counts only beyond its group's at that step.

    What the arrivals and orbits do to all of a group then cancels. Each group's advantages are scaled alike, so that a
    calm scenario teaches as much as a congested one.
    """

    def __init__(self, *arguments: Any, group: int, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._group = group

    def compute_returns_and_advantage(self, last_values: Any, dones: np.ndarray) -> None:
        super().compute_returns_and_advantage(last_values, dones)
        grouped = self.advantages.reshape(self.buffer_size, -1, self._group)
        beyond = grouped - grouped.mean(axis=2, keepdims=True)
        spread = beyond.std(axis=(0, 2), keepdims=True)
        self.advantages = (beyond / (spread + 0.1 * spread.mean() + 1e-8)).reshape(self.advantages.shape)
