"""A run's ocean at each step: any source's records as fluxes that conserve volume, and given fields in its cells."""
