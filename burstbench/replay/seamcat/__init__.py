"""The hand-over to SEAMCAT: a device's emission mask, and a victim's rejection."""
