import time

import numpy as np
import pytest

from grids.core.compiled import kernel
from grids.core.tape import Tape, Varying, each_step, name_phase, onward


@kernel
def add(total, amount, factors):
    total[0] += amount * factors[0] * factors[1][0]


@kernel
def count_down(left):
    left[0] -= 1
    return 7 * (left[0] == 0)


@kernel
def fail_at_zero(left):
    left[0] -= 1
    if left[0] <= 0:
        raise ValueError("ran out")


def taken(step, length, cycle=1):
    """A tape of a step that is given its number, played as far as it goes."""
    tape = Tape(length, cycle)
    for number in range(cycle):
        with tape.recording(np.arange(number, length, cycle)):
            step(number)
            name_phase("all")
    while tape.position < tape.length:
        tape.play(4, time.perf_counter)
    return tape


@pytest.mark.parametrize("cycle", [1, 3])
@pytest.mark.parametrize("with_python", [False, True])
def test_each_call_is_repeated_in_its_turn_with_its_own_value(cycle, with_python):
    every, thirds, seen = np.zeros(1), np.zeros(1), []

    def step(number):
        for _ in range(150):  # more than the tape first has room for
            each_step(add, every, Varying(onward(number) ** 2.0), (2, np.array([0.5])))
        if with_python:
            each_step(lambda now: seen.append((now, every[0])), Varying(onward(number)))
        if number % cycle == cycle - 1:
            each_step(add, thirds, 1.0, (1, np.ones(1)))

    taken(step, 20, cycle)
    squares = 150 * np.cumsum(np.arange(20) ** 2)
    assert (every[0], thirds[0]) == (squares[-1], 20 // cycle)
    assert seen == list(enumerate(squares)) * with_python


def test_a_tape_ends_where_a_varying_argument_does():
    total = np.zeros(1)
    assert taken(lambda _: each_step(add, total, Varying([1.0, 2.0, 3.0]), (1, np.ones(1))), 20).position == 3
    assert total[0] == 6


@pytest.mark.parametrize("steps", [1, 6])
def test_a_result_is_handed_on_and_ends_the_tape_after_that_step(steps):
    left, total, results = np.array([steps]), np.zeros(1), []

    def step(_):
        each_step(count_down, left, on_result=results.append)
        each_step(add, total, 1.0, (1, np.ones(1)))

    assert (taken(step, 20).position, total[0], results) == (steps, steps, [7])


def test_a_kernels_error_is_raised():
    left = np.array([3])
    with pytest.raises(ValueError, match="ran out"):
        taken(lambda _: each_step(fail_at_zero, left), 20)


def test_a_tape_that_follows_another_sees_what_has_changed_and_what_has_not():
    totals, factors, tape = [np.zeros(1) for _ in range(3)], (1.0, np.ones(1)), None
    for day in range(3):
        tape = Tape(4, 1, tape)
        with tape.recording(np.arange(4)):
            each_step(add, totals[0], 2.0, factors)
            each_step(add, totals[1], Varying(onward(0) * 1.0) if day == 0 else 0.5, factors)
            each_step(add, totals[2], 10.0**day, factors)
            name_phase("all")
        tape.play(3, time.perf_counter)
    assert np.ravel(totals).tolist() == [24, 6 + 4, 444]
