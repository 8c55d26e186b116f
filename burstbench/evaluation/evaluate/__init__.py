"""`evaluate`: analysis, required D/U, merit and separation distance in one report."""
