"""Required D/U (protection ratio), speech lost by a transmission, and squelch opening."""
