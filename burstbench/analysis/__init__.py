"""What is in a recording: bursts, levels, duty and timing."""
