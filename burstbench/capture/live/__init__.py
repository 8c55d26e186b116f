"""A radio as a Source, and the recorder that keeps its samples."""
