"""Each burst's clock time, mark and distance, from the log kept at the course."""
