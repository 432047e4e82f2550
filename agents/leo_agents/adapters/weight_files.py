"""Files of a network's weights: plain arrays, which name their task unless it is the paper's."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from leo_agents.ids import PAPER_ID
from leo_agents.task import Task, declaring
from leo_gym import LeoGymError

_MAX_BYTES = 2**24


def pack_arrays(arrays: Mapping[str, Any], env_id: str = PAPER_ID) -> bytes:
    packed, named = io.BytesIO(), dict(arrays)
    if env_id != PAPER_ID:
        named["env_id"] = env_id
    np.savez_compressed(packed, **named)
    return packed.getvalue()


def read_arrays(path: Path) -> dict[str, np.ndarray]:
    """Nothing is unpickled, so a file can run no code."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            if sum(entry.file_size for entry in archive.zip.infolist()) > _MAX_BYTES:
                raise ValueError(f"it unpacks to more than {_MAX_BYTES // 2**20} MB")
            return dict(archive)
    except (OSError, ValueError, TypeError, EOFError, MemoryError, zipfile.BadZipFile) as error:
        raise LeoGymError(f"{path} is not a file of weights: {error}") from None


def read_checked(path: Path, env_id: str, version: int, shapes: Mapping[str, tuple[int, ...]]) -> dict[str, np.ndarray]:
    """Read a task's weights, which must be of this version, and finite numbers of these shapes."""
    arrays = read_arrays(path)
    given = np.asarray(arrays.get("format_version")).tolist()
    if given != version:
        raise LeoGymError(
            f"{path}: format_version is {given}, but this leo-gym reads weights for {env_id} of version {version}"
        )
    check_shapes(path, arrays, shapes)
    return arrays


def check_shapes(path: Path, arrays: Mapping[str, np.ndarray], shapes: Mapping[str, tuple[int, ...]]) -> None:
    for name, shape in shapes.items():
        found = arrays.get(name, np.zeros(0))
        if found.shape != shape or found.dtype.kind != "f" or not np.isfinite(found).all():
            raise LeoGymError(f"{path}: {name} must be an array of finite numbers of shape {shape}")


def task_of_weights(path: Path) -> Task:
    env_id = str(read_arrays(path).get("env_id", PAPER_ID))
    if task := declaring(env_id):
        return task
    raise LeoGymError(f"{path} holds weights for {env_id:.60}, a task that this leo-gym does not have")
