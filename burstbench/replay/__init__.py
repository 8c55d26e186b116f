"""A wanted signal and an interferer go through a Link, and give what the victim gets."""
