"""Measurements of harm: required D/U, merit, blocking, SINAD, twins and listening tests."""
