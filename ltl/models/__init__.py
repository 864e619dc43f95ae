"""Plankton models: local rates that never see the grid."""
