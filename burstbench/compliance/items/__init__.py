"""One module for each kind of limit: power, band, timing, mask and carrier sense."""
