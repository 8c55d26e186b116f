"""Triggered recording (--bursts-only): keeps the bursts, with a margin before and after."""

from collections import deque
from collections.abc import Callable

from burstbench.capture.source import Block
from burstbench.dsp.detect.detector import WARM_UP_S
from burstbench.dsp.detect.spectrogram import Grid

Keep = Callable[[Block, bool], None]


class BurstGate:
    """Passes every sample on, in order, marked as kept or not.

    It follows the detector's activity and does not wait for bursts to end, so a crash in a long
    burst loses little. The first seconds are kept whole: they give the noise floor. Cuts fall on
    the detector's rows, so that the recording is later seen just as it was live.
    """

    def __init__(self, grid: Grid, margin_s: float, min_gap_s: float, keep: Keep) -> None:
        self._row = grid.row_samples
        self._margin = grid.rows(margin_s) * self._row
        self._undecided = self._margin + grid.rows(min_gap_s) * self._row
        self._warm_up = grid.rows(WARM_UP_S) * self._row
        self._keep = keep
        self._waiting: deque[Block] = deque()
        self._wanted: list[tuple[int, int]] = []
        self._last: Block | None = None

    def add(self, block: Block) -> None:
        """Queue a block until the detector has decided on it."""
        if not self._last or self._last.center_frequency_hz != block.center_frequency_hz:
            self._wanted.append((block.index, block.index + self._warm_up))
        self._last = block
        self._waiting.append(block)
        self._pass_on(0)

    def on_activity(self, stretches: list[tuple[int, int]], searched: int) -> None:
        """Keep these (start, stop) sample ranges. The detector has got as far as `searched`."""
        self._wanted += [(start - self._margin, stop + self._margin) for start, stop in stretches]
        self._pass_on(searched - self._undecided)

    def open(self) -> None:
        """Keep all from here on."""
        self._wanted.append((0, 2**62))

    def finish(self) -> None:
        """Pass on all that is still queued."""
        self._pass_on(self._last.stop if self._last else 0)

    def _pass_on(self, decided: int) -> None:
        while self._waiting:
            block = self._waiting[0]
            self._wanted = [stretch for stretch in self._wanted if stretch[1] > block.index]
            covering = [stop for start, stop in self._wanted if start <= block.index]
            until = max(covering) if covering else min([decided, *(s for s, _ in self._wanted)])
            if until <= block.index:
                return
            self._keep(block.part(block.index, min(until, block.stop)), bool(covering))
            if until < block.stop:
                self._waiting[0] = block.part(until, block.stop)
            else:
                self._waiting.popleft()
