"""What each kind of result shows: one module for each, which returns a View."""
