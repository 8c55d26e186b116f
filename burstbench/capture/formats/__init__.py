"""IQ file formats: one module for each, and the parts that they share."""
