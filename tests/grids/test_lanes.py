import numpy as np

from grids.core.compiled import kernel
from grids.core.lane_maths import log
from grids.core.lanes import exp, expm1, load, new_block, store, transpose


@kernel
def exp_of(values, result):
    for first in range(0, len(values), 8):
        store(result, (first,), exp(load(values, (first,))))


@kernel
def log_and_expm1_of(values, result):
    for first in range(0, len(values), 8):
        store(result, (0, first), log(load(values, (first,))))
        store(result, (1, first), expm1(-load(values, (first,))))


@kernel
def arithmetic(a, b, result):
    x, y = load(a, (0,)), load(b, (0,))
    store(result, (0,), min(x, 0.5) * y - max(x, y) / (2 - x) + -y)


@kernel
def transposed(square):
    block = new_block()
    for row in range(8):
        block[row] = load(square, (row, 0))
    transpose(block, 0)
    for row in range(8):
        store(square, (row, 0), block[row])


def test_exp_is_as_good_as_the_librarys():
    values = np.concatenate([np.random.default_rng(0).uniform(-700, 700, 4000), np.linspace(-1, 1, 4001)[:-1]])
    result = np.empty_like(values)
    exp_of(values, result)
    np.testing.assert_allclose(result, np.exp(values), rtol=5e-16)
    assert result[values == 0] == 1


def test_log_and_expm1_are_as_good_as_the_librarys():
    values = np.concatenate([10 ** np.random.default_rng(0).uniform(-290, 290, 4000), np.linspace(0, 4, 4001)[1:]])
    result = np.empty((2, len(values)))
    log_and_expm1_of(values, result)
    np.testing.assert_allclose(result, [np.log(values), np.expm1(-values)], rtol=1e-15)


def test_each_lane_gets_the_ieee_result():
    x, y = np.random.default_rng(1).normal(size=(2, 8))
    result = np.empty(8)
    arithmetic(x, y, result)
    np.testing.assert_array_equal(result, np.minimum(x, 0.5) * y - np.maximum(x, y) / (2 - x) + -y)


def test_transpose():
    square = np.arange(64.0).reshape(8, 8)
    transposed(square)
    np.testing.assert_array_equal(square, np.arange(64.0).reshape(8, 8).T)
