"""The package's version, and the schema number of its JSON results."""

__version__ = "0.2.0"
RESULT_SCHEMA = 1
