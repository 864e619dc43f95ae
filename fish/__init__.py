"""Upper trophic levels: fish through their whole life cycle."""
