"""A check's remedies without command flags, for the report that goes to a test house."""

import re
from dataclasses import replace

from burstbench.compliance.result import CheckResult
from burstbench.compliance.verdict import CheckItem

_FLAG = re.compile(r"(?<!\S)((?:[Tt]he|a|its|device's) )?--([a-z]+(?:-[a-z]+)*)(?=[.,;]?(?:\s|$))")
_PHRASES = {
    "give --trace-peaks": "vouch for the trace",
    "give --no-receiver": "state that",
    "with --state off": "with the device off",
    "as --receiver-trace": "as the receiver's trace",
    "as --sense-file sense.sigmf-meta --blocker": "as the carrier-sense test, with a blocker of",
    "with --add": "at further frequencies",
    "with calibrate --add": "at further frequencies",
    "with record --bursts-only": "keeping only the bursts",
    " --no-corrections ignores that.": "",
    "with burstbench view": "in the viewer",
    "in --json": "in the JSON result",
}
_NAMES = {
    "bonded": "number of bonded channels",
    "bursts-only": "bursts alone",
    "dbm-offset": "radio's full scale in dBm",
    "device-gain": "gain of the device's antenna",
    "freq": "frequency",
    "min-gap": "least gap",
    "min-snr": "least SNR",
    "ppm": "clock's error",
    "rate": "sample rate",
    "rbw": "stated resolution bandwidth",
    "trace-at": "point that the trace is corrected to",
    "trace-offset": "sweep's offset",
}


def in_words(text: str) -> str:
    """With each flag replaced by the name of what it sets."""
    for phrase, words in _PHRASES.items():
        text = text.replace(phrase, words)
    return _FLAG.sub(lambda m: (m[1] or "the ") + _NAMES.get(m[2], m[2].replace("-", " ")), text)


def without_flags(result: CheckResult) -> CheckResult:
    """The commands for what is missing stay as they are typed."""

    def worded(item: CheckItem) -> CheckItem:
        return replace(item, note=in_words(item.note), doubt=in_words(item.doubt))

    picture = result.picture
    return replace(
        result,
        items=tuple(map(worded, result.items)),
        warnings=tuple(map(in_words, result.warnings)),
        assumptions=tuple(map(in_words, result.assumptions)),
        missing=tuple(replace(one, what=in_words(one.what)) for one in result.missing),
        coverage=tuple(
            replace(one, stretches=tuple(replace(s, why=in_words(s.why)) for s in one.stretches))
            for one in result.coverage
        ),
        picture=replace(picture, lacks=in_words(picture.lacks)) if picture else None,
    )
