"""Renderers: terminal text, HTML, JSON, CSV, PNG plots and SigMF annotations."""
