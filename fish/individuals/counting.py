"""A census of super-individuals."""

import numpy as np

from fish.census import Census
from fish.individuals.school import homes
from fish.stages import EMBRYO, JUVENILE
from fish.traits import Traits
from grids.bilinear import Deposit, Squares, locate, scatter
from grids.core.arrays import Floats, Records
from grids.core.compiled import kernel
from grids.core.lanes import pack
from grids.mesh import Mesh


def census(mesh: Mesh, squares: Squares, school: Records, traits: Traits) -> Census:
    """Totals go to each super-individual's home column, and the maps use its bilinear weights."""
    shape = (mesh.owned, len(traits.kinds))
    slot = homes(squares, school) * shape[1] + school["kind"]

    def totals(values: Floats) -> Floats:
        return np.bincount(slot, values, shape[0] * shape[1]).astype(float).reshape(shape)

    deposit = Deposit(mesh, len(traits.species_names))
    _scatter_biomass_and_eggs(school, traits.kinds, squares, deposit.corner_totals)
    density = deposit.collect()[: mesh.owned] / mesh.columns["area"][: mesh.owned, None, None]
    number = school["number"]
    sums = (totals(number * school[name]) for name in ("weight", "buffer", "length"))
    mass, buffer, length = sums
    return Census(totals(np.ones(len(school))), totals(number), mass, buffer, length, density[..., 0], density[..., 1])


@kernel
def _scatter_biomass_and_eggs(school: Records, kinds: Records, squares: Squares, corner_totals: Floats) -> None:
    for fish in school:
        kind = kinds[fish.kind]
        amounts = (fish.number * fish.weight * (kind.stage >= JUVENILE), fish.number * (kind.stage == EMBRYO))
        scatter(corner_totals, kind.species, locate(squares, fish.x, fish.y), pack(amounts))
