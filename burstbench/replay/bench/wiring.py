"""Bench set-up: the Mode of the radio under test, and opening and tuning the transmitters."""

from contextlib import ExitStack

from burstbench.capture.ppm import nominal_hz
from burstbench.capture.radios.transmitter import Transmitter, open_transmitter
from burstbench.configs.bench import Bench
from burstbench.errors import InputError
from burstbench.replay.bench.loop import LO_OFFSET_HZ
from burstbench.replay.modes.mode import BenchMode
from burstbench.replay.modes.table import MODES, mode_of, mode_type


def mode_for(bench: Bench) -> BenchMode:
    """The Mode of the radio under test, or an InputError if this bench cannot test it."""
    mode = mode_of(bench.receiver)
    if not isinstance(mode, BenchMode):
        names = _bench_modes()
        raise InputError(
            f"The bench judges a radio by a tone in its audio, so it takes {' and '.join(names)} "
            f"only, and {mode.receiver.name} is {mode.receiver.mode.upper()}. Name an "
            f"{' or '.join(names)} receiver, or use the model: --receiver in place of --bench."
        )
    if bench.generator_dbm is not None and not mode.takes_generator:
        able = " and ".join(name for name, kind in _bench_modes().items() if kind.takes_generator)
        raise InputError(f"An outside generator works for {able} only. Leave out generator_dbm.")
    return mode.on_bench()


def _bench_modes() -> dict[str, type[BenchMode]]:
    kinds = {name.upper(): mode_type(name) for name in MODES}
    return {name: kind for name, kind in kinds.items() if issubclass(kind, BenchMode)}


def open_transmitters(bench: Bench, mode: BenchMode, stack: ExitStack) -> list[Transmitter]:
    """The one or two SDRs, with their LO at LO_OFFSET_HZ below the channel's centre."""
    lo_hz = bench.frequency_hz + mode.dial_offset_hz - LO_OFFSET_HZ
    opened: list[Transmitter] = []
    for sender in filter(None, (bench, bench.interferer)):
        request_hz = nominal_hz(lo_hz, sender.ppm)
        one = open_transmitter(sender, bench.sample_rate_hz, request_hz, opened)
        opened.append(stack.enter_context(one))
    return opened
