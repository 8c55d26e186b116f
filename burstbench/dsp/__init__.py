"""Arrays in, arrays out. No I/O, and nothing that knows of files, radios or results."""
