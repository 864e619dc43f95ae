"""Fit parameters to observations."""
