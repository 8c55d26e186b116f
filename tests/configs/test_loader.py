import contextlib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstbench import InputError, configs
from burstbench.replay.modes.table import load_receiver

TEXT = (Path(configs.__file__).parent / "receivers" / "ic-9700.toml").read_text()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp932"])
def test_a_file_as_windows_editors_save_it(tmp_path, encoding):
    text = TEXT.replace("Icom IC-9700", "無線機の表").replace("sensitivity_dbm", "Sensitivity_dBm")
    (path := tmp_path / "r.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    receiver = load_receiver(path)
    assert (receiver.name, receiver.sensitivity_dbm) == ("無線機の表", -122)
    assert receiver.bandwidth_6db_hz == 15e3


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("sensitivity_dbm", "sensitivty_dbm", "Did you mean 'sensitivity_dbm'"),
        ("sensitivity_dbm = -122", "", "sensitivity_dbm is missing"),
        ("= -122", "= 122", "sensitivity_dbm = 122"),
        ("= -122", "= nan", "sensitivity_dbm"),
        ('"15 kHz"', "15", "bandwidth_6db_hz = 15"),
        ('"15 kHz"', '"21 kHz"', "wider"),
        ("version = 1", "version = 2", "Upgrade"),
    ],
)
def test_mistakes_are_named(run, tmp_path, old, new, words):
    (path := tmp_path / "r.toml").write_text(TEXT.replace(old, new))
    assert run("du", "carrier", "--receiver", path).refused(words)


def test_an_unknown_preset_lists_the_known(run):
    assert run("du", "carrier", "--receiver", "ic-705").refused("ic-9700", "generic-25k")


@given(st.integers(0, len(TEXT)), st.binary(max_size=6), st.integers(0, 30))
def test_damaged_files_load_or_give_a_message(tmp_path, at, junk, dropped):
    (path := tmp_path / "r.toml").write_bytes(
        TEXT.encode()[:at] + junk + TEXT.encode()[at + dropped :]
    )
    with contextlib.suppress(InputError):
        assert load_receiver(path).sensitivity_dbm < 0


@pytest.mark.parametrize(
    ("name", "encoding", "known"),
    [
        ("Empfänger größer", "cp1252", True),
        ("Récepteur à côté", "cp1252", True),
        ("Приемник", "cp1251", False),
        ("接收机", "gbk", False),
        ("수신기 설정", "cp949", False),
    ],
)
def test_a_code_page_is_read_rightly_or_refused(tmp_path, name, encoding, known):
    (path := tmp_path / "r.toml").write_bytes(TEXT.replace("Icom IC-9700", name).encode(encoding))
    with contextlib.nullcontext() if known else pytest.raises(InputError, match="as UTF-8"):
        assert load_receiver(path).name == name
