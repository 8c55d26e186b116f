"""Merit: the estimated listening grade, from 5 to 1, of speech under interference."""
