import pickle
import threading
import time

import numba
import numpy as np
import pytest

from leo_gym.fast.threads import StepThreads, begin_call, end_call, next_turn


@numba.njit(nogil=True)
def mark_turns(marks, call):
    begin_call(call)
    which = np.arange(len(marks))
    index = next_turn(call, which)
    while index >= 0:
        marks[index] += 1
        index = next_turn(call, which)
    end_call(call)


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_each_turn_and_the_chores_are_done_once_before_the_call_returns(threads):
    team, done = pickle.loads(pickle.dumps(StepThreads(threads))), []
    for call in range(200):
        marks = np.zeros(call * 50, dtype=np.int64)

        def chores(call=call):
            time.sleep(0.01 * (call % 50 == 0))  # outlasts the others' spinning
            done.append(call)

        team.run(lambda call, marks=marks: mark_turns(marks, call), chores)
        assert (marks == 1).all()
        assert done == list(range(call + 1))
    team.close()


def test_a_helper_that_stops_early_is_heard():
    team, caller = StepThreads(2), threading.current_thread()

    def work(call):
        return mark_turns(np.zeros(9, dtype=np.int64), call) if threading.current_thread() is caller else "stopped"

    assert team.run(work, lambda: None) == [None, "stopped"]
    with pytest.raises(ZeroDivisionError):
        team.run(work, lambda: 1 / 0)
    team.close()
