"""A species of super-individuals: its parameters, its stages, and where it starts."""
