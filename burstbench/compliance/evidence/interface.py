"""`EvidenceFile`: the interface of a file that shows emissions across a mask's frequency range."""

from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar, Protocol

from burstbench.analysis.burst_levels import AnalysisSettings
from burstbench.compliance.device_under_test import DeviceUnderTest
from burstbench.compliance.evidence.description import InputDescription
from burstbench.compliance.evidence.reading import MaskReading
from burstbench.compliance.mask import Mask
from burstbench.compliance.settings import CheckSettings


class EvidenceFile(Protocol):
    """A new kind is one module that implements this, and one line in `inputs.FILE_KINDS`.

    IQ recordings are not among the kinds: they also identify the device, and test its band, power
    and timing.
    """

    folder_pattern: ClassVar[str | None]
    """The glob that finds such files in a folder. None if each must be named."""

    @staticmethod
    def recognises(path: Path) -> bool: ...

    @classmethod
    def load(
        cls, path: Path, detection: AnalysisSettings, settings: CheckSettings
    ) -> Sequence["EvidenceFile"]:
        """Each measurement in the file."""

    @property
    def carrier_hz(self) -> float | None:
        """The device's frequency, if the file states it."""

    def reading(self, mask: Mask, dut: DeviceUnderTest) -> MaskReading | None:
        """The level in each window that it covers. None if it does not test this mask."""

    def describe(self) -> InputDescription: ...
