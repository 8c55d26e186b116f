"""From levels to distances and probabilities: propagation, antennas, Monte Carlo, studies."""
