"""The field-test log of a recording: clock time, marks, and the positions of both ends."""
