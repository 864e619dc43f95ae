"""Stopping and starting: checkpoints, states to start from, and signals."""
