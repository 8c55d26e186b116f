"""A view as one HTML file that needs nothing else."""

import base64
from collections.abc import Mapping
from pathlib import Path

import jinja2

from burstbench.capture.audio.files import wav_bytes
from burstbench.report.render.data import flattened
from burstbench.report.view import Section, View
from burstbench.version import __version__

MOST_ROWS = 500


def html_page(view: View, images: Mapping[str, bytes]) -> str:
    def sounds(section: Section) -> list[tuple[str, str]]:
        # One gain for the section, so that clips can be compared by ear.
        peak = max((float(abs(sound.audio).max()) for sound in section.sounds), default=1.0)
        gain = 0.9 / max(peak, 1e-9)
        return [
            (sound.caption, _base64(wav_bytes(sound.audio * gain, sound.rate_hz)))
            for sound in section.sounds
        ]

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        view=view,
        version=__version__,
        images={name: _base64(image) for name, image in images.items()},
        sounds=sounds,
        settings=flattened(view.settings),
        most_rows=MOST_ROWS,
    )


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
