"""`Comparison`: D/U or merit results of one interferer against several receivers."""

from collections.abc import Sequence
from dataclasses import dataclass

from burstbench.errors import WrongType
from burstbench.evaluation.du.du import DuResult
from burstbench.evaluation.merit.merit import MeritResult
from burstbench.result import Result


@dataclass(frozen=True)
class Comparison(Result):
    """Results for one interferer and several receivers, shown as one plot and one table.

    `results` are all from `required_du`, or all from `merit`. It is what a repeated `--receiver`
    gives.

    >>> from burstbench import DuSettings, required_du
    >>> settings = DuSettings(offsets_hz=[0], seeds=1)
    >>> both = [required_du("carrier", settings, receiver=r) for r in ("ic-9700", "generic-25k")]
    >>> len(Comparison(both).results)
    2
    """

    results: Sequence[DuResult] | Sequence[MeritResult]

    def __post_init__(self) -> None:
        results = tuple(self.results) if isinstance(self.results, list | tuple) else ()
        if {type(result) for result in results} not in ({DuResult}, {MeritResult}):
            raise WrongType("Give a list of results, all from required_du or all from merit.")
        object.__setattr__(self, "results", results)
