"""Sharing studies: path loss, antenna patterns, separation distance and Monte Carlo."""
