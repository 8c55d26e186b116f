"""Results made visible. Nothing here computes a figure."""
