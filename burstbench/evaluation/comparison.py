"""`Comparison`: D/U, merit or blocking results of one interferer against several receivers."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from burstbench.errors import WrongType
from burstbench.evaluation.block.block import BlockResult
from burstbench.evaluation.du.du import DuResult
from burstbench.evaluation.merit.merit import MeritResult
from burstbench.evaluation.noise_ranking import NoiseReversal, noise_reversals
from burstbench.result import Result


@dataclass(frozen=True)
class Comparison(Result):
    """Results for one interferer and several receivers, shown as one plot and one table.

    `results` are all from `required_du`, all from `merit`, or all from `block`. It is what a
    repeated `--receiver` gives. Each has its `noise_figure_db`. For the first two kinds,
    `hangs_on_noise_figure` lists the pairs of receivers whose order could change if they had the
    same one.

    >>> from burstbench import DuSettings, required_du
    >>> settings = DuSettings(offsets_hz=[0], seeds=1)
    >>> both = [required_du("carrier", settings, receiver=r) for r in ("ic-9700", "generic-25k")]
    >>> len(Comparison(both).results)
    2
    """

    results: Sequence[DuResult] | Sequence[MeritResult] | Sequence[BlockResult]
    hangs_on_noise_figure: tuple[NoiseReversal, ...] = field(init=False)

    def __post_init__(self) -> None:
        results = tuple(self.results) if isinstance(self.results, list | tuple) else ()
        if {type(result) for result in results} not in ({DuResult}, {MeritResult}, {BlockResult}):
            raise WrongType(
                "Give a list of results, all from required_du, all from merit or all from block."
            )
        object.__setattr__(self, "results", results)
        reversals = () if isinstance(results[0], BlockResult) else noise_reversals(results)
        object.__setattr__(self, "hangs_on_noise_figure", reversals)
