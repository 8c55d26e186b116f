"""The routes of the correct panel."""

import flask

from burstbench.viewer.session import Session


def add_routes(app: flask.Flask, session: Session) -> None:
    pass
