"""The image response of a packet receiver, and what is not known about it."""

import math
from dataclasses import dataclass

import numpy as np

from burstbench.configs.packet_receiver import PacketReceiver
from burstbench.evaluation.block.trials import FRAMES_LOST, Trials, level_for_loss_db
from burstbench.replay.modes.packet import PacketMode
from burstbench.units import format_hz


@dataclass(frozen=True)
class Response:
    """A way to the detector: through the IF filter centred at this offset, and this loss."""

    offset_hz: float
    loss_db: float


def responses_of(mode: PacketMode, unfaded: Trials, wanted_dbm: float) -> list[Response]:
    """The channel itself, and the image wherever it may lie.

    Against the data sheet's kind of keying, a carrier on the image may be `image_rejection_db`
    stronger than the wanted signal. Data sheets name no level for that, so it holds at any. For the
    other kind the figure is the image's loss, and the detector needs its co-channel C/I on top.
    """
    receiver, channel = mode.receiver, Response(0.0, 0.0)
    if (loss_db := receiver.image_rejection_db) is None:
        return [channel]
    if mode.frequency_keyed == PacketMode.as_tested(receiver).frequency_keyed:
        carrier = np.ones(mode.rate_hz, np.complex64)
        co_channel_db = level_for_loss_db(unfaded.threshold_ci_db(carrier, wanted_dbm), FRAMES_LOST)
        loss_db += co_channel_db if math.isfinite(co_channel_db) else 0.0
    return [channel, *(Response(offset_hz, loss_db) for offset_hz in receiver.image_offsets_hz)]


def image_warnings(receiver: PacketReceiver, offsets_hz: list[float]) -> list[str]:
    """What the receiver's file leaves open, if it bears on one of these offsets."""
    name, images_hz = receiver.name, receiver.image_offsets_hz
    if receiver.intermediate_frequency_hz is None:
        return [
            f"{name}'s image is not known, and is left out. There it may need 25 dB more C/I. "
            "Give intermediate_frequency_hz and image_rejection_db in a receiver file."
        ] * any(abs(hz) > receiver.bandwidth_6db_hz / 2 for hz in offsets_hz)
    reach_hz = receiver.bandwidth_60db_hz / 2
    if not any(abs(hz - image_hz) < reach_hz for hz in offsets_hz for image_hz in images_hz):
        return []
    distance = format_hz(abs(images_hz[0]))
    if receiver.image_rejection_db is None:
        return [
            f"{name}'s image, {distance} from the channel, is left out, since its file has no "
            "image_rejection_db. There it may need 25 dB more C/I."
        ]
    return [
        f"The side of {name}'s image is not known, so it is put {distance} both above and below "
        "the channel. Only one is real: image_side in a receiver file chooses."
    ] * (receiver.image_side is None)
