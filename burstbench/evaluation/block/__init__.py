"""What stops a key fob or a sensor from being heard by its own receiver."""
