"""Stopping and starting: checkpoints, states to start from, signals and rebalancing."""
