"""The HTTP server: on loopback, or on request on another address behind a token."""

import ipaddress
import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

import flask
from flask.json.provider import DefaultJSONProvider
from werkzeug.serving import WSGIRequestHandler, make_server

from burstbench.errors import InputError
from burstbench.units import require_between

LOOPBACK = "127.0.0.1"
_POLICY = "default-src 'self'; img-src 'self' data:; media-src 'self' blob:; frame-ancestors 'none'"


class _SilentHandler(WSGIRequestHandler):
    def log(self, *arguments: Any) -> None:
        pass


class _JsonProvider(DefaultJSONProvider):
    def loads(self, s: str | bytes, **options: Any) -> Any:
        try:
            return super().loads(s, **options)
        except RecursionError:
            raise ValueError("The JSON is nested too deeply.") from None


def new_app(inline_styles: bool = False) -> flask.Flask:
    """A Flask app with security headers, which answers an InputError with status 400."""
    policy = _POLICY + ("; style-src 'self' 'unsafe-inline'" if inline_styles else "")
    app = flask.Flask("burstbench.web", static_folder="static")
    app.json = _JsonProvider(app)
    app.config["MAX_CONTENT_LENGTH"] = 2**16

    @app.errorhandler(InputError)
    def refuse(error: InputError) -> tuple[dict[str, str], int]:
        return {"error": str(error)}, 400

    @app.before_request
    def check_origin() -> tuple[dict[str, str], int] | None:
        # The token is no help here: a browser sends its cookie from any port of the same host.
        request, own = flask.request, flask.request.host.lower()
        if request.method in ("GET", "HEAD") or request.origin is None:  # A script sends none.
            return None
        if request.origin.lower() in (f"http://{own}", f"https://{own}"):
            return None
        return {"error": "This came from another page. Use the one that burstbench printed."}, 403

    @app.after_request
    def add_headers(response: flask.Response) -> flask.Response:
        response.headers.setdefault("Content-Security-Policy", policy)
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Cache-Control"] = "no-store"
        return response

    return app


@contextmanager
def serving(app: flask.Flask, host: str, port: int, token: str | None = None) -> Iterator[str]:
    """Serve from a background thread, and yield the address to open. Port 0 takes a free one."""
    require_between("The port", port, 0, 65_535)
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except (OSError, UnicodeError, TypeError) as error:
        raise InputError(
            f"Cannot serve on {host}:{port}: {error}. See --host and --port."
        ) from None
    with listener:
        bound, port = listener.getsockname()[:2]
        address = ipaddress.ip_address(bound)
        token = None if address.is_loopback else token or secrets.token_urlsafe(12)
        _guard(app, token, port, {host, bound, "localhost"})
        server = make_server(
            bound, port, app, True, request_handler=_SilentHandler, fd=listener.fileno()
        )
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        shown = socket.gethostname() if address.is_unspecified else bound
        shown = f"[{shown}]" if ":" in shown else shown
        try:
            yield f"http://{shown}:{port}/" + (f"?token={token}" if token else "")
        finally:
            server.shutdown()


def _guard(app: flask.Flask, token: str | None, port: int, hosts: set[str]) -> None:
    cookie = f"burstbench-{port}"

    @app.before_request
    def check() -> tuple[str, int] | None:
        request = flask.request
        if token is None:
            # Another site could point its own name at loopback, and so read our pages.
            known = urlsplit(f"//{request.host}").hostname in hosts
            return None if known else ("Open the address that burstbench printed.", 403)
        given = request.args.get("token") or request.cookies.get(cookie, "")
        allowed = secrets.compare_digest(given.encode(errors="replace"), token.encode())
        return None if allowed else ("Open the whole address, with its token.", 403)

    @app.after_request
    def remember(response: flask.Response) -> flask.Response:
        if token and flask.request.args.get("token") == token:
            response.set_cookie(cookie, token, httponly=True, samesite="Lax")
        return response
