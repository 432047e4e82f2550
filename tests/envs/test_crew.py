import pickle
import threading
import time

import numba
import numpy as np
import pytest

from leo_gym.envs.crew import Crew, clock_off, clock_on, next_turn


@numba.njit(nogil=True)
def mark_turns(marks, shift):
    clock_on(shift)
    turn = next_turn(shift)
    while turn < len(marks):
        marks[turn] += 1
        turn = next_turn(shift)
    clock_off(shift)


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_each_turn_and_the_chores_are_done_once_before_the_call_returns(threads):
    crew, done = pickle.loads(pickle.dumps(Crew(threads))), []
    for call in range(200):
        marks = np.zeros(call * 50, dtype=np.int64)

        def chores(call=call):
            time.sleep(0.01 * (call % 50 == 0))  # outlasts the others' spinning
            done.append(call)

        crew.run(lambda shift, marks=marks: mark_turns(marks, shift), chores)
        assert (marks == 1).all()
        assert done == list(range(call + 1))
    crew.close()


def test_a_helper_that_stops_early_is_heard():
    crew, caller = Crew(2), threading.current_thread()

    def work(shift):
        return mark_turns(np.zeros(9, dtype=np.int64), shift) if threading.current_thread() is caller else "stopped"

    assert crew.run(work, lambda: None) == [None, "stopped"]
    with pytest.raises(ZeroDivisionError):
        crew.run(work, lambda: 1 / 0)
    crew.close()
