__version__ = "0.2.0"
RESULT_SCHEMA = 1
