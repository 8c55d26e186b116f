import json

import pytest

from burstbench.report.render.json_csv import json_text

ROW = {"name": 'é"\n', "empty": [], "none": {}, "inner": [{"a": 1.5}, (None, True)]}


def test_a_short_document_is_as_the_standard_library_indents_it():
    assert json_text({"rows": [ROW] * 3}) == json.dumps({"rows": [ROW] * 3}, indent=1) + "\n"


def test_a_long_list_has_an_item_a_line():
    text = json_text({"rows": [ROW] * 500})
    assert json.loads(text) == json.loads(json.dumps({"rows": [ROW] * 500}))
    assert len(text.splitlines()) == 500 + 4


@pytest.mark.parametrize("count", [1, 500])
def test_nan_is_refused(count):
    with pytest.raises(ValueError, match="Out of range"):
        json_text({"rows": [float("nan")] * count})
