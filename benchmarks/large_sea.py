"""A made-up sea as ROMS writes it: a shelf with a wavy coast, eddies and a thermocline."""

from pathlib import Path

import netCDF4
import numpy as np

CRITICAL_DEPTH = 20.0  # m


def write_sea(path: Path, columns: int = 400, rows: int = 300, layers: int = 30, records: int = 3) -> Path:
    """Daily records from 1 June, on cells of about 2 km."""
    j, i = np.indices((rows, columns))
    offshore = 1 - j / rows - 0.1 - 0.05 * np.sin(12 * i / columns)
    depth, is_wet = 15 + 900 * np.maximum(offshore, 0) ** 2, offshore > 0
    s_w = np.linspace(-1, 0, layers + 1)
    s_rho = (s_w[1:] + s_w[:-1]) / 2
    z = -depth * (CRITICAL_DEPTH * s_rho[:, None, None] + depth * s_rho[:, None, None] ** 3) / (CRITICAL_DEPTH + depth)
    rho = ("eta_rho", "xi_rho")
    constants = {
        "lon_rho": (rho, 18 + 0.024 * i),
        "lat_rho": (rho, 37 + 0.018 * j),
        "pm": (rho, 1 / 2050),
        "pn": (rho, 1 / 2000),
        "angle": (rho, 0),
        "h": (rho, depth),
        "mask_rho": (rho, is_wet),
        "s_rho": (("s_rho",), s_rho),
        "s_w": (("s_w",), s_w),
        "Cs_r": (("s_rho",), s_rho**3),
        "Cs_w": (("s_w",), s_w**3),
        "hc": ((), CRITICAL_DEPTH),
        "Vtransform": ((), 2),
    }
    sizes = {"ocean_time": None, "s_rho": layers, "s_w": layers + 1, "eta_rho": rows, "xi_rho": columns}
    with netCDF4.Dataset(path, "w") as file:
        for name, size in (sizes | {"xi_u": columns - 1, "eta_v": rows - 1}).items():
            file.createDimension(name, size)
        for name, (dimensions, values) in constants.items():
            file.createVariable(name, "f8", dimensions)[...] = values
        file.createVariable("ocean_time", "f8", ("ocean_time",)).units = "days since 2004-06-01"
        places = {"u": ("eta_rho", "xi_u"), "v": ("eta_v", "xi_rho"), "temp": rho}
        for name, place in places.items():
            variable = file.createVariable(name, "f4", ("ocean_time", "s_rho", *place))
            variable.units = "Celsius" if name == "temp" else "meter second-1"
        for record in range(records):
            x, y, fading = i / 15 + record / 9, j / 15, np.exp(-z / 150) * is_wet
            file["ocean_time"][record] = record
            file["u"][record] = (0.15 * np.sin(x) * np.cos(y) * fading)[:, :, :-1]
            file["v"][record] = (-0.15 * np.cos(x) * np.sin(y) * fading)[:, :-1]
            file["temp"][record] = 14 + (8 + np.sin(x) * np.sin(y)) * np.exp(-z / 40)
    return path
