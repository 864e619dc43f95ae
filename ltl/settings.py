"""The `plankton` table of the configuration."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from grids.core.parameters import CHOSEN, Monthly, MonthlyPositive, NonNegative, Positive, Section, parameter
from grids.core.users_code import CodeNames, is_code, one_of_or_code
from grids.files.gridded.settings import FieldFiles
from ltl.models.ersem_settings import ErsemSettings
from ltl.models.npzd import NpzdSettings
from ltl.models.prescribed import PrescribedSettings
from ltl.water import Water


class River(Section):
    """A river's load goes into the surface of the nearest coastal column. Its water is left out."""

    lon: float = parameter(..., "degrees east", "Longitude of the mouth", ge=-180, le=360)
    lat: float = parameter(..., "degrees north", "Latitude of the mouth", ge=-90, le=90)
    flow: float = parameter(..., "m3 s-1", "Mean flow", ge=0)
    flow_by_year: dict[Annotated[str, Field(pattern=r"^\d+$")], NonNegative] = parameter(
        {}, "m3 s-1", "Mean flow in the years that differ, such as {2003 = 322.0}"
    )
    season: Monthly = parameter([1.0] * 12, "1", "Relative flow, January to December, on any scale")
    nitrate: float = parameter(0.0, "mmol m-3", "Nitrate", ge=0)
    ammonium: float = parameter(0.0, "mmol m-3", "Ammonium", ge=0)
    phosphate: float = parameter(0.0, "mmol m-3", "Phosphate", ge=0)
    silicate: float = parameter(0.0, "mmol m-3", "Silicate", ge=0)

    @field_validator("season")
    @classmethod
    def _flows_some_time(cls, season: list[float]) -> list[float]:
        if not any(season):
            raise ValueError("some month must be above 0; for a dry river set `flow` to 0")
        return season


class Atmosphere(Section):
    """Nutrients that fall on the whole sea."""

    nitrate: float = parameter(0.0, "mmol m-2 yr-1", "Deposition of nitrate", ge=0)
    ammonium: float = parameter(0.0, "mmol m-2 yr-1", "Deposition of ammonium", ge=0)
    phosphate: float = parameter(0.0, "mmol m-2 yr-1", "Deposition of phosphate", ge=0)


class SeabedSettings(Section):
    """What sinks to the seabed waits there in one pool."""

    remineralisation: float = parameter(0.05, "d-1", "Rate at which it leaves the pool", source=CHOSEN, ge=0)
    buried_share: float = parameter(0.0, "1", "Share that is buried instead of returned", source=CHOSEN, ge=0, le=1)


class LightSettings(Section):
    """Light under water. Plankton and detritus add their own shade."""

    par_share: float = parameter(0.5, "1", "Share of sunlight that plants can use", source="Blackford 2004", ge=0, le=1)
    water_attenuation: Positive | MonthlyPositive = parameter(
        0.04, "m-1", "Attenuation by the water; one value, or January to December", source="Blackford 2004"
    )
    attenuation_map: FieldFiles | None = parameter(
        None, "m-1", "A map of it, in place of `water_attenuation`, `turbidity` and `silt`"
    )
    turbidity: float = parameter(
        0.0, "1", "Shallow water attenuates more: by this over the seabed's depth", source=CHOSEN, ge=0, le=100
    )
    silt: float = parameter(0.0, "mg m-3", "Silt, which attenuates 4e-5 m2 per mg", source=CHOSEN, ge=0)
    acclimation_days: float = parameter(
        0.0,
        "d",
        "Cells acclimate to the light of the depths that they mix through in this time",
        source=CHOSEN,
        ge=0,
        le=100,
    )


class SupplySettings(Section):
    """The nutrients that currents would bring to a sea of one column."""

    relaxation_days: float = parameter(
        0.0, "d", "Time in which deep nutrients return to those of `plankton.initial`; 0, never", source=CHOSEN, ge=0
    )
    below: float = parameter(200.0, "m", "They do so below this depth", source=CHOSEN, ge=0)
    replaces_buried: bool = parameter(False, "", "Bring back the nutrients that are buried, evenly at all depths")
    replay_file: str = parameter("", "", "The budget.nc of a run whose supply to repeat; a study sets it")

    @property
    def is_on(self) -> bool:
        return bool(self.relaxation_days or self.replaces_buried or self.replay_file)


_GENERIC_SEA = Water(
    depths=[0, 50, 100, 200, 400],
    nitrate=[0.5, 0.8, 1.5, 3.0, 4.0],
    ammonium=[0.05],
    phosphate=[0.03, 0.04, 0.07, 0.13, 0.17],
    silicate=[1.5, 1.8, 2.5, 4.0, 6.0],
    phytoplankton=[12, 12, 4, 0.1, 0.01],
    bacteria=[6, 6, 4, 1, 0.3],
    microzooplankton=[3, 3, 1, 0.1, 0.01],
    mesozooplankton=[4, 4, 2, 0.3, 0.03],
    detritus=[10, 10, 5, 2, 1],
    labile_carbon=[5, 5, 3, 1, 0.3],
    semilabile_carbon=[200, 200, 100, 30, 10],
    organic_nitrogen=[0.05, 0.05, 0.03, 0.01, 0],
    organic_phosphorus=[0.003, 0.003, 0.002, 0.001, 0],
)


class PlanktonSettings(Section):
    """The plankton model, the water it starts from, and what flows in."""

    model: Annotated[str, one_of_or_code("ersem", "npzd", "prescribed")] = parameter(
        "ersem", "", '"ersem", "npzd", "prescribed" for prey that is given, or your own, as in "my.py:build"'
    )
    processes: CodeNames = parameter([], "", 'Your own processes to add to it, as in ["oxygen.py:build"]')
    parameters: dict[str, Any] = parameter({}, "", "What your own model and processes are built with")
    initial: Water = parameter(_GENERIC_SEA, "", "The water at the start; by default a generic nutrient-poor sea")
    boundary: Water | None = parameter(None, "", "Water that enters from the open sea, where it differs from `initial`")
    strait: Water | None = parameter(
        None, "", "Water of a strait, or of the boxes' river, where it differs from `boundary`"
    )
    rivers: dict[str, River] = parameter({}, "", "Rivers, by name")
    river_file: str = parameter("", "", "A CSV table of more rivers, relative to this file")
    atmosphere: Atmosphere = Atmosphere()
    seabed: SeabedSettings = SeabedSettings()
    light: LightSettings = LightSettings()
    supply: SupplySettings = SupplySettings()
    ersem: ErsemSettings = ErsemSettings()
    npzd: NpzdSettings = NpzdSettings()
    prescribed: PrescribedSettings = PrescribedSettings()
    river_load_factor: float = parameter(1.0, "1", "Factor on all the nutrients that rivers bring", ge=0, le=100)

    @model_validator(mode="after")
    def _own_code_is_used(self) -> Self:
        if self.processes and self.model == "prescribed":
            raise ValueError("prey that is prescribed has no rates to add `processes` to. Choose another `model`")
        if self.parameters and not (self.processes or is_code(self.model)):
            raise ValueError(
                f"`parameters` are for code of your own. Those of {self.model} are in plankton.{self.model}"
            )
        return self

    @model_validator(mode="after")
    def _fill_in_inflows(self) -> Self:
        usual = self.initial
        for name in ("boundary", "strait"):
            if water := getattr(self, name):
                usual = water.completed_from(usual)
                object.__setattr__(self, name, usual)  # the section is frozen once it is made
        return self
