"""How the readers tell what they made of a file: notes for `inspect`, and warnings where they had to guess."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from leo_gym.errors import LeoGymWarning

_TAKEN: ContextVar[list[tuple[Path, str]] | None] = ContextVar("notes", default=None)
_QUIET = ContextVar("quiet", default=False)


def note(path: Path, text: str) -> None:
    if (taken := _TAKEN.get()) is not None and not _QUIET.get():
        taken.append((path, text))


def warn(path: Path, text: str) -> None:
    if not _QUIET.get():
        warnings.warn(f"{path}: {text}", LeoGymWarning, stacklevel=3)


@contextmanager
def quietly() -> Iterator[None]:
    """Give neither notes nor warnings, as when a file is read a second time."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)


@contextmanager
def taking_notes() -> Iterator[list[tuple[Path, str]]]:
    taken: list[tuple[Path, str]] = []
    token = _TAKEN.set(taken)
    try:
        yield taken
    finally:
        _TAKEN.reset(token)


def some(names: list[str]) -> str:
    """List the first few of what may be many."""
    return ", ".join(names[:8]) + (f" and {len(names) - 8:,} more" if len(names) > 8 else "")
