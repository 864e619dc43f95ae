"""What every package builds on: errors, parameters and compiled kernels."""
