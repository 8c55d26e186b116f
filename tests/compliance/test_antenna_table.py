import pytest

from burstbench import InputError
from burstbench.compliance.antenna_path import read_antenna_table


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
    "text",
    [
        "MHz,Gain (Dipole)\n1000,3.85\n",
        "MHz,Gain over a half-wave dipole (dB)\n1000,3.85 dB\n",
        "Frequency,Gain\nGHz,dBd\n1,3.85\n",
        "f/kHz;Gain\n1 000 000;3,85 dBd\n",
        'Hz,Gain (dBd)\n"1,000,000,000",6 dBi\n',
        "Frequency (MHz) Gain (dBd) Loss (dB)\n1000 3.85 1\n",
        "周波数(MHz),相対利得(dB)\n1000,3.85\n",
        "8 dBic patch, RG-58 of 27 dB per 100 m\nMHz,Ant. gain (dBi),Loss\n1000,6,1\n",
    ],
    ids=range(8),
)
def test_known_units_are_converted(tmp_path, text):
    table = read(tmp_path, text)  # A half-wave dipole has 2.15 dBi.
    assert (*table.frequencies_hz, *table.gains_dbi) == pytest.approx((1e9, 6))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("MHz,Gain (dBi),Pad (dB)\n1000,6,10\n", "'pad \\(db\\)' is in dB"),
        ("MHz,Gain (numeric),AF (dB/m)\n1000,4,24.2\n", "not an antenna's gain"),
        ("MHz,Gain,AF (dB/m)\n1000,30,24.2\n", "antenna factor gives 6.0"),
        ("MHz;Gain\n400;5,1\n1.000;6,2\n", "could mark thousands"),
        ("MHz,Attenuation (dB/100m)\n400,27\n", "how long is the cable"),
        ("MHz,Loss per metre\n400,0.27\n", "how long is the cable"),
        ("MHz,Loss\n,dB/m\n400,0.27\n", "how long is the cable"),
        ("MHz,Loss,Cable length\n400,0.27,5\n", "'cable length' is in dB or bears on"),
        ("Loss in dB per 100 m\nMHz,Loss\n400,27\n", "how long is the cable"),
        ("RG-58 (dB/100m)\nMHz,Loss (dB)\n400,27\n", "how long is the cable"),
        ("MHz,Gain\n# gain in dBd\n400,6\n", "says 'dbd'"),
        ("Gain in dBic\nMHz,Gain\n400,6\n", "says 'dbic'"),
        ("Freq (MHz),Odd gain (dBi)\n400,6\n", "no header row"),
        ("MHz,Gain (dBic)\n400,6\n", "'dbic' .* is unknown"),
        ("MHz,Gain\n400,6 dBm\n", "'6 dBm' is not a gain"),
        ("MHz,Gain\n400,6-\n", "'6-' is not a gain"),
        ("MHz,Dipole gain,Loss\n400,2,1\n", "'dipole gain' is in dB or bears on"),
        ("Frequency (x10 MHz),Gain\n40,6\n", "'x10 mhz' .* is unknown"),
    ],
)
def test_what_would_shift_every_level_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)
