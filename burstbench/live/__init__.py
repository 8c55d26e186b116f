"""Commands for a running radio: record, monitor and calibrate."""
