"""The listening test's web page. It is blind: it knows a clip only by its place in the order."""

from pathlib import Path
from typing import Any

import flask

from burstbench.errors import InputError
from burstbench.evaluation.listening.plan import clip_path, load_plan
from burstbench.evaluation.listening.ratings import Rating, add_ratings, listener_name, read_ratings
from burstbench.web.server import new_app


def listening_app(folder: Path) -> flask.Flask:
    """The app that plays the test in `folder`, and saves each rating as it is given."""
    app, plan = new_app(), load_plan(folder)
    for code in (*plan.training, *plan.clips):
        if not clip_path(folder, code).is_file():
            raise InputError(f"{clip_path(folder, code)} is missing. Copy the whole folder.")

    def listener() -> str:
        return listener_name(flask.request.args.get("listener", ""))

    def clip_at(codes: list[str], place: int) -> str:
        return codes[place] if place < len(codes) else flask.abort(404)

    def sound(code: str) -> flask.Response:
        return flask.Response(clip_path(folder, code).read_bytes(), mimetype="audio/wav")

    @app.get("/")
    def page() -> flask.Response:
        return app.send_static_file("listen.html")

    @app.get("/progress")
    def progress() -> dict[str, Any]:
        name, (ratings, _) = listener(), read_ratings(folder)
        order = plan.order_for(name)
        left = [place for place, clip in enumerate(order) if (name, clip) not in ratings]
        return {
            "training": len(plan.training),
            "total": len(order),
            "rated": len(order) - len(left),
            "next": left[0] if left else None,
        }

    @app.get("/training/<int:place>")
    def training(place: int) -> flask.Response:
        return sound(clip_at(list(plan.training), place))

    @app.get("/clip/<int:place>")
    def clip(place: int) -> flask.Response:
        return sound(clip_at(plan.order_for(listener()), place))

    @app.post("/clip/<int:place>")
    def rate(place: int) -> dict[str, Any]:
        name, given = listener(), flask.request.get_json(silent=True)
        if not isinstance(given, dict) or None in (given.get("merit"), given.get("noise")):
            raise InputError("Give both grades.")
        rating = Rating(name, clip_at(plan.order_for(name), place), given["merit"], given["noise"])
        if (name, rating.clip) not in read_ratings(folder)[0]:
            add_ratings(folder, [rating], "page")
        return progress()

    return app
