"""The twin: a device model fitted to a recording. It gives a D/U where that has only a bound."""
