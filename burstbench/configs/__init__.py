"""TOML presets, the types that they fill, and their one loader."""

from pathlib import Path


def preset_names(folder: str) -> list[str]:
    """Here, and not with the loader, so that `--help` can list them without importing it."""
    return sorted(path.stem for path in (Path(__file__).parent / folder).glob("*.toml"))
