"""Putting off Ctrl-C, and the other signals that stop a program, while code runs that could not bear an exception."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any


class _Held:
    """Stands in for a signal's handler, and notes the signal for later."""

    def __init__(self, handler: Callable[[int, FrameType | None], Any]) -> None:
        self.handler, self.holds = handler, True

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if self.holds:
            _waiting[number] = self.handler
        else:
            self.handler(number, frame)


_waiting: dict[int, Callable[[int, FrameType | None], Any]] = {}
_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGALRM", "SIGBREAK") if hasattr(signal, name)]


@contextmanager
def signals_held() -> Iterator[None]:
    """Run the handlers only when the block ends, or one nested in it. Only the main thread gets signals."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handlers = {number: signal.getsignal(number) for number in _SIGNALS}
    held = {number: _Held(one) for number, one in handlers.items() if callable(one) and not _is_holding(one)}
    try:
        for number, stand_in in held.items():
            signal.signal(number, stand_in)
        yield
    finally:
        for stand_in in held.values():
            stand_in.holds = False
        for number, stand_in in held.items():
            signal.signal(number, stand_in.handler)
        while _waiting:
            number, handler = _waiting.popitem()
            handler(number, None)


def _is_holding(handler: object) -> bool:
    return isinstance(handler, _Held) and handler.holds
