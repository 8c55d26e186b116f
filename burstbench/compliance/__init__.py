"""Whether a transmitter meets a rule."""
