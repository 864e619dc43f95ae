"""Cut the North Aegean out of four public NOAA data sets; configs/data/README.md says where to get them.

python tools/cut_north_aegean.py ETOPO1_0.1.grd FERRET_DATA_FOLDER configs/data/north-aegean.nc
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr


def cut(relief_file: Path, ferret: Path) -> xr.Dataset:
    """Relief, monthly temperature profiles, and monthly sea-surface temperature and winds."""
    relief = xr.load_dataset(relief_file).z.sel(lon=slice(22.25, 27.15), lat=slice(38.65, 41.35))
    atlas = xr.load_dataset(ferret / "ocean_atlas_subset.nc", decode_times=False).TEMP
    atlas = atlas.sel(XAX_SUBSET=24.5, YAX_SUBSET=[38.5, 40.5], ZAXLEVIT19=slice(0, 250))
    coads = xr.load_dataset(ferret / "coads_climatology.cdf", decode_times=False)
    coads = coads.sel(COADSX=[23, 25, 27], COADSY=[39, 41])
    surface = ("month", "surface_lat", "surface_lon")
    return xr.Dataset(
        {
            "elevation": (("lat", "lon"), relief.values, {"units": "m", "source": "ETOPO1"}),
            "temperature": (
                ("month", "depth", "profile_lat"),
                atlas.values,
                {"units": "degC", "source": "World Ocean Atlas, along 24.5 E"},
            ),
            "surface_temperature": (surface, coads.SST.values, {"units": "degC", "source": "COADS"}),
            "wind_speed": (surface, coads.WSPD.values, {"units": "m s-1", "source": "COADS"}),
            "eastward_wind": (surface, coads.UWND.values, {"units": "m s-1", "source": "COADS"}),
            "northward_wind": (surface, coads.VWND.values, {"units": "m s-1", "source": "COADS"}),
        },
        coords={
            "lon": ("lon", relief.lon.values.round(6), {"units": "degrees_east"}),
            "lat": ("lat", relief.lat.values.round(6), {"units": "degrees_north"}),
            "month": np.arange(1, 13),
            "depth": ("depth", atlas.ZAXLEVIT19.values, {"units": "m", "positive": "down"}),
            "profile_lat": ("profile_lat", atlas.YAX_SUBSET.values, {"units": "degrees_north"}),
            "surface_lon": ("surface_lon", coads.COADSX.values, {"units": "degrees_east"}),
            "surface_lat": ("surface_lat", coads.COADSY.values, {"units": "degrees_north"}),
        },
        attrs={
            "title": "North Aegean relief, temperature and winds",
            "credit": "NOAA: ETOPO1 (Amante and Eakins 2009), World Ocean Atlas, COADS",
        },
    )


if __name__ == "__main__":
    relief_file, ferret, target = map(Path, sys.argv[1:])
    cut(relief_file, ferret).to_netcdf(target, format="NETCDF3_CLASSIC")
