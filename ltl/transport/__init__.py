"""Advection, mixing and sinking of tracers."""
