"""From a bench file to the radio's Mode and the tuned transmitters."""

from contextlib import ExitStack
from dataclasses import replace

from burstbench.capture.ppm import nominal_hz
from burstbench.capture.radios.transmitter import Transmitter, open_transmitter
from burstbench.configs.bench import Bench
from burstbench.errors import InputError
from burstbench.replay.bench.loop import LO_OFFSET_HZ
from burstbench.replay.modes.fm import Fm
from burstbench.replay.modes.ssb import Ssb
from burstbench.replay.modes.table import mode_of


def mode_for(bench: Bench) -> Fm | Ssb:
    mode = mode_of(bench.receiver)
    if isinstance(mode, Fm):  # The radio's squelch has to be open.
        return Fm(replace(mode.receiver, squelch_sinad_db=None))
    if not isinstance(mode, Ssb):
        raise InputError(
            f"The bench judges a radio by a tone in its audio, so it takes FM and SSB only, and "
            f"{mode.receiver.name} is {mode.receiver.mode.upper()}. Name an FM or SSB receiver, "
            "or use the model: --receiver in place of --bench."
        )
    if bench.generator_dbm is not None:
        raise InputError("An outside generator works for FM only. Leave out generator_dbm.")
    return mode


def open_transmitters(bench: Bench, mode: Fm | Ssb, stack: ExitStack) -> list[Transmitter]:
    # An SSB radio's dial shows the suppressed carrier, and its channel lies above that.
    above_hz = mode.receiver.audio_center_hz if isinstance(mode, Ssb) else 0.0
    lo_hz = bench.frequency_hz + above_hz - LO_OFFSET_HZ
    opened: list[Transmitter] = []
    for sender in filter(None, (bench, bench.interferer)):
        request_hz = nominal_hz(lo_hz, sender.ppm)
        one = open_transmitter(sender, bench.sample_rate_hz, request_hz, opened)
        opened.append(stack.enter_context(one))
    return opened
