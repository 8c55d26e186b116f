"""Field measurement: SINAD dips in a real radio's audio, matched to recorded bursts."""
