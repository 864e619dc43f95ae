"""What to look for in a file, and what ocean models call it."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

# Standard names that show a variable to be something else than its short name suggests.
_OTHER_THINGS = re.compile(r".*(air_|wind|sea_ice|cell_thickness|mixed_layer|sea_surface_height).*")
_OF_FACES = re.compile(r"e3[uvwf].*")  # NEMO calls these cell_thickness too


class Listing(NamedTuple):
    """What is known of a variable without reading it."""

    path: Path
    standard_name: str
    dimensions: int  # those longer than one


def listings_of(path: Path, dataset: xr.Dataset) -> dict[str, Listing]:
    """A file's variables, by name."""
    return {
        str(name): Listing(path, str(one.attrs.get("standard_name", "")), sum(size > 1 for size in one.shape))
        for name, one in dataset.variables.items()
    }


@dataclass(frozen=True)
class Quantity:
    """Something to look for: by the names that models give it, in lower case, or by CF standard name."""

    description: str
    names: tuple[str, ...]
    standard_names: tuple[str, ...] = ()
    limits: tuple[float, float] = (-900.0, np.inf)  # in its records, what lies beyond is a fill value such as -999
    can_be_zero: bool = False  # as a concentration can, so that a zero need not be land
    has_variants: bool = False  # that share its standard name, as u has on faces and centres; `names` then rank them
    is_named: bool = False  # by the user

    def named(self, name: str) -> "Quantity":
        """The same under the user's name for it, if one is given."""
        return replace(self, names=(name.lower(),), standard_names=(), is_named=True) if name else self

    def find(self, listings: dict[str, Listing], least_dimensions: int = 2) -> str | None:
        """The variable that holds it, if any. Of several: most dimensions, its standard name, the order of `names`."""

        def rank(name: str) -> tuple[int, bool, int]:
            order = self.names.index(name.lower()) if name.lower() in self.names else len(self.names)
            is_stated = listings[name].standard_name in self.standard_names
            return -min(listings[name].dimensions, 3), not (is_stated or self.has_variants), order

        found = (name for name, listing in listings.items() if listing.dimensions >= least_dimensions)
        return min((name for name in found if self._is_in(name, listings[name])), key=rank, default=None)

    def _is_in(self, name: str, listing: Listing) -> bool:
        is_other = not self.is_named and _OTHER_THINGS.fullmatch(listing.standard_name)
        is_stated = listing.standard_name in self.standard_names and not _OF_FACES.fullmatch(name.lower())
        return is_stated or (name.lower() in self.names and not is_other)


def _quantity(
    description: str,
    names: str,
    standard_names: str = "",
    limits: tuple[float, float] = (-900, 900),
    has_variants: bool = False,
) -> Quantity:
    return Quantity(description, tuple(names.split()), tuple(standard_names.split()), limits, has_variants=has_variants)


U = _quantity(
    "eastward or x current",
    "u uo uoce vozocrtx uz water_u u_eastward uvel",
    "eastward_sea_water_velocity sea_water_x_velocity x_sea_water_velocity sea_water_x_velocity_at_u_location "
    "baroclinic_eastward_sea_water_velocity",
    has_variants=True,
)
V = _quantity(
    "northward or y current",
    "v vo voce vomecrty vz water_v v_northward vvel",
    "northward_sea_water_velocity sea_water_y_velocity y_sea_water_velocity sea_water_y_velocity_at_v_location "
    "baroclinic_northward_sea_water_velocity",
    has_variants=True,
)
TEMPERATURE = _quantity(
    "temperature",
    "temp thetao toce votemper water_temp temperature thetao_con toce_con bigthetao theta t",
    "sea_water_potential_temperature sea_water_temperature sea_water_conservative_temperature",
    (-90, 900),
    has_variants=True,
)
SALINITY = _quantity(
    "salinity",
    "salt so soce vosaline salinity so_abs soce_abs s",
    "sea_water_salinity sea_water_practical_salinity sea_water_absolute_salinity",
    (-9, 900),
    has_variants=True,
)
DIFFUSIVITY = _quantity(
    "vertical diffusivity",
    "akt aks avt votkeavt difvho kh kzm kd_heat kd_interface kppdifft ggl90kr",
    "ocean_vertical_heat_diffusivity ocean_vertical_tracer_diffusivity ocean_vertical_salt_diffusivity "
    "ocean_vertical_diffusivity",
    has_variants=True,
)

