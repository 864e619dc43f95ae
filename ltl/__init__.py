"""Lower trophic levels: plankton models, light, transport, loads and the seabed."""
