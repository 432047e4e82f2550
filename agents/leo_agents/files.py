"""Writing results so that an interruption never leaves half a file."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from leo_gym import LeoGymError

CLAIM = ".request"


def write_atomically(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}.part")
    try:
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def claimed(folder: Path, request: str, outputs: tuple[str, ...], overwrite: bool) -> Iterator[bool]:
    """Hold a folder for the job with this fingerprint, refusing if another job's outputs would be replaced.

    Yield whether to start afresh: with `overwrite`, unless this very overwrite was interrupted and can go on.
    """
    claim, marker = folder / CLAIM, folder / ".overwriting"
    ours = claim.is_file() and claim.read_text() == request
    existing = [path for pattern in outputs for path in sorted(folder.glob(pattern))]
    if existing and not ours and not overwrite:
        raise LeoGymError(
            f"{existing[0]} was made with other settings or code; choose another --out, or add --overwrite"
        )
    afresh = overwrite and not (ours and marker.exists())
    write_atomically(claim, request)
    if overwrite:
        marker.touch()
    yield afresh
    marker.unlink(missing_ok=True)
