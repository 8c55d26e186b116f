"""A device file fitted to a recording, which answers where that gives only bounds."""
