"""What the decorators and the shelf promise to those who write kernels."""

from typing import NamedTuple

import numpy as np
import pytest
from numba.core.errors import TypingError

from leo_gym import kit
from leo_gym.fast.borrowing import new_shelf, put_on, take_from


class Parts(NamedTuple):
    used: bool
    values: np.ndarray
    scale: float


def test_inner_functions_can_print_raise_and_recurse(capsys):
    @kit.leaf
    def factorial(count):
        return 1 if count < 2 else count * factorial(count - 1)

    @kit.inner
    def shown(count):
        if count < 0:
            raise ValueError("no count")
        print(np.arange(count))
        return factorial(count)

    outer = kit.kernel(lambda count: shown(count))
    assert (outer(4), capsys.readouterr().out) == (24, "[0 1 2 3]\n")
    with pytest.raises(ValueError, match="no count"):
        outer(-1)


def test_a_shelf_gives_back_what_was_put_there_and_takes_no_other_type():
    @kit.kernel
    def scale(shelf, index):
        parts = take_from(shelf, index)
        parts.values[-1] *= parts.scale
        return parts.used

    values = [Parts(length == 2, np.ones(length), length + 0.5) for length in (1, 2, 3)]
    shelf = new_shelf(3, values[0])
    for index, parts in enumerate(values):
        put_on(shelf, index, parts)
    assert [scale(shelf, index) for index in (2, 1)] == [False, True]
    assert [parts.values.tolist() for parts in values] == [[1], [1, 2.5], [1, 1, 3.5]]
    with pytest.raises(TypingError):
        put_on(shelf, 0, Parts(True, np.ones((2, 2)), 1.0))
