"""The cases of `benchmarks.detector_score`, and how each is judged."""
