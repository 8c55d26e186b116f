"""How the interferer sounds: the estimated listening grade."""
