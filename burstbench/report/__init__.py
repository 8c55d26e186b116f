"""Output of results: terminal, HTML, JSON, CSV and plots. Nothing here measures anything."""
