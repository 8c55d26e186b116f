"""From IQ samples to measured bursts."""
