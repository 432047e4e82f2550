"""Writing results so that an interruption never leaves half a file."""

import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from leo_gym import LeoGymError


def write_atomically(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def check_writable(folder: Path) -> None:
    """Make the folder and try a write in it, so that no work is done for a result that cannot be kept."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(b"probe")
    except OSError as error:
        cause = "Not a directory" if isinstance(error, FileExistsError) else error.strerror
        raise LeoGymError(f"cannot write in {folder}: {cause}") from None


def check_destination(path: Path, overwrite: bool, option: str) -> None:
    """Refuse a file that may not or cannot be written. `option` is the flag that named it."""
    check_writable(path.parent)
    if path.is_dir():
        raise LeoGymError(f"{path} is a folder; give {option} a file's name")
    if path.exists() and not overwrite:
        raise LeoGymError(f"{path} exists; choose another {option}, or add --overwrite")


@contextmanager
def claimed(claim: Path, request: str, outputs: tuple[str, ...], overwrite: bool) -> Iterator[bool]:
    """Hold a folder for the job with this fingerprint, refusing if another job's outputs would be replaced.

    `claim` is the file in that folder which notes the fingerprint. Each kind of job has its own.
    Yield whether to start afresh: with `overwrite`, unless this very overwrite was interrupted and can go on.
    """
    folder, marker = claim.parent, claim.with_name(".overwriting")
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
