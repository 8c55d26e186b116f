"""All that `view` computes. Its page only shows it."""
