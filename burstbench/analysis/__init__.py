"""Analysis of a recording: bursts, emitters, levels, duty cycle and timing."""
