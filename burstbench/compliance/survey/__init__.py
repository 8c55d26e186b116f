"""The spurious-emission survey: an SDR stepped across the range of a rule's emission masks."""
