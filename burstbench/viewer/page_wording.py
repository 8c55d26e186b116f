"""Warnings for the page: where it has a button for a remedy, that replaces the command's flag."""

from burstbench.analysis.grouping_doubts import MAY_BE_ONE, MAY_BE_TWO

# A part of the warning, the start of its remedy, and what the page says instead.
_REMEDIES = (
    ("Left out:", "--emitter picks", 'To hear another, select it and press "The device".'),
    (MAY_BE_ONE, "If so, give --bursts", 'If so, select it and press "Join".'),
    (MAY_BE_TWO, "If so, give --bursts", 'If so, mark the other\'s bursts "Not the device".'),
)


def with_buttons(warning: str) -> str:
    for kind, flag, button in _REMEDIES:
        if kind in warning and flag in warning:
            return warning.partition(flag)[0] + button
    return warning
