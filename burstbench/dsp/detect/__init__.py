"""Burst detection: from IQ samples to measured bursts. detector.py lists the stages."""
