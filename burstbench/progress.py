"""The progress callback of long jobs."""

from collections.abc import Callable

Progress = Callable[[str, float, float | None], None]
"""Called with a stage's name, the work done, and the total if it is known."""


def no_progress(stage: str, done: float, total: float | None) -> None:
    """The default callback, which shows nothing."""


def with_stage_suffix(progress: Progress, suffix: str) -> Progress:
    """A callback that appends `suffix` to each stage's name."""
    return lambda stage, done, total: progress(stage + suffix, done, total)
