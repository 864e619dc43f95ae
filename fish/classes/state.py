"""What the kernels of class-structured populations work on, and how they book what happens."""

from typing import NamedTuple

from fish.population import MASS, NUMBER
from grids.core.arrays import Floats, Record, Records
from grids.core.compiled import inlined
from grids.core.elements import CARBON, MG_PER_MMOL_CARBON, NITROGEN, PHOSPHORUS, Waste

AMOUNT = NUMBER  # what a population is counted in: numbers, or else g
RESPIRED = 3
_AMMONIUM, _PHOSPHATE = Waste._fields.index("ammonium"), Waste._fields.index("phosphate")


class Classes(NamedTuple):
    """Per owned column, apart from the parameters."""

    kinds: Records
    transfers: Floats  # (to, from), per day
    conditions: Records
    stock: Floats  # (column, AMOUNT or MASS in g, kind)
    weights: Floats  # (column, 2, kind): g of one animal, as the mean of its class and at the end of it
    entered: Floats  # (column, kind), an amount
    losses: Floats  # (column, kind, cause, AMOUNT or MASS)
    turnover: Floats  # (column, 4): mmol of C, N and P eaten, and of C respired
    waste: Floats  # (column, 1, 8): Waste


@inlined
def eat(classes: Classes, column: int, carbon: float, nitrogen: float, phosphorus: float) -> None:
    """Book food: mg C, mmol N and mmol P."""
    classes.turnover[column, CARBON] += carbon / MG_PER_MMOL_CARBON
    classes.turnover[column, NITROGEN] += nitrogen
    classes.turnover[column, PHOSPHORUS] += phosphorus


@inlined
def release(classes: Classes, column: int, carbon: float, nitrogen: float, phosphorus: float) -> None:
    """All waste is respired, and returns at once as ammonium and phosphate (Monvoisin 1999)."""
    classes.turnover[column, RESPIRED] += carbon / MG_PER_MMOL_CARBON
    classes.waste[column, 0, _AMMONIUM] += nitrogen
    classes.waste[column, 0, _PHOSPHATE] += phosphorus


@inlined
def tissue(mass: float, kind: Record) -> tuple[float, float, float]:
    """The mg C, mmol N and mmol P in so many g."""
    carbon = mass * kind.carbon
    return carbon, carbon * kind.nitrogen_quota, carbon * kind.phosphorus_quota


@inlined
def book_loss(classes: Classes, column: int, kind: int, cause: int, amount: float, mass: float) -> None:
    classes.losses[column, kind, cause, AMOUNT] += amount
    classes.losses[column, kind, cause, MASS] += mass
