"""Rendering a View as a self-contained HTML report, or as a fragment for a notebook."""

import base64
from collections.abc import Mapping
from itertools import groupby
from pathlib import Path

import jinja2

from burstbench.capture.audio.files import wav_bytes
from burstbench.report.render.figure import png
from burstbench.report.render.json_csv import flattened
from burstbench.report.view import Section, View
from burstbench.version import __version__

MOST_ROWS = 500
_NOTEBOOK_ROWS = 20


def html_page(view: View, images: Mapping[str, bytes]) -> str:
    """The whole report, with its audio and `images` (PNG, by plot name) embedded."""
    view = view.page or view

    def sounds(section: Section) -> list[tuple[str, str]]:
        # One gain for the section, so that clips can be compared by ear.
        peak = max((float(abs(sound.audio).max()) for sound in section.sounds), default=1.0)
        gain = 0.9 / max(peak, 1e-9)
        return [
            (sound.caption, _base64(wav_bytes(sound.audio * gain, sound.rate_hz)))
            for sound in section.sounds
        ]

    return _template("report.html").render(
        view=view,
        version=__version__,
        inputs=view.inputs(),
        folds=[(fold, list(own)) for fold, own in groupby(view.sections, lambda one: one.fold)],
        images={name: _base64(image) for name, image in images.items()},
        sounds=sounds,
        settings=flattened(view.settings),
        most_rows=MOST_ROWS,
    )


def html_fragment(view: View) -> str:
    """The answer, the main plot and the main table, without styles that would leak into a host."""
    tables = [table for section in view.sections for table in section.tables if table.rows]
    plots = (view.answer and view.answer.plots) or view.plots
    return _template("fragment.html").render(
        view=view,
        plots=[(plot.caption, _base64(png(plot))) for plot in plots[:1]],
        tables=view.answer.tables if view.answer and view.answer.tables else tables[:1],
        most_rows=_NOTEBOOK_ROWS,
    )


def _template(name: str) -> jinja2.Template:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    ).get_template(name)


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
