"""Options that several commands share, so that they mean the same everywhere."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from burstbench.cli import course_options, values
from burstbench.cli.flags import Decorator, flag, group, lazy_settings, only_once, presets
from burstbench.errors import InputError

if TYPE_CHECKING:
    from burstbench.capture.formats.layout import Recording

MODELS = "free-space, plane-earth, or extended-hata- or hata-srd- with open, suburban or urban"


@dataclass(frozen=True)
class InputOpener:
    """Opens inputs with the user's overrides, such as --rate, --freq and --format."""

    overrides: dict[str, Any]

    def recording(self, path: str) -> "Recording":
        from burstbench.capture.recordings import open_recording

        return open_recording(path, **self.overrides)

    def interferer(self, name: str) -> "Recording | str":
        """The opened recording, or the name of a built-in interferer or device file as it is."""
        from burstbench.configs.device import names_device
        from burstbench.replay.interferer.interferer import BUILT_IN

        if name.lower() not in BUILT_IN and not names_device(name):
            return self.recording(name)
        if self.overrides:
            raise InputError(f"{name} is not a recording. Leave out --rate, --freq and --format.")
        return name


_detection = lazy_settings("analysis.burst_levels", "AnalysisSettings")

RATE = flag("--rate", values.HZ, "Sample rate, such as 250k.")
FREQ = flag("--freq", values.HZ, "Centre frequency, such as 433.92M.")
FORMAT = flag("--format", "TYPE", "Sample type: cu8, cs8, cs16 or cf32.")
CALIBRATION = flag("--calibration", "FILE", "Calibration file, for levels in dBm.")
_FILE_FLAGS = {"sample_rate_hz": RATE, "center_frequency_hz": FREQ, "sample_format": FORMAT}
_DETECTION_FLAGS = {
    "min_gap_s": flag("--min-gap", values.SECONDS, "A shorter gap does not end a burst [5ms]."),
    "min_snr_db": flag("--min-snr", values.DB, "Least SNR in 20 kHz of a listed burst [3]."),
}
_NO_CORRECTIONS = flag(
    "--no-corrections",
    bool,
    "Ignore the corrections that view saved beside the recording.",
    callback=lambda context, option, given: False if given else None,
)
PPM = flag("--ppm", values.PPM, "How fast the radio's clock runs, as for rtl_sdr -p.")
RECORDED_WITH = flag("--recorded-with", "NAME", "The radio, if the file does not say.")
PATH_FLAGS = {
    "distance_m": flag("--distance", values.METRES, "To the transmitter, for EIRP."),
    "antenna_gain_dbi": flag("--antenna-gain", values.DB, "Of the measuring antenna, in dBi."),
    "cable_loss_db": flag("--cable-loss", values.DB, "Between that antenna and the radio [0]."),
}
LEVEL_FLAGS = {
    "calibration": CALIBRATION,
    "dbm_offset_db": flag(
        "--dbm-offset", values.DB, "The dBm at the input that reads 0 dBFS, if uncalibrated."
    ),
    "ppm": PPM,
    **PATH_FLAGS,
}
CHANNEL_WIDTH = flag("--channel-width", values.HZ, "Of the channels listed [20k].")

opener = group("opener", lambda **given: InputOpener(given), **_FILE_FLAGS)
calibrated_opener = group(
    "opener",
    lambda **given: InputOpener(given),
    **_FILE_FLAGS,
    device=RECORDED_WITH,
    gains_db=flag("--gain", values.GAINS, "Its gain, likewise: 28 or LNA=16,VGA=20."),
    **course_options.FLAGS,
)
_TRANSMISSION_GAP = flag(
    "--transmission-gap", values.SECONDS, "A shorter gap does not end a transmission [0.5s]."
)
_GROUPING_FLAGS = {"transmission_gap_s": _TRANSMISSION_GAP, "corrections": _NO_CORRECTIONS}
detection = group("detection", _detection, **_DETECTION_FLAGS, **_GROUPING_FLAGS)
_LIVE_FLAGS = {"calibration": CALIBRATION, "channel_width_hz": CHANNEL_WIDTH, **_DETECTION_FLAGS}
live_detection = group("detection", _detection, **_LIVE_FLAGS)
live_or_file_detection = group("detection", _detection, **_LIVE_FLAGS, corrections=_NO_CORRECTIONS)
detection_and_levels = group(
    "detection",
    _detection,
    channel_width_hz=CHANNEL_WIDTH,
    **_DETECTION_FLAGS,
    **_GROUPING_FLAGS,
    **LEVEL_FLAGS,
)

RECEIVER = flag(
    "--receiver",
    "NAME|FILE",
    f"{presets('receivers')} [ic-9700].",
    multiple=True,
    callback=only_once,
)
receiver = RECEIVER("receiver")
RECEIVERS = flag(
    "--receiver",
    "NAME|FILE",
    f"{presets('receivers')} [ic-9700]. Repeat it to compare several.",
    multiple=True,
)
bursts = flag("--bursts", values.NUMBERS, "Which bursts to use, numbered as by analyze.")("bursts")
emitter = flag("--emitter", int, "Which emitter to use, numbered as by analyze [1, the main one].")(
    "emitter"
)
SEED = flag("--seed", int, "For the noise; the same seed gives the same numbers [0].")
SPEECH = flag("--speech", "FILE", "Your own speech. May be given several times.", multiple=True)
MAPPING = flag(
    "--mapping", "NAME|FILE", f"{presets('mappings')} [tcd-voip], or one fitted by listen."
)
_TAKES = flag("--takes", int, "How many burst positions to average [12].")
ALIGN = values.choice("center", "peak")
TIMINGS = "gapless, recorded, a period such as 2s, or a duty such as 10%"

du_settings = group(
    "du_settings",
    lazy_settings("evaluation.du.du", "DuSettings"),
    offsets_hz=flag("--offsets", values.OFFSETS, "Such as 0,20k,-20k or -40k:40k:5k."),
    align=flag("--align", ALIGN, "Offset of the centroid [default] or the strongest 20 kHz."),
    procedure=flag("--procedure", "NAME|FILE", f"{presets('procedures')} [study]."),
    timing=flag("--timing", "TIMING", f"{TIMINGS} [gapless]."),
    band_hz=flag("--band", values.BAND, "The permitted band, for the out-of-band case."),
    seeds=flag("--seeds", int, "How many noise seeds to average [4; on a bench 1]."),
    seed=SEED,
    twin=flag(
        "--twin/--no-twin",
        bool,
        "Model the device where the recording gives bounds [on].",
        default=None,
    ),
)

HOST = flag("--host", "ADDRESS", "Serve here, behind a token, and not on 127.0.0.1.")


def merit_settings(prefix: str = "", grading: bool = True) -> Decorator:
    """With a prefix, the flags can stand beside those of required D/U, and share its --seed."""
    return group(
        "merit_settings",
        lazy_settings("evaluation.merit.merit", "MeritSettings"),
        du_db=flag("--du", values.DB_LIST, "D/U values to grade, such as 20,3,-13."),
        offset_hz=flag(f"--{prefix}offset", values.OFFSET, "Of the interferer, for merit [0]."),
        align=flag(f"--{prefix}align", ALIGN, "What that is the offset of [peak]."),
        timing=flag(f"--{prefix}timing", "TIMING", f"{TIMINGS} [8s]."),
        wanted_dbm=flag("--wanted", values.DB, "The wanted level for merit, in dBm [-109.78]."),
        speech=SPEECH,
        **({"mapping": MAPPING, "takes": _TAKES} if grading else {}),
        **({} if prefix else {"seed": SEED}),
    )
