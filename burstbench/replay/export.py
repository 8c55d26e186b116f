"""`export`: the interferer, alone or with the wanted signal, as a signal generator's IQ file."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from burstbench.capture.formats.sample_types import SampleType
from burstbench.capture.formats.sigmf_file import DATA, META
from burstbench.capture.formats.sigmf_writer import write_metadata
from burstbench.dsp.levels import from_db, to_db
from burstbench.errors import InputError
from burstbench.files import refuse_to_overwrite, write_atomically
from burstbench.replay.interferer.built import widened_to_cover
from burstbench.replay.interferer.interferer import Align, Interferer
from burstbench.replay.interferer.render import Interference
from burstbench.replay.interferer.schedule import cycle_for, for_timing
from burstbench.replay.mix import PASSBAND_SHARE, interferer_at, reach_hz, wanted_at
from burstbench.replay.modes.mode import Mode, voice_of
from burstbench.replay.speech import load_speech
from burstbench.replay.wanted import RATE_HZ, Wanted
from burstbench.result import Result
from burstbench.units import format_hz, require_between

Format = Literal["sigmf", "cs8", "wv", "keysight"]

MOST_SAMPLES = 2**26
_BY_ENDING: dict[str, Format] = {
    **dict.fromkeys((".sigmf", META, DATA), "sigmf"),
    ".cs8": "cs8",
    ".wv": "wv",
    **dict.fromkeys((".bin", ".wfm"), "keysight"),
}
_PEAK = 0.7  # A generator's interpolator overshoots.
_LEAST_SAMPLES = 512


@dataclass(frozen=True, kw_only=True)
class ExportSettings:
    """The options of `export`: file format, sample rate, offset, timing and D/U."""

    kind: Format | None = None
    """None goes by the name's ending."""
    sample_rate_hz: float | None = None
    offset_hz: float = 0.0
    align: Align = "center"
    timing: str = "gapless"
    du_db: float | None = None
    """None leaves the wanted signal out."""
    speech: str | None = None
    """A file to send in place of the tone."""


@dataclass(frozen=True, kw_only=True)
class ExportResult(Result):
    """0 Hz in the file is the victim's frequency. 0 dBFS is a full-scale carrier."""

    input: str
    emitter: int | None = None
    path: str
    kind: Format
    sample_rate_hz: float
    samples: int
    rms_dbfs: float
    peak_dbfs: float
    interferer_20khz_dbfs: float
    wanted_dbfs: float | None
    level_offset_db: float
    """The generator's RMS level, less the interferer's in-burst power in its strongest 20 kHz."""
    warnings: tuple[str, ...]
    settings: ExportSettings


