"""The 32 variables of `ersem`, and where each is in a cell's row."""

from grids.core.elements import NITROGEN, PHOSPHORUS, REDFIELD_N, SILICON
from ltl.model import Variable, carbon, nutrient
from ltl.models.ersem_settings import ErsemSettings

PHYTOPLANKTON = ("diatoms", "nanophytoplankton", "picophytoplankton", "large_phytoplankton")
ZOOPLANKTON = ("flagellates", "microzooplankton", "mesozooplankton")
FOODS = (*PHYTOPLANKTON, "bacteria", *ZOOPLANKTON)

# A pool with variable quotas is three variables in a row; these are the offsets from its carbon.
N, P = 1, 2


def _pool(name: str, description: str, shading: float = 0.0, sinking_group: int | None = None) -> list[Variable]:
    return [
        carbon(name, description, shading=shading, sinking_group=sinking_group),
        nutrient(f"{name}_nitrogen", f"{description}, nitrogen", NITROGEN, sinking_group=sinking_group),
        nutrient(f"{name}_phosphorus", f"{description}, phosphorus", PHOSPHORUS, sinking_group=sinking_group),
    ]


def variables(settings: ErsemSettings) -> list[Variable]:
    """The declarations, whose quotas depend on the settings."""

    def grazer(name: str, description: str) -> Variable:
        traits = getattr(settings, name)
        return carbon(name, description, traits.nitrogen_quota, traits.phosphorus_quota)

    return [
        nutrient("nitrate", "Nitrate", NITROGEN),
        nutrient("ammonium", "Ammonium", NITROGEN),
        nutrient("phosphate", "Phosphate", PHOSPHORUS),
        nutrient("silicate", "Silicate", SILICON),
        *_pool("diatoms", "Diatoms", 5e-4, sinking_group=0),
        nutrient("diatoms_silicon", "Diatoms, silicon", SILICON, sinking_group=0),
        *_pool("nanophytoplankton", "Nanophytoplankton", 4e-4),
        *_pool("picophytoplankton", "Picophytoplankton", 4e-4),
        *_pool("large_phytoplankton", "Large phytoplankton", 4e-4, sinking_group=1),
        carbon("bacteria", "Bacteria", REDFIELD_N, settings.bacteria.phosphorus_quota),
        grazer("flagellates", "Heterotrophic flagellates"),
        grazer("microzooplankton", "Microzooplankton"),
        grazer("mesozooplankton", "Mesozooplankton"),
        *_pool("small_detritus", "Small detritus", 1e-4, sinking_group=2),
        *_pool("large_detritus", "Large detritus", 1e-4, sinking_group=3),
        nutrient("detrital_silicon", "Large detritus, silicon", SILICON, sinking_group=3),
        *_pool("dissolved_organic", "Labile dissolved organic matter"),
        carbon("semilabile_organic", "Semi-labile dissolved organic matter"),
    ]


PLACE = {variable.name: place for place, variable in enumerate(variables(ErsemSettings()))}
NITRATE, AMMONIUM, PHOSPHATE, SILICATE = (PLACE[name] for name in ("nitrate", "ammonium", "phosphate", "silicate"))
DIATOMS, DIATOM_SILICA, BACTERIA = PLACE["diatoms"], PLACE["diatoms_silicon"], PLACE["bacteria"]
PICOPHYTOPLANKTON = PLACE["picophytoplankton"]
SMALL_DETRITUS, LARGE_DETRITUS = PLACE["small_detritus"], PLACE["large_detritus"]
DETRITAL_SILICA = PLACE["detrital_silicon"]
DISSOLVED, SEMILABILE = PLACE["dissolved_organic"], PLACE["semilabile_organic"]
