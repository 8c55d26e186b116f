"""Makes a listening test from recordings and D/U values, or from recorded audio."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from burstbench.capture.recordings import PathLike
from burstbench.dsp import fm
from burstbench.dsp.audio.speech_level import active_rms
from burstbench.errors import InputError
from burstbench.evaluation.listening.plan import Condition, ListeningPlan, save_plan
from burstbench.evaluation.merit.grade import Damage, mean_damage, require_pesq
from burstbench.evaluation.merit.merit import MeritSettings, interference_for
from burstbench.evaluation.merit.pair import load_take
from burstbench.evaluation.merit.speech_segments import compare_takes
from burstbench.evaluation.merit.takes import Takes
from burstbench.progress import Progress
from burstbench.replay.interferer.interferer import Interferer
from burstbench.replay.link import Link
from burstbench.replay.speech import load_speech
from burstbench.replay.wanted import AUDIO_RATE_HZ
from burstbench.text import short_names
from burstbench.units import require_between

DEFAULT_DU_DB = (15.0, 6.0, 0.0, -15.0)
MOST_CLIPS = 400
_SPEECH_RMS = 10 ** (-26 / 20)  # The level that ITU-T P.800 tests are played at.
_LETTERS = "BCDFGHJKLMNPQRSTVWXZ"  # Nothing that a spreadsheet would take for a number or a date.


@dataclass(frozen=True, eq=False)
class Material:
    """One condition's audio, with the speech in each clip at the same level."""

    name: str
    interferer: str | None
    du_db: float | None
    damage: Damage
    audio: list[np.ndarray]


@dataclass(frozen=True)
class BuiltTest:
    """The size of a listening test that was written to `folder`."""

    folder: str
    conditions: int
    clips: int
    minutes: float
    warnings: tuple[str, ...]


def from_recordings(
    folder: Path,
    link: Link,
    interferers: Sequence[Interferer],
    settings: MeritSettings,
    clips: int,
    progress: Progress,
) -> BuiltTest:
    """Writes a test of speech received over `link`, with each interferer at each D/U."""
    require_pesq("A listening test")
    levels_db = sorted(set(settings.du_db or DEFAULT_DU_DB), reverse=True)
    _check_size(len(levels_db) * len(interferers), clips)
    if reason := link.mode.why_no_merit():
        raise InputError(
            f"{link.receiver.name} gives nothing to listen to: {reason}. Choose another --receiver."
        )
    samples = load_speech(settings.speech)
    samples = [*samples[::2], *samples[1::2]][:clips]  # The packaged ones then alternate in voice.
    wanted_dbm = link.sent_dbm(settings.wanted_dbm)
    materials: list[Material] = []
    names = short_names([interferer.name for interferer in interferers])
    for name, interferer in zip(names, interferers, strict=True):
        interference, timing = interference_for(interferer, link.mode, settings)
        if levels_db[-1] < (lowest_db := link.lowest_du_db(wanted_dbm, interference)):
            raise InputError(f"The bench cannot reach a D/U under {lowest_db:.0f} dB. Change --du.")
        takes = Takes(link, interference, samples, wanted_dbm, clips, settings.seed)
        clean, readings = takes.read(levels_db, progress)
        spoken = [takes.speech_take(number) for number in range(clips)]
        quiet = [take(None) for take in spoken]
        # The gain comes from the clean take, or a loud burst would turn the speech down.
        gains = [_gain(audio) for audio in quiet]
        materials += [
            Material(
                f"{name} at {du_db:g} dB",
                name,
                du_db,
                reading.damage,
                [gain * take(du_db) for take, gain in zip(spoken, gains, strict=True)],
            )
            for du_db, reading in zip(levels_db, readings, strict=True)
        ]
    reference = Material("", None, None, clean.damage, [audio * _gain(audio) for audio in quiet])
    made_from = {
        "receiver": f"{link.receiver.name} ({link.description})",
        "wanted": f"{wanted_dbm:g} dBm",
        "replay": f"timing {timing}, {settings.align} at {settings.offset_hz:g} Hz",
        "speech": ", ".join(sample.name for sample in samples),
    }
    named = zip(names, interferers, strict=True)
    warnings = [*(f"{name}: {w}" for name, one in named for w in one.warnings), *link.warnings]
    return _assemble(folder, reference, materials, made_from, warnings)


