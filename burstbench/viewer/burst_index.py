"""Notes where the scan found each burst, so that one can be read again without a second scan."""

import pickle
import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import isclose

from burstbench.analysis.bursts import Burst
from burstbench.analysis.result import Analysis
from burstbench.analysis.selection import find_again, identity_of
from burstbench.capture.scan import Detection, Event
from burstbench.capture.source import IqSource
from burstbench.dsp.detect.channeliser import Channeliser
from burstbench.dsp.detect.dc_wander import without_dc
from burstbench.dsp.detect.measure import completed, measure
from burstbench.dsp.detect.spans import Span
from burstbench.dsp.detect.spectrogram import grid_for
from burstbench.dsp.samples import Reader, SampleRun, Samples, from_complex
from burstbench.dsp.series import outermost

_MEMORY_BYTES = 8 * 2**20


@dataclass(frozen=True)
class _Place:
    """A Detection, less its spectra and samples, which are large."""

    span: Span
    power: float
    clipped_fraction: float
    origin: int
    center_frequency_hz: float | None
    samples_so_far: int
    dc: complex


class BurstIndex:
    """Give it the scan's events. `read` gives the recording's samples by their index."""

    def __init__(self, sample_rate_hz: float, read: Reader) -> None:
        self._grid, self._read = grid_for(sample_rate_hz), read
        # Each holds the noise spectrum under its burst, so a busy band's go to disk.
        self._places = tempfile.SpooledTemporaryFile(_MEMORY_BYTES)  # noqa: SIM115
        self.close = weakref.finalize(self, self._places.close)
        self._positions: dict[tuple[float, float], int] = {}
        self._lock = threading.Lock()

    def add(self, event: Event) -> None:
        if not isinstance(event, Detection) or (measured := event.measured).artefact:
            return
        place = _Place(
            measured.span,
            measured.power,
            measured.clipped_fraction,
            event.origin,
            event.center_frequency_hz,
            event.run.length,
            event.run.dc,
        )
        with self._lock:
            self._positions[identity_of(event, self._grid.sample_rate_hz)] = self._places.seek(0, 2)
            pickle.dump(place, self._places)

    def find(
        self, source: IqSource, analysis: Analysis, chosen: Sequence[Burst]
    ) -> Iterator[tuple[Burst, Detection]]:
        """As `find_again`, to which it leaves any burst that does not measure as it did."""
        missed = []
        for burst in chosen:
            if found := self._measured_again(burst):
                yield burst, found
            else:
                missed.append(burst)
        if missed:
            yield from find_again(source, analysis, missed)

    def _measured_again(self, burst: Burst) -> Detection | None:
        with self._lock:
            if (position := self._positions.get(burst.identity)) is None:
                return None
            self._places.seek(position)
            place: _Place = pickle.load(self._places)

        def stored(start: int, stop: int) -> Samples:
            return from_complex(self._read(place.origin + start, place.origin + stop))

        run = SampleRun(stored, place.samples_so_far, place.dc)
        # The detector measures a burst under wandering DC with that DC taken out.
        for seen in (run, without_dc(run, self._grid)):
            source = Channeliser(seen, self._grid)
            again = measure(source, place.span, outermost(place.span.band))
            if isclose(again.power, place.power, rel_tol=1e-5):
                again = completed(again, source, run)._replace(
                    clipped_fraction=place.clipped_fraction
                )
                return Detection(again, place.origin, place.center_frequency_hz, run)
        return None
