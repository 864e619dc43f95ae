"""An ocean source on levels whose depths vary from column to column, carried to sigma layers."""

from dataclasses import replace

import numpy as np

from grids.core.arrays import Floats, Ints
from grids.ocean.source import OceanRecord, OceanSource, Window, dating_of
from grids.space.layers import SigmaLayers


class Remapped:
    """The seabed is the source's own, and the layers take the median shares of it that the source's levels have.

    `interfaces` are (interface, row, column) in m, and `levels` how many are wet. Values are linear in depth.
    """

    def __init__(self, source: OceanSource, interfaces: Floats, levels: Ints) -> None:
        self._source, self._interfaces, self._levels, self.times = source, interfaces, levels, source.times
        depth = np.take_along_axis(interfaces, levels[None], 0)[0].astype(float)
        fullest = levels == levels.max()
        shares = np.median(interfaces[: levels.max() + 1, fullest] / depth[fullest], axis=1)
        self.grid = replace(source.grid, depth=depth, layers=SigmaLayers(np.r_[0, shares[1:-1], 1]))
        self.dating = dating_of(source)
        self.notes = [*source.notes, "They are interpolated in depth to sigma layers over the same seabed."]

    def read(self, record: int, window: Window) -> OceanRecord:
        """A face takes the mean depths of the columns beside it, and the fewer of their levels."""
        rows, columns = (
            np.arange(span.start - 1, span.stop + 1).clip(0, size - 1)
            for span, size in zip(window, self.grid.shape, strict=True)
        )
        theirs, levels = self._interfaces[:, rows[:, None], columns].astype(float), self._levels[np.ix_(rows, columns)]
        ours = self.grid.layers.interfaces[:, None, None] * self.grid.depth[np.ix_(rows, columns)]
        known, wanted = ((faces[1:] + faces[:-1]) / 2 for faces in (theirs, ours))
        given, inner = self._source.read(record, window), slice(1, -1)

        def between(values: Floats, one: tuple[slice, slice], other: tuple[slice, slice]) -> Floats:
            at, to = ((part[:, *one] + part[:, *other]) / 2 for part in (known, wanted))
            return _interpolated(values, at, to, np.minimum(levels[one], levels[other]))

        before, after, own, diffusivity = slice(-1), slice(1, None), (inner, inner), given.vertical_diffusivity
        if diffusivity is not None:
            diffusivity = _interpolated(diffusivity, theirs[1:, *own], ours[1:, *own], levels[own] - 1)
        return OceanRecord(
            between(given.u, (inner, before), (inner, after)),
            between(given.v, (before, inner), (after, inner)),
            between(given.temperature, own, own),
            diffusivity,
            density=None if given.density is None else between(given.density, own, own),
        )


def _interpolated(values: Floats, known: Floats, wanted: Floats, levels: Ints) -> Floats:
    """Along the first axis, and held beyond each column's first and last wet level."""
    last, found = np.maximum(levels - 1, 0), np.empty(wanted.shape)
    for layer, depth in enumerate(wanted):
        below = np.minimum((known < depth).sum(axis=0), last)
        (low, deep), (high, shallow) = (
            [np.take_along_axis(part, at[None], 0)[0] for part in (values, known)]
            for at in (below, np.maximum(below - 1, 0))
        )
        found[layer] = high + (low - high) * np.clip((depth - shallow) / np.maximum(deep - shallow, 1e-30), 0, 1)
    return found
