"""Where a View or a result goes: the terminal, HTML, JSON, CSV and figures."""
