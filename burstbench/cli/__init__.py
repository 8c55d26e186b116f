"""The command line: a thin module for each command, with heavy imports put off until it runs."""
