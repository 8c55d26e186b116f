"""TOML presets, the types that they fill, and their one loader."""
