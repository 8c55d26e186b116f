"""What a recording, a survey or an analyser trace shows of the emissions."""
