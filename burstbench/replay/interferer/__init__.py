"""The interferer: its bursts from a recording or a device file, their timing, and their IQ."""
