"""The monitor's and the listeners' pages, served on loopback."""
