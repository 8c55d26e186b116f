"""The twin: a device model fitted to a recording, for where that gives only bounds."""
