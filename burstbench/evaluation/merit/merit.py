"""`merit`: the estimated listening grade, from 5 to 1, against D/U."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.configs.mapping import MeritMapping, load_mapping
from burstbench.configs.receiver import DEFAULT_RECEIVER
from burstbench.errors import InputError, WrongType
from burstbench.evaluation.merit.curve import GRADES, GRID_DB, MeritLimits, grid_for
from burstbench.evaluation.merit.grade import Damage, Dips, grade, pesq_warnings
from burstbench.evaluation.merit.levels import MeritSweep
from burstbench.evaluation.merit.pesq_curve import SparsePesq
from burstbench.evaluation.merit.repetition import ALWAYS_ON, transmissions_in_sample
from burstbench.evaluation.merit.result import CleanLevel, Clip, MeritPoint, MeritResult
from burstbench.evaluation.merit.settings import NARROW_HZ, STUDY_WANTED_DBM, MeritSettings
from burstbench.evaluation.merit.takes import Measured, MeritReading, ProbeLoss, Takes
from burstbench.evaluation.receiver_figures import figures_of
from burstbench.progress import Progress, no_progress
from burstbench.replay.coupling import coupling
from burstbench.replay.interferer.built import widened_to_cover
from burstbench.replay.interferer.interferer import Interferer
from burstbench.replay.interferer.render import Interference
from burstbench.replay.interferer.schedule import cycle_for, for_timing
from burstbench.replay.interferer.selection import InterfererLike, as_interferer, describe
from burstbench.replay.link import Link
from burstbench.replay.model import ModelLink, model_link
from burstbench.replay.modes.digital import BEST_CASE_WARNING
from burstbench.replay.modes.linear import LinearMode
from burstbench.replay.modes.mode import Mode, voice_of
from burstbench.replay.modes.table import ReceiverLike
from burstbench.replay.speech import SAMPLE_S, SpeechSample, load_speech
from burstbench.units import format_hz

__all__ = [
    "GRADES",
    "STUDY_WANTED_DBM",
    "MeritPoint",
    "MeritResult",
    "MeritSettings",
    "interference_for",
    "merit",
]

ONLY_FM = "Merit has been checked against listeners only for FM, so for this mode it is untested."
AGC_RECOVERY = "Most of the speech lost is the AGC's recovery, which grows with the level."
_OVER_SENSITIVITY_DB = (-6, -3, 0, 2, 4, 7, 12, 18, 25)
_CLEAN_PROBE_S = 2.0
_RINGING_S = 0.1  # More than a narrow filter can add to the bursts' length.


def merit(
    interferer: InterfererLike,
    settings: MeritSettings | None = None,
    *,
    receiver: ReceiverLike = DEFAULT_RECEIVER,
    link: Link | None = None,
    bursts: Sequence[int] | None = None,
    emitter: int | None = None,
    detection: AnalysisSettings | None = None,
    progress: Progress = no_progress,
) -> MeritResult:
    """The grade, 1 to 5, that a listener would give speech as the interferer grows.

    Speech and a tone go through the receiver with one transmission of the interferer in each 8 s.
    The grade comes from the time that the tone loses and the PESQ that the speech loses. D/U is the
    wanted power over the interferer's in-burst mean in its strongest 20 kHz, in dB.

    `interferer` is a recording, a device file, "carrier" or "fm-tone". Of a recording, one whole,
    typical transmission of the main emitter is replayed, unless `emitter` or `bursts` give other
    numbers from `analyze`, whose settings are `detection`. A `link`, such as a bench, replaces
    `receiver`.
    """
    if not isinstance(settings, MeritSettings | None):
        raise WrongType(
            f"merit's settings are a MeritSettings, not a {type(settings).__name__}. For levels, "
            "give MeritSettings(du_db=[20, 3])."
        )
    settings, link = settings or MeritSettings(), link or model_link(receiver)
    samples, deviation_hz = load_speech(settings.speech), link.mode.fm_tone_deviation_hz()
    loaded = as_interferer(interferer, deviation_hz, bursts, detection, progress, emitter=emitter)
    return measure_merit(link, loaded, samples, settings, progress)


def interference_for(
    interferer: Interferer, mode: Mode, settings: MeritSettings
) -> tuple[Interference, str]:
    """The interferer placed and timed as the settings say, and that timing."""
    interferer = for_timing(interferer, settings.timing)
    once = f"{SAMPLE_S}s" if interferer.loop_s <= SAMPLE_S else "recorded"
    timing = settings.timing or ("gapless" if interferer.steady else once)
    anchor_hz, width_hz = interferer.anchor_hz(settings.align), mode.receiver.bandwidth_6db_hz
    if settings.align == "peak" and width_hz < NARROW_HZ and not interferer.steady:
        anchor_hz = interferer.signal.strongest(width_hz)[1]
    victim_hz = anchor_hz - settings.offset_hz
    interferer = widened_to_cover(interferer, [victim_hz])
    if not coupling(interferer, mode, victim_hz).recorded:
        raise InputError(
            f"At an offset of {format_hz(settings.offset_hz)} the receiver's channel is outside "
            f"{interferer.name}. Choose a smaller --offset, or record a wider band."
        )
    return Interference(interferer, victim_hz, cycle_for(interferer, timing)), timing


def measure_merit(
    link: Link,
    interferer: Interferer,
    samples: Sequence[SpeechSample],
    settings: MeritSettings,
    progress: Progress,
    measured: Measured | None = None,
) -> MeritResult:
    """`merit`, once its inputs are loaded."""
    mapping, mode = load_mapping(settings.mapping), link.mode
    samples = [] if mode.why_no_merit() else samples
    wanted_dbm = link.sent_dbm(settings.wanted_dbm)
    interference, timing = interference_for(interferer, mode, settings)
    interferer = interference.interferer
    coupled = coupling(interferer, mode, interference.victim_hz)
    lowest_db = link.lowest_du_db(wanted_dbm, interference)
    if lowest_db >= coupled.total_db + GRID_DB[0]:
        raise InputError(
            "At this offset the interferer is beyond the bench. Give a smaller --offset."
        )
    reached = [du_db for du_db in settings.du_db or () if du_db >= lowest_db]
    grid, top = grid_for(round(coupled.total_db), reached, lowest_db)
    without_pesq = pesq_warnings(mapping) if samples else []
    in_full = mapping.summed  # There PESQ is part of every grade.
    takes = Takes(
        link, interference, samples, wanted_dbm, settings.takes, settings.seed, in_full, measured
    )
    sparse = SparsePesq.on(grid[top:], reached, mapping)
    levels = MeritSweep(
        read=_read(takes, mode, list(dict.fromkeys([*grid, *reached])), sparse, progress),
        grid=grid,
        top=top,
        lowest_db=lowest_db,
        out_of_reach=link.range_limited_by(wanted_dbm),
        events=_repeats(interference),
        mode=mode,
        coupled=coupled,
        mapping=mapping,
    )
    limits, asked = levels.limits(), settings.du_db or grid
    own_repetition = settings.timing or interference.cycle.duty >= ALWAYS_ON
    rhythms = {} if own_repetition else transmissions_in_sample(interferer)
    clips = _clips(takes, levels, limits) if samples else ()

    curve = tuple(map(levels.point, grid))
    warnings = [
        *interferer.warnings,
        *without_pesq,
        *_speech_lost_warnings(mode, curve, interferer),
    ]
    if samples and not mode.checked_by_listeners:
        warnings.append(ONLY_FM)
    if samples and mode.voice_frame_s:
        warnings.append("Merit 5 is the codec's own clean sound, which is worse than clean FM.")
    if lowest_db == grid[-1]:
        warnings.append(f"The bench cannot reach a D/U under {lowest_db:.0f} dB.")
    return MeritResult(
        **vars(limits),
        interferer=replace(
            describe(interferer, settings.align, interference.cycle.duty),
            anchor_offset_hz=round(interference.victim_hz + settings.offset_hz, 0),
        ),
        clean=levels.point(None),
        points=tuple(map(levels.point, asked)),
        required_du_limited_by={
            key: None if du_db is None else coupled.limit(du_db)
            for key, du_db in limits.required_du_db.items()
        },
        error=mapping.cross_validated_error if samples else None,
        no_merit=mode.why_no_merit(),
        checked_by_listeners=mode.checked_by_listeners,
        events_in_8s=levels.events,
        rhythms=tuple(levels.at_repetition(name, count, asked) for name, count in rhythms.items()),
        harm_exponent=mapping.harm_exponent,
        clean_by_level=_clean_by_level(link, mapping, settings.seed) if samples else (),
        curve=curve,
        timing=timing,
        speech=tuple(sample.name for sample in samples),
        warnings=(*warnings, *link.warnings),
        link=link.description,
        **figures_of(link),
        receiver=link.receiver,
        # Each speech sample gets at least one take.
        settings=replace(settings, wanted_dbm=wanted_dbm, takes=takes.count),
        clips=clips,
    )


def _speech_lost_warnings(mode: Mode, curve: Sequence[MeritPoint], sent: Interferer) -> list[str]:
    if (lost_ms := curve[-1].speech_lost_ms) is None:
        return []
    on_s = sum(piece.duration_s for piece in sent.pieces)
    if isinstance(mode, LinearMode) and lost_ms / 1e3 > 2 * on_s + _RINGING_S:
        return [f"{AGC_RECOVERY} The sweep ends at a D/U of {curve[-1].du_db:.0f} dB."]
    return [BEST_CASE_WARNING] * bool(mode.voice_frame_s)


def _read(
    takes: Takes, mode: Mode, levels_db: list[float], sparse: SparsePesq, progress: Progress
) -> dict[float | None, ProbeLoss]:
    if mode.probe(_CLEAN_PROBE_S) is None:
        return {}
    read = takes.losses if mode.why_no_merit() else partial(takes.read, sparse=sparse)
    clean, others = read(levels_db, progress)
    return {None: clean, **dict(zip(levels_db, others, strict=True))}


def _repeats(interference: Interference) -> float | None:
    if interference.interferer.steady:
        return None
    sent = len(interference.cycle.starts_within(SAMPLE_S)) / len(interference.interferer.pieces)
    return round(max(sent, 1.0), 2)


def _clips(takes: Takes, levels: MeritSweep, limits: MeritLimits) -> tuple[Clip, ...]:
    required = limits.required_du_db.items()
    heard = {f"grade {key}": du_db for key, du_db in required if du_db is not None}
    if len(heard) < len(GRADES):
        heard["strongest tried"] = levels.grid[-1]
    clips = [Clip("clean", None, takes.speech_audio(0, None))]
    typical = {
        level: one.typical_take
        for level in levels.grid
        if isinstance(one := levels.read[level], MeritReading) and one.mean_pesq is not None
    }
    for name, du_db in heard.items():
        nearest = min(typical, key=lambda level: abs(level - du_db), default=du_db)
        clips.append(Clip(name, du_db, takes.speech_audio(typical.get(nearest, 0), du_db)))
    return tuple(clips)


def _clean_by_level(link: Link, mapping: MeritMapping, seed: int) -> tuple[CleanLevel, ...]:
    if not isinstance(link, ModelLink):
        return ()
    voice, found = voice_of(link.mode), []
    trial = link.prepare(probe := voice.probe(_CLEAN_PROBE_S), None, seed)
    for over_db in _OVER_SENSITIVITY_DB:
        audio = trial(wanted_dbm := round(link.sensitivity_dbm + over_db, 2), None)
        dips = Dips.of(voice.short_time_db(probe, audio, audio))
        estimate = grade(Damage(0.0, dips, dips), mapping)
        found.append(CleanLevel(wanted_dbm, round(estimate, 2)))
    return tuple(found)
