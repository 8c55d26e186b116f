"""interface.json lists what programs may rely on. It only ever grows.

BURSTBENCH_UPDATE_INTERFACE=1 adds what is new to it.
"""

import dataclasses
import inspect
import json
import os
import typing
from importlib import import_module
from pathlib import Path

import click

import burstbench
from burstbench import configs
from burstbench.cli.main import cli
from burstbench.configs.receiver import AnyReceiver
from burstbench.evaluation.field.field import FieldResult
from burstbench.replay.modes.table import MODES, mode_type
from burstbench.report.output import _VIEWS

PINNED = Path(__file__).with_name("interface.json")
RESULTS = {
    "analyze": "analysis.analysis.Analyses",
    "block": "evaluation.block.block.BlockResult",
    "calibrate": "live.calibrate.CalibrationResult",
    "check": "compliance.check.CheckResult",
    "doctor": "capture.radios.doctor.Diagnosis",
    "doctor --test": "capture.self_test.run.SelfTest",
    "du, merit with several receivers": "evaluation.comparison.Comparison",
    "du": "evaluation.du.du.DuResult",
    "evaluate": "evaluation.evaluate.evaluate.Evaluation",
    "export": "replay.export.ExportResult",
    "export --to seamcat": "replay.seamcat.export.SeamcatResult",
    "listen build": "evaluation.listening.build.BuiltTest",
    "listen fit": "evaluation.listening.refit.FitResult",
    "listen import": "evaluation.listening.ratings.ImportResult",
    "listen results": "evaluation.listening.results.ListeningResult",
    "merit": "evaluation.merit.merit.MeritResult",
    "merit --reference": "evaluation.merit.pair.PairResult",
    "monitor FILE": "evaluation.field.field.FieldResult",
    "receiver": "evaluation.receiver_fit.receiver_fit.ReceiverFit",
    "record, monitor": "live.monitor.WatchResult",
    "sinad": "evaluation.sinad.sinad.SinadResult",
    "study": "sharing.study.StudyResult",
    "survey": "compliance.survey.survey.SurveyResult",
    "twin": "evaluation.twin.twin.TwinResult",
}


def python_names():
    for name in burstbench.__all__:
        value = getattr(burstbench, name)
        if inspect.isfunction(value) or name.endswith("Settings"):
            parameters = inspect.signature(value).parameters.values()
            yield (
                f"python {name}",
                [
                    *(
                        p.name if p.kind is p.KEYWORD_ONLY else f"{at}:{p.name}"
                        for at, p in enumerate(parameters)
                    ),
                    f"({', '.join(p.name for p in parameters if p.default is p.empty)}) is enough",
                ],
            )
    yield "python", burstbench.__all__


def flags(command, name):
    yield (
        f"flags {name}",
        [
            text
            for parameter in command.params
            if isinstance(parameter, click.Option)
            for flag in parameter.opts
            for text in (flag, *(f"{flag} {c}" for c in getattr(parameter.type, "choices", ())))
        ],
    )
    for child in command.list_commands(None) if isinstance(command, click.Group) else ():
        yield from flags(command.get_command(None, child), f"{name} {child}")


def json_keys(kind, path):
    """A document is its result's fields, so their types give every key without a run."""
    if kind is AnyReceiver:
        for mode in MODES:
            yield from json_keys(mode_type(mode).receiver_type, path)
    if dataclasses.is_dataclass(kind):
        types = typing.get_type_hints(kind, localns={"FieldResult": FieldResult})
        shown = [field.name for field in dataclasses.fields(kind) if field.repr]
        yield path, shown
        for name in shown:
            yield from json_keys(types[name], f"{path}.{name}")
    for argument in typing.get_args(kind):
        yield from json_keys(argument, path)


def interface():
    entries = [*python_names(), *flags(cli, "burstbench")]
    for folder in (
        "devices",
        "mappings",
        "packet_receivers",
        "procedures",
        "receivers",
        "rules",
        "studies",
    ):
        paths = (Path(configs.__file__).parent / folder).glob("*.toml")
        entries.append((f"presets {folder}", sorted(path.stem for path in paths)))
    for command, home in RESULTS.items():
        module, _, name = home.rpartition(".")
        kind = getattr(import_module(f"burstbench.{module}"), name)
        entries += json_keys(kind, f"json {command}: ")
    return gathered(entries)


def gathered(entries):
    names = {}
    for key, more in entries:
        key = key.replace(": .", ": ").rstrip(": ")
        names[key] = list(dict.fromkeys([*names.get(key, ()), *more]))
    return names


def lacking(wanted, there):
    return [(key, n) for key in wanted for n in ["", *wanted[key]] if n not in has(there, key)]


def has(there, key):
    return ["", *there[key]] if key in there else []


def test_nothing_released_is_gone():
    assert lacking(json.loads(PINNED.read_text()), interface()) == []


def test_all_that_is_public_is_pinned():
    if os.environ.get("BURSTBENCH_UPDATE_INTERFACE"):
        names = gathered([*json.loads(PINNED.read_text()).items(), *interface().items()])
        lines = (f"{json.dumps(key)}: {json.dumps(names[key])}" for key in sorted(names))
        PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    assert lacking(interface(), json.loads(PINNED.read_text())) == []
    assert {home.rpartition(".")[2] for home in RESULTS.values()} == set(_VIEWS)


def test_a_real_document_has_the_pinned_keys():
    result = burstbench.analyze(Path(__file__).parent / "v1" / "continuous.sigmf-meta")
    document, pinned = json.loads(burstbench.to_json(result)), json.loads(PINNED.read_text())
    assert list(document) == ["schema", "burstbench_version", *pinned["json analyze"]]
    burst = document["recordings"][0]["bursts"][0]
    assert list(burst) == pinned["json analyze: recordings.bursts"]


def test_the_methods_of_released_results_are_there():
    (first, *_) = burstbench.analyze(Path(__file__).parent / "v1" / "continuous.sigmf-meta").bursts
    assert first.resembles(first)
    du = burstbench.required_du("carrier", burstbench.DuSettings(offsets_hz=[0], seeds=1))
    assert du.settings.procedure.deviation_hz(du.receiver) == 3500
