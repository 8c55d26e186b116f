"""The interferer: its bursts, their timing, and how they reach one frequency."""
