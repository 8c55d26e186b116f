"""Audio files and sound cards."""
