"""Counter-based random numbers: a pure function of the seed, the step, the purpose and the id."""

import hashlib

import numpy as np

from grids.core.arrays import Floats, Ints
from grids.core.compiled import inlined, kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_BITS = 21
_MASK = np.uint64(2**_BITS - 1)


def stream(seed: int, step: int, purpose: str) -> int:
    """The key that all draws for one purpose in one step share."""
    digest = hashlib.blake2b(f"{seed} {step} {purpose}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True)


@inlined
def three_draws(key: int, identity: int) -> tuple[float, float, float]:
    """Independent numbers, uniform between -1 and 1, from the SplitMix64 generator's output at an id."""
    bits = np.uint64(key) + np.uint64(identity) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    bits ^= bits >> np.uint64(31)
    return _centred(bits), _centred(bits >> np.uint64(_BITS)), _centred(bits >> np.uint64(2 * _BITS))


@inlined
def _centred(bits: np.uint64) -> float:
    return (float(np.int64(bits & _MASK)) + 0.5) * 2.0 ** (1 - _BITS) - 1


def draws(key: int, identities: Ints) -> Floats:
    """`three_draws` for many ids, as three rows."""
    result = np.empty((3, len(identities)))
    _fill(key, identities, result)
    return result


@kernel
def _fill(key: int, identities: Ints, result: Floats) -> None:
    for index in range(len(identities)):
        result[0, index], result[1, index], result[2, index] = three_draws(key, identities[index])
