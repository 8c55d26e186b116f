"""A new kind of evidence needs one class, and one line in `FILE_KINDS`."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from burstbench import check
from burstbench.compliance import inputs
from burstbench.compliance.evidence.description import CheckInput, InputDescription
from burstbench.compliance.evidence.reading import reading_from_powers
from tests.compliance.inputs import LIMIT_DBM, named


@dataclass
class LabNote:
    """A file that states one level in dBm EIRP, for every window from 860 to 870 MHz."""

    path: Path
    folder_pattern = "*.lab"
    carrier_hz = 433.92e6

    @staticmethod
    def recognises(path):
        return path.suffix == ".lab"

    @classmethod
    def load(cls, path, detection, settings):
        return [cls(path)]

    def reading(self, mask, device):
        windows = mask.windows((860e6, 870e6))
        zeros = np.zeros(len(windows))
        power = zeros + 10 ** (float(self.path.read_text()) / 10)
        own = {"file": str(self.path), "only_noise": zeros > 0, "no_offset": ""}
        return reading_from_powers(windows, (power, power, power), zeros, 0.5, [], **own)

    def describe(self):
        return InputDescription(
            listed=CheckInput(path=str(self.path), role="lab note", setup="As the lab states."),
            warnings=["It is not signed."],
            assumption="The lab is right.",
            uses_dbm_offset=False,
        )


@pytest.mark.parametrize(("over_db", "verdict"), [(-2, "pass"), (2, "fail")])
@pytest.mark.parametrize("by_folder", [False, True])
def test_a_new_kind_is_judged_and_reported(tmp_path, monkeypatch, over_db, verdict, by_folder):
    monkeypatch.setattr(inputs, "FILE_KINDS", (*inputs.FILE_KINDS, LabNote))
    (path := tmp_path / "harmonic.lab").write_text(str(LIMIT_DBM + over_db))
    result = check(tmp_path if by_folder else path, "jp-433")
    item = named(result)["unwanted emissions"]
    assert (item.verdict, item.file) == (verdict, str(path))
    assert item.margin == pytest.approx(-over_db, abs=0.01)
    assert [one.role for one in result.inputs] == ["lab note"]
    assert result.warnings == ("It is not signed.",)
    assert "The lab is right." in result.assumptions
