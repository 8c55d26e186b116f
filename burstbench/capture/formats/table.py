"""The table of IQ file formats, by file ending. A new format is one module, and one line here."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from burstbench.capture.formats.file_names import without_gz
from burstbench.capture.formats.layout import Layout
from burstbench.capture.formats.sample_types import TYPE_NAMES


@dataclass(frozen=True)
class Format:
    """A file ending and its reader."""

    ending: str
    """A regular expression for the end of the name, after a dot, in lower case and without .gz."""
    reader: str
    """MODULE.FUNCTION in this package, from a path to a Layout. Imported only when needed."""
    in_folders: bool = True
    """Whether such a file counts as a recording when its folder is named."""

    def read(self, path: Path) -> Layout:
        module, _, function = self.reader.partition(".")
        read: Callable[[Path], Layout] = getattr(import_module(f".{module}", __package__), function)
        return read(path)


# The first that fits is taken.
FORMATS = (
    Format(r"sigmf-data", "sigmf_file.pair_layout"),
    Format(r"sigmf-meta", "sigmf_file.pair_layout", in_folders=False),
    Format(r"sigmf(\.xz|\.zip)?", "sigmf_file.archive_layout"),
    Format(r"iq\.tar", "iq_tar.iq_tar_layout"),
    Format(r"wav|rf64", "wav_file.wav_layout"),
    Format(r"sdriq", "sdriq.sdriq_layout"),
    Format(r"coco", "coco.coco_layout"),
    Format(r"c16|c8", "raw_file.portapack_layout"),
    Format(rf"{TYPE_NAMES}|bin|iq|raw|dat|data", "raw_file.raw_layout"),
    Format(r"(am|fm|i|q|logic)[._](s16|f32|u8)|vcd", "not_iq.refuse_demodulated", False),
    Format(r"ook|sub", "not_iq.refuse_pulses", in_folders=False),
    Format(r"corrections\.json", "not_iq.refuse_corrections", in_folders=False),
    Format(r"zip|xz|7z|bz2|zst|tar|tgz", "not_iq.refuse_archive", in_folders=False),
)
_ANY_OTHER = Format("", "raw_file.raw_layout", in_folders=False)


def format_of(name: str) -> Format:
    """The format for a file name. An unknown ending is taken for raw IQ."""
    name = without_gz(name).lower()
    return next((f for f in FORMATS if re.search(rf"\.(?:{f.ending})$", name)), _ANY_OTHER)
