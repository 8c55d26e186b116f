"""Replay of a wanted signal and an interferer into a modelled or real victim receiver."""
