"""What bursts did to a real radio's audio in the field."""
