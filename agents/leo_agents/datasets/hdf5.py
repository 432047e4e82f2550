"""Adding episodes to a Minari dataset's HDF5 file.

Minari's own writer lets HDF5 see a failed write, after which it crashes the process as it closes the file.
"""

import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from leo_agents.interrupts import deferring_interrupts


def add_episode(path: Path, index: int, seed: int, columns: Mapping[str, Any]) -> None:
    """Append each column's rows, one for each step. After an `OSError` the file is of no use."""
    import h5py  # type: ignore[import-untyped]

    with deferring_interrupts(), _QuietFile(path, "r+") as raw:
        with h5py.File(raw, "r+" if index else "w", track_order=True) as file:
            episode = file.create_group(f"episode_{index}")
            episode.attrs.update(id=index, seed=seed, total_steps=len(columns["rewards"]))
            _fill(episode, columns)
        if raw.failure:
            raise raw.failure
        os.fsync(raw.fileno())


def _fill(group: Any, columns: Mapping[str, Any]) -> None:
    for name, rows in columns.items():
        if isinstance(rows[0], dict):
            _fill(group.create_group(name), {part: [row[part] for row in rows] for part in rows[0]})
        else:
            group.create_dataset(name, data=np.array(rows), chunks=True, maxshape=(None, *np.shape(rows[0])))


class _QuietFile(io.FileIO):
    """Keeps the first failure to write for later, and writes nothing after it."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        left = memoryview(data)
        try:
            while left and not self.failure:
                left = left[super().write(left) :]
        except OSError as error:
            self.failure = error.with_traceback(None)  # whose frames would outlive HDF5's buffer
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        try:
            super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
        return size or 0
