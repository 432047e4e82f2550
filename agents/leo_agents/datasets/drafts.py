"""A folder that appears whole or not at all.

It is made as `new` in a hidden folder beside its place, and what it replaces is moved there as `old`. The writer holds
a lock, which the system frees however the process ends. So a hidden folder whose lock is free is abandoned.
"""

import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from leo_agents.interrupts import deferring_interrupts

_HIDDEN = re.compile(r"\.(.+)\.[0-9a-f]{16}\.draft")


@contextmanager
def drafted(folder: Path, overwrite: bool) -> Iterator[Path]:
    """Yield an empty folder, which becomes `folder` if the block ends well."""
    hidden = folder.with_name(f".{folder.name}.{uuid.uuid4().hex[:16]}.draft")
    with _locked(hidden):
        try:
            (draft := hidden / "new").mkdir(parents=True)
            yield draft
            if overwrite and folder.exists():
                folder.rename(hidden / "old")
            draft.rename(folder)
        finally:
            _clear(hidden, folder)


def clear_abandoned(parent: Path) -> None:
    """Clear up after killed writers, leaving what is locked or is another user's."""
    for hidden in parent.glob(".*.draft"):
        if named := _HIDDEN.fullmatch(hidden.name):
            with suppress(OSError), _locked(hidden):
                _clear(hidden, parent / named[1])


@contextmanager
def _locked(hidden: Path) -> Iterator[None]:
    """Raise `TimeoutError` if another holds the lock."""
    from filelock import FileLock

    path = hidden.with_suffix(".lock")
    lock = FileLock(path).acquire(timeout=0)
    try:
        with lock:
            yield
    finally:
        path.unlink(missing_ok=True)


def _clear(hidden: Path, folder: Path) -> None:
    with deferring_interrupts():
        if (hidden / "old").exists() and (hidden / "new").exists() and not folder.exists():
            (hidden / "old").rename(folder)  # the writer stopped between its two moves
        shutil.rmtree(hidden, ignore_errors=True)
