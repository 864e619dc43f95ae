"""Populations of super-individuals on the grid."""
