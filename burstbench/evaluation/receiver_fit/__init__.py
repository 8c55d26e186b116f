"""A receiver file from a radio on the bench: its figures, the fit, and a check of the model."""
