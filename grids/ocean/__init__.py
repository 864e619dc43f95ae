"""The one path from any ocean source to fluxes that conserve volume."""
