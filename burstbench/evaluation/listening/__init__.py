"""Subjective listening test: its clips, its ratings, and a merit mapping fitted to them."""
