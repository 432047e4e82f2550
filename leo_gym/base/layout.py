"""Where named features lie in a flat observation."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from gymnasium import spaces

from leo_gym._constants import BOUND


@dataclass(frozen=True)
class Layout:
    """Features one after another, each in full. Each has a row for every cell, and perhaps columns."""

    cells: int
    columns: tuple[tuple[str, int | None], ...]  # each feature's name, and its number of columns if it has any

    @cached_property
    def size(self) -> int:
        return sum(map(math.prod, self._shapes.values()))

    def space(self) -> spaces.Box:
        return spaces.Box(0.0, BOUND, (self.size,), np.float32)

    def named(self, observation: Any) -> dict[str, Any]:
        """Return views of shape (..., C) or (..., C, columns), of an array or a tensor."""
        ends = pairwise(accumulate(map(math.prod, self._shapes.values()), initial=0))
        return {
            name: observation[..., start:end].reshape(*observation.shape[:-1], *shape)
            for (start, end), (name, shape) in zip(ends, self._shapes.items(), strict=True)
        }

    @cached_property
    def _shapes(self) -> dict[str, tuple[int, ...]]:
        return {name: (self.cells,) if count is None else (self.cells, count) for name, count in self.columns}
