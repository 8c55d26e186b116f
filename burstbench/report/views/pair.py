"""How the merit of recorded audio is shown."""

from burstbench.evaluation.merit.pair import PairResult
from burstbench.report.render.data import record
from burstbench.report.view import Findings, Section, Table, View, fixed
from burstbench.report.views.merit_words import SCALE, mapping_line


def view(result: PairResult) -> View:
    table = Table(
        "Merit",
        ("from, s", "merit", "PESQ", "PESQ loss", "SINAD, dB", "worst 20 ms, dB"),
        [
            (
                *(fixed(value) for value in (point.start_s, point.merit)),
                *(fixed(value, 2) for value in (point.pesq, point.pesq_loss)),
                *(fixed(value) for value in (point.sinad_db, point.lowest_sinad_db)),
            )
            for point in result.points
        ],
        text_columns=(),
    )
    worst = min(point.merit for point in result.points)
    line = f"Merit {result.merit:.1f}" + (
        f", and {worst:.1f} at worst." * (len(result.points) > 1) or "."
    )
    return View(
        title="Merit of recorded audio",
        findings=[
            Findings(
                f"{result.degraded} against {result.reference}",
                [line, mapping_line(result.mapping)],
            )
        ],
        sections=[Section("Each 8 s", [SCALE], tables=[table])],
        warnings=result.warnings,
        settings={"delay_s": result.delay_s, "mapping": result.mapping},
        csv={"merit": [record(point, input=result.degraded) for point in result.points]},
    )
