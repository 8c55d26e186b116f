"""The SINAD of a tone, in a file or on a sound input."""
