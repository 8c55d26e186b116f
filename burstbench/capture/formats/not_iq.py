"""Refuses input that is not IQ: other file types, constant samples, a dead channel, mono audio."""

import re
from pathlib import Path
from typing import NoReturn

import numpy as np

from burstbench.dsp.samples import Samples
from burstbench.errors import InputError

HEAD_BYTES = 4096
_SIGNATURES = {
    rb"BZh[1-9]1AY&SY": "compressed with bzip2. Unpack it, or end its name in .coco if URH made it",
    rb"\x1f\x8b\x08[\x00-\x1f]": "compressed with gzip. Add .gz to its name",
    rb"PK\x03\x04|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd": "an archive. Unpack it first",
    rb"\x89PNG\r\n|%PDF-|\xff\xd8\xff[\xe0\xe1]..(JFIF|Exif)": "a picture or a document",
    rb"fLaC\x00|OggS\x00|ID3[\x02-\x04]\x00": "audio. For receiver audio, use the sinad command",
    rb"(?=.*\n)[\t\r\n -~]{32,}\Z": "text. Give the file that holds the samples",
}
_FRAME, _FRAMES_AT_ONCE, _SURE_FRAMES = 256, 256, 64
_FLAT = 1e-3
_SURE_STEPS = 4
_TEXT_STEP = 5  # Between every other character, in codes.


def refuse_demodulated(path: Path) -> NoReturn:
    """The reader for file endings of demodulated data."""
    raise InputError(
        f"{path} is not IQ: by its name it holds pulses, or one demodulated channel, as rtl_433 "
        "saves them. Record IQ, as with rtl_433 -w NAME.cu8."
    )


def refuse_pulses(path: Path) -> NoReturn:
    """The reader for the pulse files that only `twin` reads."""
    if path.suffix.lower() == ".gz":
        raise InputError(f"{path} holds pulses, not IQ. Unpack it, and give it to burstbench twin.")
    raise InputError(
        f"{path} is not IQ: by its name it holds pulses. Run `burstbench twin {path} --out "
        "DEVICE.toml` first (fit_twin in Python), and give that device file to du, merit, "
        "evaluate, block, export or listen. Other commands need IQ, as from rtl_433 -w NAME.cu8."
    )


def refuse_archive(path: Path) -> NoReturn:
    """The reader for archives of unsupported kinds."""
    raise InputError(f"{path} is an archive of a kind that is not read. Unpack it first.")


def refuse_corrections(path: Path) -> NoReturn:
    """The reader for a recording's corrections, whose name is much like its own."""
    raise InputError(f"{path} holds corrections, not IQ. Name the recording beside it.")


def check_head(name: str, head: bytes) -> None:
    """Refuse a file that starts with a known signature: raw samples have none."""
    for pattern, what in _SIGNATURES.items():
        if re.match(pattern, head, re.DOTALL):
            raise InputError(f"{name} is not IQ samples, but {what}.")
    if length := _text_header_bytes(head):
        extent = f"about {length}" if length < len(head) else f"{length} or more"
        raise InputError(
            f"{name} starts with a header of text, {extent} bytes long, whose end is not marked. "
            "Cut it off, as with tail -c +N for a header of N - 1 bytes."
        )


def _text_header_bytes(head: bytes) -> int:
    """The length of the text and its padding, or 0. Printable samples change more smoothly."""
    found = re.match(rb"(?:\xef\xbb\xbf)?([\t\r\n -~]{16,})\0*", head)
    words = rb"(?s)(?=.*([a-z]{4}|[A-Z]{4})[\s=:>\"]).*?(\d\d|\s|</)"
    if not found or not re.match(words, found[1]):
        return 0
    codes = np.frombuffer(found[1], np.uint8).astype(int)
    return found.end() if np.abs(codes[2:] - codes[:-2]).mean() > _TEXT_STEP else 0


class IqCheck:
    """Tests that samples are complex, by the rank of the 2x2 covariance matrix of I and Q.

    True IQ fills the plane, if only with noise. One real signal stays on a line in it. A recording
    may start with filler, or with a strong signal at 0 Hz, so the samples are judged in short
    frames, and the first frame that fills the plane ends the check.
    """

    def __init__(self, name: str) -> None:
        self._name, self.passed = name, False
        self._first: np.ndarray | None = None
        self._count = self._flat_frames = 0
        self._varies, self._zero = False, False
        self._spread = np.zeros(3)

    def see(self, samples: Samples) -> None:
        """Test more samples. Raises InputError as soon as they are surely not IQ."""
        if self.passed:
            return
        if self._first is None:
            self._first = samples.pairs[0].copy()
            self._zero = not self._first.any() or bool(all(abs(self._first - samples.zero) == 0.5))
        self._count += len(samples)
        self._varies = self._varies or bool((samples.pairs != self._first).any())
        for at in range(0, len(samples) * self._varies, _FRAME * _FRAMES_AT_ONCE):
            if not self.passed:
                self._judge(samples.pairs[at : at + _FRAME * _FRAMES_AT_ONCE])
        # A quiet converter may rest on one code in I or Q until a burst comes.
        least = 0 if samples.pairs.dtype.kind == "f" else _SURE_STEPS**2 * self._flat_frames
        if self._flat_frames >= _SURE_FRAMES and self._spread[:2].sum() > least:
            self.finish()

    def finish(self) -> None:
        """Raise InputError, naming the cause, if enough was seen and no frame passed."""
        if self.passed or self._count < _FRAME or (self._varies and not self._flat_frames):
            return
        if not self._varies:
            what = "all zeros" if self._zero else "one value over and over"
            raise InputError(
                f"{self._name} is not IQ: its samples are {what}, without even noise. The radio "
                "delivered nothing. Record it again."
            )
        i, q, both = self._spread
        if min(i, q) < 10 * _FLAT * max(i, q):
            raise InputError(
                f"{self._name} is not IQ: its {'I' if i < q else 'Q'} channel is dead, so the "
                "sign of every frequency is lost. Record both channels, or check --format."
            )
        same = "I equals Q" if both > 0 and abs(i - q) < 0.1 * i else "I and Q are one signal"
        raise InputError(
            f"{self._name} is not IQ: {same}, as in mono audio. Record baseband IQ; for receiver "
            "audio, use the sinad command."
        )

    def _judge(self, pairs: np.ndarray) -> None:
        frames = pairs[: len(pairs) // _FRAME * _FRAME].astype(float).reshape(-1, _FRAME, 2)
        frames -= frames[:, :1]  # So that a constant frame is exactly zero.
        i, q = np.moveaxis(frames - frames.mean(axis=1, keepdims=True), 2, 0)
        ii, qq, iq = (i * i).mean(axis=1), (q * q).mean(axis=1), (i * q).mean(axis=1)
        # The determinant over the squared trace is about the narrow axis's share of the power.
        self.passed = bool((ii * qq - iq**2 > _FLAT * (ii + qq) ** 2).any())
        self._flat_frames += int(np.count_nonzero(ii + qq))
        self._spread += ii.sum(), qq.sum(), iq.sum()
