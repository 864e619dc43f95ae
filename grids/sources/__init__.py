"""Ocean sources: the North Aegean, a water column and NetCDF files."""
