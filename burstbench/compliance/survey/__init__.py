"""Stepping a radio across the range in which a rule limits emissions."""
