"""Web pages of the live monitor and the listening test, served on loopback by default."""
