"""What a check finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from burstbench.configs.rule import Rule
from burstbench.evaluation.analysis.detection import AnalysisSettings
from burstbench.evaluation.analysis.timing import Interval
from burstbench.evaluation.check.context import CheckSettings
from burstbench.evaluation.check.inputs import Input
from burstbench.evaluation.check.items import Item, Verdict
from burstbench.evaluation.check.ledger import Coverage
from burstbench.evaluation.check.missing import Missing
from burstbench.evaluation.check.picture import MaskPicture, RangePicture
from burstbench.result import Result

DISCLAIMER = (
    "This is a pre-compliance check with an SDR. It does not replace a test by an accredited lab, "
    "or the rule's own text."
)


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
        assumptions: what the verdict takes on trust.
    """

    path: str
    verdict: Verdict
    items: tuple[Item, ...]
    disclaimer: str = DISCLAIMER
    mode: str | None
    bursts: int
    warnings: tuple[str, ...]
    rule: Rule
    settings: CheckSettings
    detection: AnalysisSettings
    inputs: tuple[Input, ...] = ()
    coverage: tuple[Coverage, ...] = ()
    missing: tuple[Missing, ...] = ()
    emitter: str | None = None
    other_emitters: tuple[str, ...] = ()
    carrier_hz: float | None = None
    assumptions: tuple[str, ...] = ()
    on_air: tuple[Interval, ...] = field(default=(), repr=False, compare=False)
    recorded: tuple[Interval, ...] = field(default=(), repr=False, compare=False)
    picture: MaskPicture | None = field(default=None, repr=False, compare=False)
    ranges: Mapping[str, RangePicture] | None = field(default=None, repr=False, compare=False)
