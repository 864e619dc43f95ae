"""Names for the kinds of array that are passed around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Record: TypeAlias = Any  # one row of a structured array; kernels read its fields as attributes
Records: TypeAlias = Any  # a structured array


def float_fields(*names: str) -> np.dtype:
    """A structured type of float64 fields."""
    return np.dtype([(name, np.float64) for name in names])


def ranges(starts: Ints, counts: Ints) -> Ints:
    """The integers of range(start, start + count) for each pair, end to end."""
    offsets = np.cumsum(counts) - counts
    return np.repeat(starts - offsets, counts) + np.arange(counts.sum())
