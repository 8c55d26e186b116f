"""Measures on receiver audio: SINAD, its weightings, and speech quality."""
