"""Warnings of an analysis: clipping, band edge, AGC steps, gaps and a short recording."""

from collections.abc import Iterator, Sequence
from itertools import chain, pairwise

from burstbench.analysis.emitters import MOST_NAMED, emitter_labels
from burstbench.analysis.result import Analysis, Artefact, NoiseStep
from burstbench.capture.source import SourceInfo
from burstbench.dsp.detect.tracker import LONGEST_BURST_S, LONGEST_FLAT_S, LONGEST_FOLLOWED_S
from burstbench.units import counted, format_seconds

_SHORT_RECORDING_S = 10.0
_UNEVEN_FLOOR_DB = 5.0
_WIDEST_GAIN_DB = 60.0  # A floor that moves further than any AGC was not noise on one side.
FEW_STEPS = (
    "The noise is under one step of the ADC, so the noise floor is unsure and the spectrum holds "
    "quantisation products. Record with more gain."
)
SHORT_DUTY = (
    "The duty is that of this short recording alone. If it was started by a burst, that says "
    "nothing about the device's duty."
)
# A view finds the warnings that change a headline figure by these endings.
CLIPPED = "the true power is higher, and the spectrum holds distortion. Record with less gain."
BAND_EDGE = (
    "Its power then reads too low, and its centre and bandwidth are wrong. Record at a higher "
    "sample rate, or tune closer to it."
)
NO_DUTY = "This is a triggered snippet, going by its name, so it cannot give a duty cycle."


def analysis_warnings(
    result: Analysis, info: SourceInfo, faint: int, tunings: int
) -> Iterator[str]:
    """The warnings that a finished analysis calls for.

    `faint` counts the traces under the least SNR, and `tunings` the centre frequencies.
    """
    bursts, gaps, steps = result.bursts, result.gaps, result.noise_steps
    settings, recorded_s = result.settings, result.recorded_s
    if not bursts:
        yield (
            "No bursts were found. Check the frequency, the gain and that the device was sending."
        )
    if clipped := sum(burst.clipped for burst in bursts):
        yield f"{clipped} of {counted(len(bursts), 'burst')} clipped: {CLIPPED}"
    if cut := sum(burst.truncated for burst in bursts):
        yield f"{counted(cut, 'burst')} cut off by the recording's start, its end or a gap."
    if beyond := [emitter for emitter in result.emitters if emitter.beyond_passband]:
        yield (
            "A signal runs to the edge of the recording's band, and may go past it: "
            f"{emitter_labels(beyond)}. {BAND_EDGE}"
        )
    for emitter in (emitter for emitter in result.emitters[:MOST_NAMED] if emitter.skirts_cut):
        width_hz = (emitter.occupied_bandwidth_hz or 0) + (
            emitter.occupied_bandwidth_uncertainty_hz or 0
        )
        yield (
            f"The skirts of {emitter.label} run past the recording. With them its 99% bandwidth "
            f"may be up to {width_hz / 1e3:.0f} kHz. Record at a higher sample rate."
        )
    yield from (_about(artefact) for artefact in result.artefacts)
    if faint:
        yield (
            f"{counted(faint, 'faint trace')} under {settings.min_snr_db:g} dB "
            "SNR in 20 kHz left out of the bursts and the duty. Lower --min-snr to list them."
        )
    if silent := next((step for step in steps if abs(step.change_db) > _WIDEST_GAIN_DB), None):
        yield (
            f"The recording is all but silent {'before' if silent.change_db > 0 else 'after'} "
            f"{silent.time_s:g} s, far under a radio's noise. If it was muted or padded there, "
            "the noise floor and the duty are unsure: cut that part off."
        )
    elif steps:
        step = steps[0]
        more = f" (one of {len(steps)} steps)" if len(steps) > 1 else ""
        yield (
            f"The noise floor steps by {step.change_db:+g} dB near {step.time_s:g} s{more}. "
            "That suggests AGC: levels on the two sides cannot be compared. Use manual gain."
        )
    if passing := [c for c in result.carriers if c.duration_s < 0.9 * recorded_s and tunings == 1]:
        yield (
            f"{counted(len(passing), 'signal')} on for part of the recording, but from its "
            f"start or for over {LONGEST_BURST_S:g} s: listed among the carriers and left out "
            "of the duty."
        )
    if info.watched and any(c.duration_s > LONGEST_FOLLOWED_S - 1 for c in result.carriers):
        yield (
            f"Of a signal over {LONGEST_FOLLOWED_S:g} s, only the start is stored with "
            "--bursts-only, so the length of such a carrier is unsure."
        )
    top = max(bursts, key=lambda burst: burst.power_20khz_db, default=None)
    over_db = top.power_20khz_db - top.snr_20khz_db - result.noise_floor_20khz_db if top else 0.0
    if over_db > _UNEVEN_FLOOR_DB and not steps and FEW_STEPS not in result.warnings:
        how = "far" if over_db > _WIDEST_GAIN_DB else f"{over_db:.0f} dB"
        yield (
            f"Under the strongest burst the background is {how} over the noise "
            "floor, from a carrier or an uneven floor. Its SNR is against that."
        )
    if gaps:
        yield (
            f"{format_seconds(sum(gap.duration_s for gap in gaps))} missing in "
            f"{counted(len(gaps), 'gap')}. Duty is taken over the recorded time only."
        )
    if tunings > 1:
        yield (
            f"The recording was tuned to {tunings} frequencies. A burst's offsets "
            "are from the one in force at the time."
        )


def _about(artefact: Artefact) -> str:
    times = f"{format_seconds(artefact.duration_s)} from {artefact.start_s:.3f} s"
    if artefact.count > 1:
        times = f"{artefact.count} times, {format_seconds(artefact.duration_s)} in all"
    return {
        "filler": f"The file holds filler ({times}): one repeated value, such as zero or NaN, in "
        "place of samples. It counts as a gap. If a squelch wrote it, the true duty is lower.",
        "dc": f"The radio's DC offset at 0 Hz wanders, or settles after bursts ({times}). That is "
        "left out of the bursts. Tune beside the device to keep clear of it.",
        "spur": f"A steady spur rose with the noise as the gain moved ({times}). That suggests "
        "AGC, and is left out of the bursts. Use manual gain.",
    }[artefact.kind]


def wide_rise_warnings(rises: Sequence[NoiseStep], steps: Sequence[NoiseStep]) -> list[str]:
    """For noise that rose in the whole band: at once and far, or in a step that was taken back."""
    undone = (
        up
        for up, down in pairwise(steps)
        if up.change_db > 0 and abs(up.change_db + down.change_db) < 2
    )
    if not (first := next(chain(rises, undone), None)):
        return []
    how = "from silence" if first.change_db > _WIDEST_GAIN_DB else f"by {first.change_db:.0f} dB"
    return [
        f"The whole band rose {how} near {first.time_s:g} s. Lasting over "
        f"{LONGEST_FLAT_S:g} s or to the end, that is taken for the noise floor, and is no burst. "
        "If it is a noise-like transmitter, record at a higher sample rate."
    ]


def short_duty_warnings(triggered: bool, any_bursts: bool, recorded_s: float) -> tuple[str, ...]:
    """A warning if the recording is triggered, or too short to show the device's duty."""
    if triggered:
        return (NO_DUTY,)
    return (SHORT_DUTY,) if any_bursts and recorded_s < _SHORT_RECORDING_S else ()
