"""Sharing a kernel's turns among threads.

Waking a thread can take longer than a step, above all on a virtual machine. So a thread that runs out of turns spins
for a fraction of a millisecond before it asks for the GIL or sleeps: the caller until its helpers have finished, and a
helper until the next call begins.
"""

import os
import weakref
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue
from threading import Thread
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numba.extending import intrinsic

from leo_gym._arrays import Ints
from leo_gym.fast.jit import leaf
from leo_gym.fast.signals import signals_held

Result = TypeVar("Result")

_SPINS = 1_000_000


class Counters(NamedTuple):
    """What all threads of one call share. Each is an array of one count."""

    turns: Ints  # taken
    finished: Ints  # helpers
    dismissed: Ints  # above 0 once the helpers may go


class ThreadCall(NamedTuple):
    """One thread's part in one call."""

    counters: Counters
    last_counters: Counters  # of the call before
    helps: bool  # or else it is the caller
    helpers: int


def _new_counters() -> Counters:
    return Counters(*np.zeros((3, 1), dtype=np.int64))


class StepThreads:
    """The calling thread and its helpers. A copy, or a forked process, starts its own threads.

    They talk through `SimpleQueue`s alone. The locks of `concurrent.futures` can stay held after Ctrl-C.
    """

    def __init__(self, threads: int) -> None:
        self.helpers = threads - 1
        self._threads: list[Thread] = []
        self._process = os.getpid()
        self._counters = _new_counters()

    def __reduce__(self) -> tuple[Any, ...]:
        return StepThreads, (self.helpers + 1,)

    @property
    def sample_call(self) -> ThreadCall:
        """A sample of the kernel's argument, to compile for."""
        return ThreadCall(self._counters, self._counters, helps=False, helpers=self.helpers)

    def run(self, kernel: Callable[[ThreadCall], Result], chores: Callable[[], None]) -> list[Result]:
        """Run the kernel on all threads; one does the chores, which need the GIL, before it joins in.

        The helpers' results are left out if all of them reached `end_call`. If this raises, they have all stopped.
        """

        def chores_first(call: ThreadCall) -> Result:
            chores()
            return kernel(call)

        last, self._counters = self._counters, _new_counters()
        own, helper = (ThreadCall(self._counters, last, helps=helps, helpers=self.helpers) for helps in (False, True))
        if not self.helpers:
            return [chores_first(own)]
        if not self._threads or self._process != os.getpid():
            self._start()
        outcomes: SimpleQueue[Any] = SimpleQueue()
        try:
            for index in range(self.helpers):
                self._jobs.put((partial(kernel if index else chores_first, helper), outcomes))
            results = [kernel(own)]
            if self._counters.finished[0] < self.helpers:
                self._counters.dismissed[0] = 1
                results += [_result(outcomes.get()) for _ in range(self.helpers)]
        except BaseException:
            with signals_held():
                self._counters.dismissed[0], threads = 1, self._threads
                self.close()
                for thread in threads:
                    thread.join()
            raise
        return results

    def close(self) -> None:
        """Let the helpers end, without waiting: one of them may be the thread that drops the last reference."""
        if self._threads:
            self._threads = []
            self._jobs.put(None)

    def _start(self) -> None:
        with signals_held():
            self._jobs: SimpleQueue[Any] = SimpleQueue()
            work = self._jobs, weakref.ref(self, self._jobs.put)  # which ends the helpers once this object is gone
            threads = [Thread(target=_help, args=work, daemon=True) for _ in range(self.helpers)]
            for thread in threads:
                thread.start()
            self._threads, self._process = threads, os.getpid()


def _help(jobs: SimpleQueue[Any], _owner: object) -> None:
    """Do the jobs until something else comes, and pass that on to the next helper."""
    while isinstance(job := jobs.get(), tuple):
        try:
            job[1].put(job[0]())
        except BaseException as error:
            job[1].put(error)
        del job  # it would keep its env alive
    jobs.put(None)


def _result(outcome: Any) -> Any:
    if isinstance(outcome, BaseException):
        raise outcome
    return outcome


@leaf
def begin_call(call: ThreadCall) -> None:
    """Let the last call's helpers go, now that the GIL is free for them."""
    _add_one(call.last_counters.dismissed, 0)


@leaf
def next_turn(call: ThreadCall, which: Ints) -> int:
    """Return an entry of `which` that no thread has had yet, or −1 if none is left."""
    turn = _add_one(call.counters.turns, 0)
    return which[turn] if turn < len(which) else -1


@leaf
def end_call(call: ThreadCall) -> None:
    """Report that this thread's turns went well, and wait a moment for the others."""
    if call.helps:
        _add_one(call.counters.finished, 0)
    awaited, until = (call.counters.dismissed, 1) if call.helps else (call.counters.finished, call.helpers)
    for _ in range(_SPINS):
        if _read(awaited, 0) >= until:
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
