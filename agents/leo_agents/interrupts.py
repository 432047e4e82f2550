"""Seeing to it that Ctrl-C ends a job, though a user's code or a library catches it or turns it into another error."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


class _Watch(threading.local):
    """Signals reach only the main thread, so the others never find anything here."""

    on = heard = deferred = False


_watch = _Watch()


@contextmanager
def heeding_interrupts() -> Iterator[None]:
    """End the block with KeyboardInterrupt if Ctrl-C raised one in it, whatever became of that."""
    previous = signal.getsignal(signal.SIGINT)
    if _watch.on or not callable(previous) or threading.current_thread() is not threading.main_thread():
        yield
        return

    def hear(number: int, frame: FrameType | None) -> None:
        try:
            previous(number, frame)
        except KeyboardInterrupt:
            _watch.heard = True
            if not _watch.deferred:
                raise

    try:
        _watch.on = True
        signal.signal(signal.SIGINT, hear)
        yield
    except KeyboardInterrupt:
        _watch.heard = False
        raise
    finally:
        heard, _watch.on, _watch.heard = _watch.heard, False, False
        signal.signal(signal.SIGINT, previous)
        if heard:
            raise KeyboardInterrupt from None


@contextmanager
def deferring_interrupts() -> Iterator[None]:
    """Let a short block finish before Ctrl-C takes effect."""
    with heeding_interrupts():
        before, _watch.deferred = _watch.deferred, True
        try:
            yield
        finally:
            _watch.deferred = before
        raise_if_interrupted()


def raise_if_interrupted() -> None:
    """Raise KeyboardInterrupt if one was caught on its way here."""
    if _watch.heard:
        raise KeyboardInterrupt from None
