"""Spectrum analysers' trace files."""
