"""Signal processing on arrays: no I/O, and nothing that knows of files, radios or results."""
