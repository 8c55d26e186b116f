"""A contact simulated over time: traffic, what its bursts do to a victim, and the tally."""
