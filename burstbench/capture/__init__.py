"""Where IQ and sound come from and go: the Source seam, and the scan that reads one."""
