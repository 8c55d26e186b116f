"""The app of `view`: its page, the plotting library, and each panel's routes."""

from importlib.util import find_spec
from pathlib import Path

import flask

from burstbench.errors import InputError
from burstbench.viewer.session import Session
from burstbench.web.server import new_app
from burstbench.web.view import correct, hear, look, selection


def view_app(session: Session) -> flask.Flask:
    """It serves this one recording. No route takes a path."""
    app, library = new_app(inline_styles=True), _plotly_js()  # Plotly writes its own styles.

    @app.get("/")
    def page() -> flask.Response:
        return app.send_static_file("view/index.html")

    @app.get("/plotly.min.js")
    def plotly() -> flask.Response:
        return flask.send_file(library, "text/javascript")

    for panel in (look, selection, correct, hear):
        panel.add_routes(app, session)
    return app


def _plotly_js() -> Path:
    """From the installed package, whose Python is slow to import and is not needed."""
    spec = find_spec("plotly")
    path = spec and spec.origin and Path(spec.origin).parent / "package_data" / "plotly.min.js"
    if not (path and path.is_file()):
        raise InputError("view draws with plotly, which is missing. Run pip install plotly.")
    return path
