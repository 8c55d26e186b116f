"""Finds the settings that matter in the lines above a trace's rows, whatever the maker calls them.

A setting that is there but cannot be read is named in `unreadable`, and never taken as harmless.
So is a line of no known name that speaks of anything that lowers a trace, such as smoothing.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from burstbench.capture.formats.traces.trace import TraceSettings
from burstbench.errors import InputError
from burstbench.units import parse_hz

_WIDTH = r"\.? ?(?:bw|band ?width|filter)"
_NO_WIDTH = r"(?! ?(?:/|:?[rv]bw|filter|window|shape|auto[ ,;]+[01]\b|mode|type|ratio|coupl))"
_TRACE = r"(?:trace ?(?:\d|[a-f] )? ?)"
_NAMES = {
    "rbw": rf"(?:rbw|res(?:olution)?\.? ?(?:bw|band ?width)|分解能帯域幅){_NO_WIDTH}",
    "vbw": rf"(?:vbw|vid(?:eo)?{_WIDTH}|ビデオ帯域幅){_NO_WIDTH}",
    "detector": rf"{_TRACE}?(?:det(?:ect(?:or|ion)|ektor)?|検波器?)(?: ?(?:type|mode|function))?",
    "trace_type": rf"{_TRACE}(?:mode|type|function|state)|storage mode|トレースモード"
    rf"|{_TRACE}(?=[:=] ?(?:max|min|av|clear))",
    "hold": r"^(?:max|min)(?:imum)? ?hold(?= ?[,;:=\t]+ ?(?:on|off|true|false|yes|no|[01])\b)",
    "math": rf"(?:{_TRACE}|^)maths?(?: (?:function|type|state))?(?! ?(?:oper|offset|ref|var))",
    "normalise": r"^normali[sz](?:e|ation)(?: state)?(?! ref)",
    "averaging": r"(?:^(?:trace |video |sweep )?(?:averag(?:es?|ing)|avg)(?! ?(?:type|mode))"
    r"|averaging(?= ?[:=]))(?: ?(?:count|number|num|times|state))?",
    "added": r"(?:(?:ref(?:erence)?\.? ?(?:level|lvl)?|level|rl|ampl?(?:itude)?) ?offset"
    r"|^offset|ext(?:ernal)?\.? ?(?:att(?:en(?:uat(?:ion|or))?)?|loss))(?: state)?",
    "subtracted": r"ext(?:ernal)?\.? ?(?:(?:pre)?amp(?:lifier)? )?gain(?: state)?",
    "correction": r"^(?:(?:primary|secondary|amplitude|ampl?|apply) )?"
    r"(?:transducers?|corrections?|antenna factor|ampcor)(?: ?\d)?(?: (?:state|factor))?",
    "shift": r"^freq(?:uency)?\.? ?offset",
    "impedance": r"^(?:input )?(?:impedance|z)",
    "instrument": r"^(?:model|instrument(?! ?mode)|machine module|analy[sz]er)(?: name)?",
    "name": r"^trace name",
    "x_unit": r"(?:x|freq)[a-z -]{0,20}units?",
    "y_unit": r"(?:y|data|level|amp)[a-z -]{0,20}units?|(?:^|(?<=\())units?",
    "reference": r"^ref(?:erence)?\.?(?: ?level)?(?= ?[,;:=\t]| [-+\d])",
    "start": r"(?:x ?)?start(?: ?freq(?:uency)?)?",
    "stop": r"(?:x ?)?stop(?: ?freq(?:uency)?)?",
    "centre": r"cent(?:er|re)(?: ?freq(?:uency)?)?",
    "span": r"span(?: ?freq(?:uency)?)?(?! ?/)",
}
_NAME = re.compile(
    r"(?<![/a-z])(?<![a-z]:)(?:{})(?![a-z])".format(
        "|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _NAMES.items())
    ),
    re.I,
)
_GROUPED = r"\d{1,3}(?:[ ']\d{3})+(?![\d.,]\d)|(?<=\")\d{1,3},\d{3}(?=\")"
_OFF = re.compile(r"off|none|no|false|disabled?|0(\.0*)?( ?db)?|n/a|[- ]*", re.I)
_BEFORE = re.compile(r"(?i)\b((?:(?:neg|min|quasi)\w*\W)?peak|sample|rms|av\w*|qp) $")
_COUPLING = re.compile(r"auto|man(ual)?", re.I)
_VIDEO = re.compile(r"(?<![a-z])(v\.?b\.?w|vb\b|video)", re.I)
_LOWERING = re.compile(
    r"averag|avg|smooth|subtract|offset|アベレージ|平均|オフセット|(?<![a-z])(?:"
    r"(?:aver|rms|qp|offs|gated|gat(?:e|ing)(?: state)?\W+(?:on|true|1))(?![a-z])"
    r"|quasi|detectors|sample\W*$|min\w*\W?hold"
    r"|neg\w*\W?p(?:ea)?k|ext\w*\W*(?:pre)?amp|noise (?:corr|reduc|cancel|floor ext))",
    re.I,
)
# These name the same things, but do not change the levels or say that anything is switched on.
_BESIDE = re.compile(
    r"(?:averag\w*|avg)\W?(?:type|mode)|math offset|marker|trig|limit|(?:position|time) offset",
    re.I,
)
_JUDGED = ("detector", "trace_type", "hold", "math", "averaging", "added", "subtracted")
_LONGEST_LINE = 1000
_T = TypeVar("_T")


@dataclass(frozen=True)
class _Setting:
    kind: str
    name: str
    text: str
    """All up to the next setting or the end of the line."""


@dataclass(frozen=True)
class Header:
    """The settings that bear on one block of rows, or on one of its `count` traces."""

    runs: Sequence[Sequence[_Setting]]
    """The nearest first: it outranks those before it."""
    separator: str
    place: int = 0
    count: int = 1

    def stated(self, kind: str) -> list[_Setting]:
        runs = ([s for s in run if s.kind == kind and self._is_mine(s)] for run in self.runs)
        return next(filter(None, runs), [])

    def text(self, kind: str) -> str:
        return " ".join(setting.text for setting in self.stated(kind)[-1:]).lower()

    def words(self, kind: str) -> list[str]:
        """The different values that are stated for this trace."""
        found = (word for setting in self.stated(kind) for word in self._cells(setting))
        return list({word.lower(): word for word in found}.values())

    def hertz(self, kind: str) -> list[float]:
        """Likewise, but those within 1% count as one. Empty if any cannot be read."""
        each = [
            self._hertz(setting.text)
            for setting in self.stated(kind)
            if re.search(r"\d", setting.text)
        ]
        if not all(each):
            return []
        found = sorted(hz for one in each for hz in self._own(one))
        return found[:1] if found and found[-1] <= 1.01 * found[0] else found

    def settings(self) -> TraceSettings:
        unreadable = [
            setting.name
            for kind, harmless in (("shift", r"0([.,]0*)?(e\S+)?"), ("impedance", r"50([.,]0*)?"))
            for setting in self.stated(kind)
            if not re.fullmatch(rf"(\W|ohms?|hz)*({harmless})?(\W|ohms?|hz|ω)*", setting.text, re.I)
        ]

        def one(kind: str) -> str | None:
            if len(words := self.words(kind)) > 1:
                unreadable.append(self.stated(kind)[0].name)
            return ", ".join(words) or None

        vbw_hz = self.hertz("vbw")
        if len(vbw_hz) != 1 and not all(w.lower() in ("off", "none") for w in self.words("vbw")):
            unreadable.append(self.stated("vbw")[0].name)
        unreadable += [s.name for s in self.stated("unknown")]
        if not self.stated("vbw"):
            unreadable += [s.name for s in self.stated("video")]
        if (offset_db := self._offset_db()) is None:
            unreadable += [s.name for s in (*self.stated("added"), *self.stated("subtracted"))]
        averaging = self.words("averaging")
        switched_off = [word for word in averaging if word.lower() == "off"]
        held = [s.name for s in self.stated("hold") if re.match(r"(?i)\W*(on|true|yes|1)", s.text)]
        if not (held or self.stated("trace_type")):
            held = [f"{s.name} Off" for s in self.stated("hold") if "max" in s.name.lower()]
        return TraceSettings(
            instrument=next((word.split(" - ")[0] for word in self.words("instrument")), None),
            detector=one("detector"),
            trace_type=", ".join(filter(None, [one("trace_type"), *held])) or None,
            trace_math=next(iter(self._switched_on("normalise")), None) or one("math"),
            vbw_hz=vbw_hz[0] if vbw_hz else None,
            averaging=next(iter(switched_off or sorted(averaging, reverse=True)), None),
            level_offset_db=offset_db,
            corrections=self._switched_on("correction") if self.stated("correction") else None,
            unreadable=tuple(dict.fromkeys(unreadable)),
        )

    def _is_mine(self, setting: _Setting) -> bool:
        """Of several columns, "Trace 2 Mode" is that of the second."""
        label = re.match(r"trace ?(\d|[a-f](?= ))", setting.name.lower())
        mine = (str(self.place + 1), chr(ord("a") + self.place))
        return not label or self.count == 1 or label[1] in mine

    def _own(self, values: list[_T]) -> list[_T]:
        return [values[self.place]] if len(values) == self.count else values

    def _cells(self, setting: _Setting) -> list[str]:
        marks = r"[,;\t|]" if self.separator == "," else r"[;\t|]|(?<!\d),|,(?!\d)"
        cells = [word for cell in re.split(marks, setting.text) if (word := cell.strip(' :="'))]
        if len(cells) != self.count or self.count == 1:
            return [cell for cell in cells if not _COUPLING.fullmatch(cell)] or cells
        return self._own(cells)

    def _switched_on(self, kind: str) -> tuple[str, ...]:
        return tuple(
            f"{setting.name} {word}"
            for setting in self.stated(kind)
            for word in self._cells(setting)
            if not _OFF.fullmatch(word) and word.lower() != "db"
        )

    def _hertz(self, text: str) -> list[float]:
        """The frequencies with which the text begins."""
        digits = r"\d+(?:\.\d*)?" if self.separator == "," else r"\d[\d.,]*"
        value = re.compile(
            rf'[\s)\];,:=|"+]*+({_GROUPED}|{digits}(?:e[+-]?\d{{1,3}})?)'
            r'(?:[\s;,|"]*([kmg]?hz)| ?([km])\b|(?=\s*(?:[;,|"(\t]|auto|man|$)))'
        )
        text = text.lower()
        heading = re.match(r"[\s(\[]*([kmg]?hz)?", text)
        shared, at = (heading[1], heading.end()) if heading else (None, 0)
        found: list[float] = []
        while (match := value.match(text, at)) and not (found and match[3]):
            unit, number = match[2] or match[3] or shared or "", match[1].rstrip(",.")
            try:
                hz = parse_hz(re.sub("[ ']", "", number) + f" {unit}")
            except InputError:
                break
            # A small bare number may be in kHz, and a point before three digits may mark thousands.
            thousands = unit in ("", "hz") and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", number)
            if thousands or (not unit and 0 < hz < 1e3):
                break
            found, at = [*found, hz], match.end()
        return found

    def _offset_db(self) -> float | None:
        """None unless each kind of offset is stated as one number, or as off."""
        terms: dict[str, set[float]] = {}
        for kind, sign in (("added", 1), ("subtracted", -1)):
            for setting in self.stated(kind):
                values = terms.setdefault(setting.name.lower().removesuffix(" state"), set())
                for word in self._cells(setting):
                    word = re.sub(r"[(\[]?db[)\]]?[ :=]*", "", word.lower()).strip()
                    if re.fullmatch(r"[+-]?\d{1,3}([.,]\d*)?(e[+-]?0*\d)?", word):
                        values.add(sign * float(word.replace(",", ".")))
                    elif word and _OFF.fullmatch(word):
                        values.add(0.0)
                    elif word not in ("", "on"):
                        return None
        if not terms or any(len(values) != 1 for values in terms.values()):
            return None
        return sum(values.pop() for values in terms.values())


def read_header(runs: Sequence[Sequence[str]], separator: str) -> Header:
    return Header([[one for line in run for one in _settings(line)] for run in runs], separator)


def _settings(line: str) -> Iterator[_Setting]:
    line = line[:_LONGEST_LINE].replace("_", " ").lstrip('#!%*/" \t')
    names = list(_NAME.finditer(re.sub(r"(?i)(?<=[a-z])-(?=[a-z])", " ", line)))
    unjudged = [line[: names[0].start()] if names else line]
    for name, end in zip(names, [*(one.start() for one in names[1:]), None], strict=False):
        text = line[name.end() : end]
        before = name.lastgroup == "detector" and _BEFORE.search(line[: name.start()])
        if before and not re.match(r" ?[:=]|[,;\t ]*\w+[,;\t ]*$", text):
            text, unjudged = before[1], []  # As in "RMS detector".
        elif name.lastgroup not in _JUDGED:
            unjudged.append(text)
        yield _Setting(str(name.lastgroup), name[0].strip(), text)
    for text in unjudged:
        _, *values = re.split(r"[,;:=\t]", text)
        values = [word for value in values if (word := value.strip(' "')) and word.lower() != "db"]
        if _BESIDE.search(text) or (values and all(map(_OFF.fullmatch, values))):
            continue
        if _LOWERING.search(text):
            yield _Setting("unknown", text.strip(" ,;:=\t"), "")
        elif _VIDEO.search(text):
            yield _Setting("video", text.strip(" ,;:=\t"), "")


def with_hertz(line: str) -> str:
    """For makers that leave the unit off a bandwidth in Hz."""
    bare = r"(?<![/\w])([RV]BW),\+?(\d+(?:\.\d*)?(?:[eE][+-]?\d\d?)?)(?=$|,(?!\d| ?[kMG]?Hz))"
    return re.sub(bare, lambda match: f"{match[1]},{float(match[2]):f} Hz", line)
