"""Populations as numbers or biomass by class and column, for where there is too little data for individuals."""
