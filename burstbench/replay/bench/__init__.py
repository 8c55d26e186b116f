"""The Link to a real radio on a cable."""
