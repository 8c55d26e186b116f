"""The drivers of real radios, behind one Radio interface."""
