"""The public names as a notebook sees them."""

import dataclasses
import inspect
import re
from pathlib import Path

import pytest

import burstbench

DOCS = Path(__file__).parents[1] / "docs"


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    names = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("tutorial"))
        for block in re.findall(r"```python\n(.*?)```", (DOCS / "notebook.md").read_text(), re.S):
            exec(block, names)
    return names


def test_the_tutorial_finds_the_signal_that_it_built(tutorial):
    device = tutorial["device"]
    assert (device.modulation, len(device.burst_numbers)) == ("fsk", 3)
    assert device.power_db == pytest.approx(-20, abs=0.1)
    assert device.duty_cycle == pytest.approx(0.2, abs=0.002)
    assert abs(tutorial["du"].worst_offset_hz) == 20e3
    assert tutorial["arriving_dbm"] == pytest.approx(tutorial["du"].harmful_dbm, abs=0.2)


@pytest.mark.parametrize("name", ["analysis", "du", "result"])
def test_a_result_draws_tabulates_and_shows_itself(tutorial, name):
    result = tutorial[name]
    assert result.plot().axes and len(result.to_frame())
    assert "<table>" in result._repr_html_() and "<style" not in result._repr_html_()
    with pytest.raises(burstbench.InputError, match="Choose from"):
        result.plot("nothing")


@pytest.mark.parametrize("name", burstbench.__all__)
def test_each_public_name_has_a_docstring_of_its_own(name):
    value = getattr(burstbench, name)
    text = inspect.getdoc(value)
    assert text and not text.startswith(f"{name}(")  # That is the one that dataclasses make up.
    assert f"`{name}" in (DOCS / "python-api.md").read_text()
    if name.endswith("Settings"):
        assert [f.name for f in dataclasses.fields(value) if f.name not in text] == []
