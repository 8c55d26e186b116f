"""Blocking: the interference that stops a key fob's or sensor's own receiver."""
