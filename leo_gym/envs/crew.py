"""Sharing a kernel's turns among threads.

Waking a thread can take longer than a step, above all on a virtual machine. So a thread that runs out of turns spins
for a fraction of a millisecond before it asks for the GIL or sleeps: the caller until its helpers have finished, and a
helper until the next call begins.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numba.extending import intrinsic

from leo_gym._arrays import Ints
from leo_gym._jit import leaf

Result = TypeVar("Result")

_TURNS, _FINISHED, _DISMISSED = range(3)
_SPINS = 1_000_000


class Shift(NamedTuple):
    """One thread's part in one call."""

    tally: Ints  # (3,) that all threads of the call share: turns taken, helpers finished, and 1 once they may go
    last_tally: Ints  # (3,) of the call before
    awaited: int  # the place in the tally that this thread waits on, and
    until: int  # the count that it waits for


class Crew:
    """The calling thread and its helpers. A copy, or a forked process, starts its own threads."""

    def __init__(self, threads: int) -> None:
        self._helpers = threads - 1
        self._pool: ThreadPoolExecutor | None = None
        self._process = os.getpid()
        self._tally = np.zeros(3, dtype=np.int64)

    def __reduce__(self) -> tuple[Any, ...]:
        return Crew, (self._helpers + 1,)

    @property
    def shift(self) -> Shift:
        """A sample of the kernel's argument, to compile for."""
        return Shift(self._tally, self._tally, _FINISHED, self._helpers)

    def run(self, kernel: Callable[[Shift], Result], chores: Callable[[], None]) -> list[Result]:
        """Run the kernel on all threads; one does the chores, which need the GIL, before it joins in.

        The helpers' results are left out if all of them reached `clock_off`.
        """

        def chores_first(shift: Shift) -> Result:
            chores()
            return kernel(shift)

        last_tally, self._tally = self._tally, np.zeros(3, dtype=np.int64)
        own, helper = (
            Shift(self._tally, last_tally, _FINISHED, self._helpers),
            Shift(self._tally, last_tally, _DISMISSED, 1),
        )
        if not self._helpers:
            return [chores_first(own)]
        if self._pool is None or self._process != os.getpid():
            self._pool, self._process = ThreadPoolExecutor(self._helpers), os.getpid()
        jobs = [self._pool.submit(kernel if index else chores_first, helper) for index in range(self._helpers)]
        results = []
        try:
            results.append(kernel(own))
        finally:
            if self._tally[_FINISHED] < self._helpers:
                self._tally[_DISMISSED] = 1
                results += [job.result() for job in jobs]
        return results

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(wait=False)  # a helper may be the one that drops the last reference to its env
            self._pool = None


@leaf
def clock_on(shift: Shift) -> None:
    """Let the last call's helpers go, now that the GIL is free for them."""
    _add_one(shift.last_tally, _DISMISSED)


@leaf
def next_turn(shift: Shift) -> int:
    return _add_one(shift.tally, _TURNS)


@leaf
def clock_off(shift: Shift) -> None:
    """Report that this thread's turns went well, and wait a moment for the others."""
    if shift.awaited == _DISMISSED:
        _add_one(shift.tally, _FINISHED)
    for _ in range(_SPINS):
        if _read(shift.tally, shift.awaited) >= shift.until:
            break


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, values[0]).data, [values[1]])


@intrinsic
def _add_one(_: Any, counts: Any, place: Any) -> Any:
    """Add 1 atomically, and return the value before."""

    def emit(context: Any, builder: Any, *call: Any) -> Any:
        one = context.get_constant(counts.dtype, 1)
        return builder.atomic_rmw("add", _address(context, builder, *call), one, "seq_cst")

    return counts.dtype(counts, place), emit


@intrinsic
def _read(_: Any, counts: Any, place: Any) -> Any:
    """Read what another thread may have just written, along with all that it wrote before."""

    def emit(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load_atomic(_address(context, builder, *call), "acquire", 8)

    return counts.dtype(counts, place), emit
