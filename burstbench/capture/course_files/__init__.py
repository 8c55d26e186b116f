"""The logs that are brought to a recording afterwards: marks from a CSV file, and GPX tracks."""