LON = _quantity("longitude", "glamt lon_rho east_e geolon geolon_t xc")
LAT = _quantity("latitude", "gphit lat_rho north_e geolat geolat_t yc")
EASTING, NORTHING = _quantity("x", "x_rho east_e"), _quantity("y", "y_rho north_e")
CELL_SIZES = _quantity("cell size along x", "e1t pm dxt dxf dx"), _quantity("cell size along y", "e2t pn dyt dyf dy")
SEA_MASK = _quantity("mask", "tmask mask_rho fsm hfacc maskc wet mask sea_mask tmaskutil top_level", "sea_binary_mask")
LAND_MASK = _quantity("land mask", "land_mask", "land_binary_mask")
STRAITS = _quantity("side of the cell through which a strait passes", "gavros_strait")  # 0, or 1 + one of SIDES
WET_LEVELS = _quantity("number of wet levels", "bottom_level mbathy")
THICKNESS = _quantity("cell thickness", "e3t_0 e3t_ps e3t thkcello h", "cell_thickness", has_variants=True)
BATHYMETRY = _quantity(
    "bathymetry",
    "h deptho h0 bathymetry bathy depth_ocean ht depth",
    "sea_floor_depth_below_geoid sea_floor_depth_below_sea_surface sea_floor_depth_below_sea_level sea_floor_depth "
    "sea_floor_depth_below_mean_sea_level model_sea_floor_depth_below_geoid",
)


def _nutrient(name: str, others: str) -> Quantity:
    standard = f"mole_concentration_of_{name}_in_sea_water moles_of_{name}_per_unit_mass_in_sea_water"
    return _quantity(name, f"{name} {others}", standard, (-900, np.inf))


def _plankton(name: str, others: str = "") -> Quantity:
    forms = (
        "mole_concentration_of_{}_expressed_as_{}_in_sea_water",
        "mass_concentration_of_{}_expressed_as_{}_in_sea_water",
    )
    standard = " ".join(form.format(name, element) for form in forms for element in ("carbon", "nitrogen"))
    return _quantity(name, f"{name} {others}", standard, (-900, np.inf))


# As models and archives name what is in the water.
IN_WATER = {
    "nitrate": _nutrient("nitrate", "no3 n_an n3_n n3n ntra ntaw"),
    "ammonium": _nutrient("ammonium", "nh4 n4_n n4n amon"),
    "phosphate": _nutrient("phosphate", "po4 p_an n1_p n1p phos phow"),
    "silicate": _nutrient("silicate", "si sio3 sio4 sio2 i_an n5_s n5s sioh4 sil slca slcw"),
    "chlorophyll": _quantity(
        "chlorophyll",
        "chlorophyll chlor_a chl chla chl_a cphl chlorophyll_a chl_ocx",
        "mass_concentration_of_chlorophyll_a_in_sea_water mass_concentration_of_chlorophyll_in_sea_water "
        "mass_concentration_chlorophyll_concentration_in_sea_water concentration_of_chlorophyll_in_sea_water "
        "mass_concentration_of_phytoplankton_expressed_as_chlorophyll_in_sea_water",
    ),
    "temperature": _quantity(
        "temperature",
        "temperature temp thetao sst analysed_sst sea_surface_temperature t_an votemper water_temp",
        " ".join(TEMPERATURE.standard_names) + " sea_surface_temperature sea_surface_foundation_temperature "
        "sea_surface_subskin_temperature sea_surface_skin_temperature",
    ),
    "salinity": _quantity(
        "salinity",
        "salinity psal so salt sss s_an",
        "sea_water_salinity sea_water_practical_salinity sea_surface_salinity",
    ),
    "phytoplankton": _plankton("phytoplankton", "phyc"),
    "zooplankton": _plankton("zooplankton", "zooc"),
    "microzooplankton": _plankton("microzooplankton", "zmicro"),
    "mesozooplankton": _plankton("mesozooplankton", "zmeso"),
}