def export(
    interferer: Interferer, path: Path, settings: ExportSettings, mode: Mode
) -> ExportResult:
    """Writes a loopable waveform as SigMF, cs8, R&S .wv or Keysight, and gives its levels."""
    kind = settings.kind or _BY_ENDING.get(path.suffix.lower())
    if kind is None:
        raise InputError(
            f"End {path} in .sigmf, .cs8, .wv or .bin (Keysight), or give --to. For SEAMCAT, "
            "end it in .txt."
        )
    if kind == "sigmf":
        path = Path(str(path.with_suffix("") if path.suffix.lower() in _BY_ENDING else path) + META)
    refuse_to_overwrite(path, *[path.with_suffix(DATA)] * (kind == "sigmf"))
    require_between("The D/U", settings.du_db or 0, -90, 90, "dB")
    interferer = for_timing(interferer, settings.timing)
    cycle = cycle_for(interferer, settings.timing)
    victim_hz = interferer.anchor_hz(settings.align) - settings.offset_hz
    interference = Interference(interferer, victim_hz, cycle)
    rate_hz = _rate_hz(interference, kind, settings.sample_rate_hz)
    wanted = _wanted(settings, mode, cycle.period_s)
    duration_s = wanted.duration_s if wanted else cycle.period_s
    duration_s *= math.ceil(_LEAST_SAMPLES / (duration_s * rate_hz))
    count = round(duration_s * rate_hz / 2) * 2
    if count > MOST_SAMPLES:
        raise InputError(
            f"That would be {count:,} samples; the limit is {MOST_SAMPLES:,}. Lower --out-rate."
        )

    carried_hz = (victim_hz - PASSBAND_SHARE * rate_hz, victim_hz + PASSBAND_SHARE * rate_hz)
    interference = Interference(widened_to_cover(interferer, carried_hz), victim_hz, cycle)
    iq = interferer_at(interference, rate_hz, count, 0)
    if wanted:
        iq += wanted_at(wanted, count) * np.float32(from_db((settings.du_db or 0) / 2))
    scale = _PEAK / float(np.abs(iq).max())
    unwanted_db = 2 * to_db(scale)
    wanted_db = None if settings.du_db is None else round(unwanted_db + settings.du_db, 2)
    full_scale = 127 if kind == "cs8" else 32_767
    codes = iq.view(np.float32) * np.float32(scale * full_scale)
    codes = np.round(codes, out=codes)
    rms_db = to_db(2 * float(np.mean(np.square(codes), dtype=np.float64)) / full_scale**2)
    peak_db = 2 * to_db(float(np.abs(codes.view(np.complex64)).max()) / full_scale)

    warnings = list(interferer.warnings)
    if 2 * to_db(3 / full_scale) > min(unwanted_db, wanted_db or 0):
        warnings.append("The weaker signal is under three DAC codes. Use two generators.")
    if kind == "cs8" and wanted:
        warnings.append("The wanted signal is at 0 Hz, where an SDR's LO leaks. See --bench.")
    result = ExportResult(
        input=interferer.name,
        emitter=interferer.emitter,
        path=str(path),
        kind=kind,
        sample_rate_hz=rate_hz,
        samples=count,
        rms_dbfs=round(rms_db, 2),
        peak_dbfs=round(peak_db, 2),
        interferer_20khz_dbfs=round(unwanted_db, 2),
        wanted_dbfs=wanted_db,
        level_offset_db=round(rms_db - unwanted_db, 2),
        warnings=tuple(warnings),
        settings=settings,
    )
    _write(path, codes, result)
    return result


def _rate_hz(interference: Interference, kind: Format, asked_hz: float | None) -> float:
    least_hz = max(reach_hz(interference) / PASSBAND_SHARE, 2 * RATE_HZ)
    if asked_hz is None:
        return max(math.ceil(least_hz / 1e6), 2 if kind == "cs8" else 1) * 1e6
    if not least_hz <= asked_hz <= 1e9:
        least = format_hz(math.ceil(least_hz / 1e3) * 1e3, "S/s")
        raise InputError(f"At this offset the interferer needs {least} or more. Change --out-rate.")
    return asked_hz


def _wanted(settings: ExportSettings, mode: Mode, period_s: float) -> Wanted | None:
    if settings.du_db is None:
        if settings.speech:
            raise InputError("Speech is part of the mix only. Give --du, or leave out --speech.")
        return None
    if settings.speech:
        return voice_of(mode).speech(load_speech([settings.speech])[0].audio)
    duration_s = round(math.ceil(1 / period_s) * period_s, 3)
    return voice_of(mode).tone(duration_s)


def _write(path: Path, codes: np.ndarray, result: ExportResult) -> None:
    note = (
        f"From burstbench. RMS level = interferer per 20 kHz {result.level_offset_db:+.2f} dB. "
        "0 Hz is the victim's frequency."
    )
    data = codes.astype({"cs8": "i1", "keysight": ">i2"}.get(result.kind, "<i2")).tobytes()
    if result.kind == "wv":
        header = (
            f"{{TYPE:SMU-WV}}{{COMMENT:{note}}}{{CLOCK:{result.sample_rate_hz:.10g}}}"
            f"{{LEVEL OFFS:{-result.rms_dbfs:.2f},{-result.peak_dbfs:.2f}}}"
            f"{{SAMPLES:{result.samples}}}{{WAVEFORM-{len(data) + 1}:#"
        )
        data = header.encode() + data + b"}"
    write_atomically(path.with_suffix(DATA) if result.kind == "sigmf" else path, data)
    if result.kind == "sigmf":
        fields = {"core:description": note}
        write_metadata(path, SampleType("s", 16), result.sample_rate_hz, fields=fields)
