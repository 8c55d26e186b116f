"""`CheckResult`: the overall verdict of a check, with each limit's item."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.analysis.timing import Interval
from burstbench.compliance.evidence.description import CheckInput
from burstbench.compliance.items.mask_verdicts import Coverage
from burstbench.compliance.missing_measurements import MissingMeasurement
from burstbench.compliance.plot_data import BurstPlotData, RangePlotData
from burstbench.compliance.settings import CheckSettings
from burstbench.compliance.verdict import CheckItem, Verdict
from burstbench.configs.rule import Rule
from burstbench.result import Result

DISCLAIMER = (
    "This is a pre-compliance check with an SDR. It does not replace a test by an accredited lab, "
    "or the rule's own text."
)
_REASON_WORDS = 15


@dataclass(frozen=True, kw_only=True)
class CheckResult(Result):
    """One device against one rule, from all the inputs together.

    Attributes:
        path: the first input. `inputs` has each one's role and setup.
        verdict: "fail" if any item fails, "pass" if all pass, and otherwise "inconclusive".
        items: each limit's `name`, `clause`, `measured` value, `uncertainty`, `limit` and
            `margin` in its `unit`, its `verdict`, a `note`, and the `file` that decided it.
        coverage: for each emission mask, the stretches in Hz that pass, fail or are untested.
        missing: what is still needed for a verdict, with the commands that would record it.
        mode: the kind of device that it was taken for.
        bursts: how many of the device's were checked.
        emitter: the one that was taken for the device, in the first recording of its band.
        other_emitters: those that were left out there.
        carrier_hz: the device's frequency; None if no input shows it.
        harmonics: the worst level around each, as items. They repeat what `items` judge.
        assumptions: what the verdict takes on trust.
    """

    path: str
    verdict: Verdict
    items: tuple[CheckItem, ...]
    disclaimer: str = DISCLAIMER
    mode: str | None
    bursts: int
    warnings: tuple[str, ...]
    rule: Rule
    settings: CheckSettings
    detection: AnalysisSettings
    inputs: tuple[CheckInput, ...] = ()
    coverage: tuple[Coverage, ...] = ()
    missing: tuple[MissingMeasurement, ...] = ()
    emitter: str | None = None
    other_emitters: tuple[str, ...] = ()
    carrier_hz: float | None = None
    harmonics: tuple[CheckItem, ...] = ()
    assumptions: tuple[str, ...] = ()
    on_air: tuple[Interval, ...] = field(default=(), repr=False, compare=False)
    recorded: tuple[Interval, ...] = field(default=(), repr=False, compare=False)
    picture: BurstPlotData | None = field(default=None, repr=False, compare=False)
    ranges: Mapping[str, RangePlotData] | None = field(default=None, repr=False, compare=False)

    @property
    def reason(self) -> str | None:
        """In a few words: the items that fail, or what leaves some undecided. None for a pass."""
        if self.verdict == "pass":
            return None
        own = [item for item in self.items if item.verdict == self.verdict]
        if not own:
            return "no limit of the rule applies"
        if self.verdict == "fail":
            return _listed("outside the limit:", list(dict.fromkeys(item.name for item in own)))
        causes = Counter(_cause(item.doubt or item.note) for item in own)
        which = own[0].name if len(own) == 1 else f"{len(own)} of {len(self.items)} items"
        return _listed(f"{which} undecided:", [cause for cause, _ in causes.most_common()])


def _cause(doubt: str) -> str:
    """Its first sentence, without what follows from it, as part of a longer one."""
    cause = re.split(r"\.(?: |$)|, so ", doubt)[0]
    return cause if cause[:2].isupper() and cause[1:2] != " " else cause[:1].lower() + cause[1:]


def _listed(lead: str, parts: Sequence[str]) -> str:
    """The first part, and as many more as fit."""
    count = len(parts)
    while count > 1 and len(" ".join([lead, *parts[:count]]).split()) > _REASON_WORDS:
        count -= 1
    more = f"; {len(parts) - count} more" * (count < len(parts))
    return f"{lead} {'; '.join(parts[:count])}{more}"
