"""Speech lost per hour, from periodic devices that all arrive at one level."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from burstbench.configs.mapping import merit_with_harm
from burstbench.errors import InputError
from burstbench.sharing.contact.response import HarmCurve
from burstbench.sharing.contact.statistics import GRADES
from burstbench.sharing.contact.timeline import DeviceActivity, Timeline
from burstbench.sharing.contact.traffic import (
    CONTACT_S,
    STRETCHES_IN_CONTACT,
    DrawnTransmissions,
    Traffic,
    dense_rank,
    start_times,
)
from burstbench.units import significant

_MIN_CONTACTS, _MIN_TRANSMISSIONS = 2000, 4000  # A share is then good to about 0.01.
_MAX_CONTACTS, _MAX_BURSTS = 2e6, 3e5


@dataclass(frozen=True)
class HourlyHarm:
    """The speech lost in an hour, and the shares of it with a merit under 4 and 3."""

    speech_lost_s_per_hour: float | None
    share_under_grade_4: float | None = None
    """Of the 8 s stretches of speech, from 0 to 1. None for a receiver without a merit."""
    share_under_grade_3: float | None = None


def hourly_harm(
    traffic: Traffic,
    curve: HarmCurve,
    levels_db: Sequence[float],
    clean_merit: float | None,
    harm_exponent: float,
    seed: int,
) -> list[HourlyHarm]:
    """Simulates the traffic, and gives the harm in an hour.

    For each level on the curve's scale. Each device keeps its period, at a random phase.
    """
    each_contact = traffic.all_per_s * (CONTACT_S + traffic.span_s)
    affordable = _MAX_BURSTS / (each_contact * len(traffic.frames))
    if affordable < 1:
        raise InputError(
            f"These devices send over {_MAX_BURSTS / CONTACT_S:g} bursts a second. Give a longer "
            "--every, or a smaller --count."
        )
    enough = max(_MIN_CONTACTS, _MIN_TRANSMISSIONS / each_contact)
    present = np.full(int(min(enough, affordable, _MAX_CONTACTS)), int(traffic.devices))
    keys, start_s = start_times(traffic, present, int(traffic.devices), np.random.default_rng(seed))
    # Contacts without a transmission are left out, and the luck of the draw is divided out.
    contact, contacts = dense_rank(keys // int(traffic.devices)), len(keys) / each_contact
    top_db = max(levels_db)
    sent = DrawnTransmissions(contact, start_s, np.full(len(keys), top_db))
    timeline = Timeline([DeviceActivity(sent, traffic.frames, curve)], int(contact[-1]) + 1)

    def at(level_db: float) -> HourlyHarm:
        stretches = timeline.on_channel([level_db - top_db])
        lost_s = min(float(stretches.lost_s.sum()) / (contacts * CONTACT_S), 1) * 3600
        if clean_merit is None:
            return HourlyHarm(significant(lost_s, 3))
        merits = merit_with_harm(clean_merit, stretches.harm, harm_exponent)
        shares = (
            1.0 if clean_merit < grade else np.sum(merits < grade) / contacts / STRETCHES_IN_CONTACT
            for grade in GRADES
        )
        return HourlyHarm(significant(lost_s, 3), *(significant(min(s, 1.0), 3) for s in shares))

    return [at(level_db) for level_db in levels_db]
