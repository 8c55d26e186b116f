"""The log of a day at the test course: clock time, marks, and the positions of both ends."""
