"""The pre-compliance check: a transmitter's measurements against a rule's limits."""
