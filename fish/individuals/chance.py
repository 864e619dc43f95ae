"""Counter-based random numbers: a pure function of the seed, the step, the purpose and the id."""

import hashlib

import numpy as np

from grids.core.arrays import Floats, Ints
from grids.core.batches import Wholes, as_lanes, wholes_in
from grids.core.compiled import inlined, kernel
from grids.core.lanes import WIDTH, Lanes, padded, store

_GOLDEN, _FIRST, _SECOND = (bits - 2**64 for bits in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))
_BITS = 21


def stream(seed: int, step: int, purpose: str) -> int:
    """The key that all draws for one purpose in one step share."""
    digest = hashlib.blake2b(f"{seed} {step} {purpose}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True)


@inlined
def three_draws(key: int, identity: Wholes) -> tuple[Lanes, Lanes, Lanes]:
    """Independent numbers, uniform between -1 and 1, from the SplitMix64 generator's output at eight ids."""
    bits = key + identity * _GOLDEN
    bits = (bits ^ (bits >> 30)) * _FIRST
    bits = (bits ^ (bits >> 27)) * _SECOND
    bits = bits ^ (bits >> 31)
    return _centred(bits), _centred(bits >> _BITS), _centred(bits >> 2 * _BITS)


@inlined
def _centred(bits: Wholes) -> Lanes:
    return (as_lanes(bits & ((1 << _BITS) - 1)) + 0.5) * 2.0 ** (1 - _BITS) - 1


def draws(key: int, identities: Ints) -> Floats:
    """`three_draws` for many ids, as three rows."""
    result = np.empty((3, padded(len(identities))))
    _fill(key, np.resize(identities, (result.shape[1] // WIDTH, WIDTH)).astype(np.int64), result)
    return result[:, : len(identities)]


@kernel
def _fill(key: int, identities: Ints, result: Floats) -> None:
    for batch in range(len(identities)):
        three = three_draws(key, wholes_in(identities, batch))
        for row in range(3):
            store(result, (row, batch * WIDTH), three[row])
