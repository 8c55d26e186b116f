"""Live capture: a radio as an IQ source, and the SigMF recorder."""
