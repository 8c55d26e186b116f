"""Loads the list of victim receivers that one run compares."""

from collections.abc import Sequence

from burstbench.configs.receiver import DEFAULT_RECEIVER, AnyReceiver
from burstbench.replay.modes.table import ReceiverLike, load_receiver
from burstbench.units import require_between

MAX_RECEIVERS = 20


def load_receivers(given: ReceiverLike | Sequence[ReceiverLike]) -> tuple[AnyReceiver, ...]:
    """One, or a list in which a repeated one counts once. An empty list is the default."""
    listed = given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
    require_between("The number of receivers", len(listed), 0, MAX_RECEIVERS)
    return tuple(dict.fromkeys(load_receiver(one) for one in listed or [DEFAULT_RECEIVER]))
