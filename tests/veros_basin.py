"""A small basin for Veros: its relief, its water, and weather as ERA5 delivers it."""

import numpy as np
import xarray as xr

EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}
LON, LAT = np.arange(-3.6, -1.55, 0.1).round(1), np.arange(39.2, 41.25, 0.1).round(1)
SUNLIGHT, SKY, RAIN = 200.0, 330.0, 2e-3  # W m-2, W m-2, m an hour
SPEC = """
time = { start = 2020-02-27, end = 2020-03-02, step_minutes = 30 }
output.mean_days = 1
sponge = { sides = ["south"], cells = 2 }
weather.files = ["era5.nc"]
water.temperature = { files = ["water.nc"], name = "t" }
water.salinity = { files = ["water.nc"], name = "s" }

[grid]
relief_file = "relief.nc"
west = -3.1
east = -2.1
south = 40.0
north = 40.7
layers = 6
deepest = 120

[straits.narrows]
lon = -2.15
lat = 40.3
side = "east"
inflow = 20000
outflow = 15000
salinity = 30
temperature = 12
"""


def era5(hours=range(0, 96, 3)):
    """The wind turns once, and is stronger to the north. Latitudes fall, and longitudes run to 360."""
    hour, lat, lon = np.meshgrid(hours, np.arange(41.25, 39.2, -0.25), np.arange(356.25, 358.6, 0.25), indexing="ij")
    speed, angle = 8 + 4 * (lat - 40), 2 * np.pi * hour / 96
    fields = {
        "u10": (speed * np.cos(angle), "m s**-1"),
        "v10": (speed * np.sin(angle), "m s**-1"),
        "t2m": (283.15 + (lon - 357), "K"),
        "d2m": (278.15 + 0 * lon, "K"),
        "ssrd": (3600 * SUNLIGHT * (1 - np.cos(2 * np.pi * hour / 24)), "J m**-2"),
        "strd": (3600 * SKY + 0 * lon, "J m**-2"),
        "tp": (RAIN * (hour < 48), "m"),
    }
    times = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian", "standard_name": "time"}
    first = np.datetime64("2020-02-27", "s").astype(int)
    return xr.Dataset(
        {name: (("valid_time", "latitude", "longitude"), one, {"units": unit}) for name, (one, unit) in fields.items()},
        {
            "valid_time": ("valid_time", first + 3600 * hour[:, 0, 0], times),
            "latitude": ("latitude", lat[0, :, 0], NORTH),
            "longitude": ("longitude", lon[0, 0], EAST),
        },
    )


def write_basin(folder):
    """A shelf in the north-west, an island, and water that differs in every direction. Returns the spec."""
    axes = {"lon": ("lon", LON, EAST), "lat": ("lat", LAT, NORTH)}
    lon, lat = np.meshgrid(LON, LAT)
    elevation = np.where((lon < -2.75) & (lat > 40.45), -45.0, -200.0)
    elevation[(lon == -2.5) & (lat == 40.5)] = 10
    xr.Dataset({"z": (("lat", "lon"), elevation, {"units": "m"})}, axes).to_netcdf(folder / "relief.nc")
    depth, dimensions = np.array([0.0, 40, 150]), ("depth", "lat", "lon")
    temperature = 18 - 0.04 * depth[:, None, None] + 0.5 * (lon + 3) - 0.3 * (lat - 40)
    fields = {
        "t": (dimensions, temperature, {"units": "degC"}),
        "s": (dimensions, 0 * temperature + 37, {"units": "1e-3"}),
    }
    axes["depth"] = "depth", depth, {"units": "m", "positive": "down"}
    xr.Dataset(fields, axes).to_netcdf(folder / "water.nc")
    era5().to_netcdf(folder / "era5.nc")
    (folder / "basin.toml").write_text(SPEC)
    return folder / "basin.toml"
