"""Means over parts of the sea, from a run's files."""

import numpy as np
import xarray as xr

from grids.regions import Region


def in_region(data: xr.Dataset, region: Region) -> xr.DataArray:
    """Which columns have their centre in a region."""
    lat, lon = xr.broadcast(data.lat, data.lon)
    return lat.copy(data=region.contains(lon.values, lat.values)).drop_attrs()


def volume_between(plankton: xr.Dataset, top: float = 0.0, bottom: float = np.inf) -> xr.DataArray:
    """The m3 of each cell that lie between two depths; 0 on land."""
    middle, half = plankton.cell_depth, plankton.cell_thickness / 2
    return (((middle + half).clip(top, bottom) - (middle - half).clip(top, bottom)) * plankton.cell_area).fillna(0)


def weighted_mean(field: xr.DataArray, weights: xr.DataArray) -> xr.DataArray:
    """The mean over the dimensions of the weights, such as volumes. It is NaN where they are all zero."""
    return field.weighted(weights).mean(list(weights.dims))
