"""A corrections file is neither read nor written with more steps than can be applied quickly."""

import json
import shutil

import pytest

from burstbench import InputError, open_recording
from burstbench.analysis.corrections_file import read_corrections, write_corrections
from tests.released.test_corrections_stored import STORED


def test_ten_thousand_steps_open_and_one_more_is_refused(tmp_path):
    info = open_recording(shutil.copy(STORED, tmp_path)).info
    step = read_corrections(open_recording(STORED).info)[0]
    write_corrections(info, [step] * 10_000)
    with pytest.raises(InputError, match="over 10,000"):
        write_corrections(info, [step] * 10_001)
    assert len(read_corrections(info)) == 10_000
    document = json.loads(info.corrections_path.read_text())
    document["corrections"].append(document["corrections"][0])
    info.corrections_path.write_text(json.dumps(document))
    with pytest.raises(InputError, match="over 10,000.*--no-corrections"):
        read_corrections(info)
