"""The cabled bench: an SDR transmits into a real radio, and a sound card records its audio."""
