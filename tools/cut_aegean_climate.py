"""Cut what the North Aegean's spec for Veros needs out of public NOAA data; configs/data/README.md says where from.

python -m tools.cut_aegean_climate FERRET_DATA_FOLDER configs/data [ETOPO1_0.1.grd]
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr

SOUTH = 37.4
OPEN_SEA, LEVANTINE = 25, 37.5  # degrees east of COADS's boxes in mid-sea; degrees north of Levitus's with no plume
LEE_OF_ANATOLIA = {24.0: 1.4, 26.2: 0.1}  # our choice: a factor on the mean wind, by longitude, to give it a curl
MONTHS = {"month": ("month", np.arange(1, 13, dtype="i4"), {"long_name": "month of the year"})}


def axes(lon: xr.DataArray, lat: xr.DataArray) -> dict[str, tuple]:
    return {
        "lon": ("lon", lon.values.round(6), {"units": "degrees_east", "standard_name": "longitude"}),
        "lat": ("lat", lat.values.round(6), {"units": "degrees_north", "standard_name": "latitude"}),
    }


def relief(path: Path) -> xr.Dataset:
    height = xr.load_dataset(path).z.sel(lon=slice(22.25, 27.15), lat=slice(SOUTH - 0.05, 41.35))
    fields = {"elevation": (("lat", "lon"), height.values, {"units": "m"})}
    return xr.Dataset(fields, axes(height.lon, height.lat), {"credit": "NOAA: ETOPO1 (Amante and Eakins 2009)"})


def weather(ferret: Path) -> xr.Dataset:
    """The winds are those of the boxes in mid-sea: their neighbours' ships were in sheltered gulfs."""
    boxes = xr.load_dataset(ferret / "coads_climatology.cdf", decode_times=False).sel(COADSY=[37, 39, 41])
    lon = np.arange(22.4, 27.01, 0.2).round(1)
    coads = boxes.sel(COADSX=[23, 25, 27]).interp(COADSX=lon.clip(23, 27)).assign_coords(COADSX=lon)
    curl = np.interp(lon, list(LEE_OF_ANATOLIA), list(LEE_OF_ANATOLIA.values()))
    for name, factor in {"UWND": curl, "VWND": curl, "WSPD": np.ones(len(lon))}.items():
        coads[name] = coads[name].copy(data=boxes[name].sel(COADSX=[OPEN_SEA]).values * factor)
    kept = {
        "eastward_wind": ("UWND", "m s-1"),
        "northward_wind": ("VWND", "m s-1"),
        "wind_speed": ("WSPD", "m s-1"),
        "air_temperature": ("AIRT", "degC"),
        "specific_humidity": ("SPEH", "g kg-1"),
    }
    fields = {
        name: (("month", "lat", "lon"), coads[own].values.astype("f4"), {"units": unit, "standard_name": name})
        for name, (own, unit) in kept.items()
    }
    changed = "Not COADS as it is: the winds are those at 25 E, and the mean wind is weakened toward the east."
    return xr.Dataset(fields, MONTHS | axes(coads.COADSX, coads.COADSY), {"credit": "NOAA: COADS", "comment": changed})


def water(ferret: Path) -> xr.Dataset:
    """Levitus's annual means, with the World Ocean Atlas's seasons along 24.5 E added to the temperature."""
    annual = xr.load_dataset(ferret / "levitus_climatology.cdf", decode_times=False)
    annual = annual.sel(XAXLEVITR=slice(22, 27), YAXLEVITR=slice(37, 42), ZAXLEVITR=slice(0, 400))
    atlas = xr.load_dataset(ferret / "ocean_atlas_subset.nc", decode_times=False).TEMP
    atlas = atlas.sel(XAX_SUBSET=24.5, YAX_SUBSET=[36.5, 38.5, 40.5], drop=True)
    seasons = (atlas - atlas.mean("TIME")).fillna(0.0)
    seasons = seasons.interp(ZAXLEVIT19=annual.ZAXLEVITR, YAX_SUBSET=annual.YAXLEVITR.clip(max=40.5))
    temperature = (seasons + annual.TEMP).transpose("TIME", ...).values.astype("f4")
    # What enters from the south has yet to meet the plume, which Levitus's smoothing spreads over the sponge.
    salinity = annual.SALT.copy()
    salinity.loc[{"YAXLEVITR": LEVANTINE + 1}] = annual.SALT.sel(YAXLEVITR=LEVANTINE).to_pandas().ffill().values
    fields = {
        "temperature": (("month", "depth", "lat", "lon"), temperature, {"units": "degC"}),
        "salinity": (("depth", "lat", "lon"), salinity.values, {"units": "1e-3"}),
    }
    depth = {"depth": ("depth", annual.ZAXLEVITR.values, {"units": "m", "positive": "down"})}
    credit = {
        "credit": "NOAA: Levitus (1982), World Ocean Atlas",
        "comment": "The salinity at 38.5 N is that of 37.5 N.",
    }
    return xr.Dataset(fields, MONTHS | depth | axes(annual.XAXLEVITR, annual.YAXLEVITR), credit)


if __name__ == "__main__":
    ferret, folder, *relief_file = map(Path, sys.argv[1:])
    cuts = {"weather": weather(ferret), "water": water(ferret)}
    if relief_file:
        cuts["relief"] = relief(relief_file[0])
    for name, cut in cuts.items():
        cut.to_netcdf(folder / f"aegean-{name}.nc", format="NETCDF3_CLASSIC")
