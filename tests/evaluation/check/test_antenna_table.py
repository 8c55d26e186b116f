import pytest

from burstbench import InputError
from burstbench.evaluation.check.path import read_antenna_table


def read(folder, text):
    (folder / "t.csv").write_text(text)
    return read_antenna_table(folder / "t.csv")


@pytest.mark.parametrize(
    ("headings", "value"),
    [
        ("Antenna Gain (dBi),Insertion Loss (dB)", 6),
        ("Antenna Factor (dB/m),Cable Loss [dB]", 24.22),  # 20 log10(1000) - 29.78 - 6.
        ("アンテナ利得(dBi),ケーブル損失(dB)", 6),
    ],
)
def test_headings_of_two_words_with_a_unit(tmp_path, headings, value):
    table = read(tmp_path, f"Frequency (MHz),{headings}\n1000,{value},1.5\n")
    assert (*table.gains_dbi, *table.losses_db) == pytest.approx((6, 1.5), abs=0.01)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("MHz,Gain (dBi),Pad (dB)\n1000,6,10\n", "'pad \\(db\\)' is in dB"),
        ("MHz,Gain (numeric),AF (dB/m)\n1000,4,24.2\n", "not an antenna's gain"),
        ("MHz,Gain,AF (dB/m)\n1000,30,24.2\n", "antenna factor gives 6.0"),
        ("MHz;Gain\n400;5,1\n1.000;6,2\n", "could mark thousands"),
    ],
)
def test_what_would_shift_every_level_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)