def from_audio(
    folder: Path,
    reference: PathLike,
    degraded: Sequence[PathLike],
    levels_db: Sequence[float] | None,
    clips: int,
) -> BuiltTest:
    """Writes a test from recorded audio: one condition for each degraded file.

    Of a file with more than `clips` stretches of 8 s, the most disturbed are taken.
    """
    require_pesq("A listening test")
    _check_size(len(degraded), clips)
    if levels_db and len(levels_db) != len(degraded):
        raise InputError("Give one --du value for each --audio file, in order, or none.")
    materials, undisturbed = [], load_take(reference)
    for index, name in enumerate(short_names([str(path) for path in degraded])):
        stretches = compare_takes(undisturbed, load_take(degraded[index])).scored
        stretches = sorted(stretches, key=lambda stretch: -stretch.damage.pesq_loss)[:clips]
        materials.append(
            Material(
                name,
                "recorded audio" if levels_db else None,
                levels_db[index] if levels_db else None,
                mean_damage([stretch.damage for stretch in stretches]),
                [s.heard * (_gain(s.clean) / s.gain) for s in stretches],
            )
        )
    quiet = compare_takes(undisturbed, undisturbed).scored[:clips]
    damage = mean_damage([stretch.damage for stretch in quiet])
    clean = Material("", None, None, damage, [s.clean * _gain(s.clean) for s in quiet])
    return _assemble(folder, clean, materials, {"reference": str(reference)}, [])


def _check_size(conditions: int, clips: int) -> None:
    require_between("The number of clips for each condition", clips, 1, 12)
    require_between("The number of clips", conditions * clips, 1, MOST_CLIPS)


def _gain(clean: np.ndarray) -> float:
    return _SPEECH_RMS / active_rms(clean, AUDIO_RATE_HZ)


def _low_anchor(audio: np.ndarray, snr_db: float, lost_share: float) -> np.ndarray:
    """The low anchor: speech with `lost_share` of every 0.4 s muted, in voice-band noise."""
    rng = np.random.default_rng(0)
    band = fm.audio_gain(np.fft.rfftfreq(len(audio), 1 / AUDIO_RATE_HZ), 300, 3000)
    hiss = fm.filter_real(rng.standard_normal(len(audio)), band, len(audio))
    kept = np.arange(len(audio)) / (0.4 * AUDIO_RATE_HZ) % 1 >= lost_share
    return np.asarray(audio * kept + hiss * (_SPEECH_RMS / hiss.std() * 10 ** (-snr_db / 20)))


def _assemble(
    folder: Path,
    reference: Material,
    materials: Sequence[Material],
    made_from: dict[str, str],
    warnings: Sequence[str],
) -> BuiltTest:
    audio: dict[str, np.ndarray] = {}

    def coded(clips: Sequence[np.ndarray]) -> tuple[str, ...]:
        first = len(audio)
        while len(audio) < first + len(clips):
            audio.setdefault(
                "".join(secrets.choice(_LETTERS) for _ in range(4)), clips[len(audio) - first]
            )
        return tuple(audio)[first:]

    def condition(material: Material) -> Condition:
        known = {key: getattr(material, key) for key in ("name", "interferer", "du_db", "damage")}
        return Condition(**known, clips=coded(material.audio))

    clean = reference.audio[:2]
    anchors = [_low_anchor(clip, -3, 0.5) for clip in clean]
    conditions = (
        replace(
            condition(replace(reference, audio=clean)), name="hidden reference", kind="reference"
        ),
        *map(condition, materials),
        Condition(name="hidden anchor", kind="anchor", clips=coded(anchors)),
    )
    worst = max(materials, key=lambda material: material.damage.pesq_loss)
    plan = ListeningPlan(
        salt=secrets.token_hex(8),
        made_from=made_from,
        training=coded([clean[0], anchors[-1], worst.audio[0]]),
        conditions=conditions,
    )
    save_plan(folder, plan, audio)
    minutes = sum(len(clip) / AUDIO_RATE_HZ + 5 for clip in audio.values()) / 60
    if minutes > 30:
        warnings = [*warnings, "Listeners tire after half an hour. Let them break off and resume."]
    return BuiltTest(
        str(folder), len(materials), len(plan.clips), round(minutes, 1), tuple(warnings)
    )
