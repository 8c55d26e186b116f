"""Every `burstbench` line in the manual's `sh` blocks, in the order of its page.

A line is run, in this process, unless `why_only_parsed` gives a reason. `pytest -rP` lists which.
"""

import io
import re
import shlex
from itertools import pairwise
from pathlib import Path

import click
import pytest
from PIL import Image

from burstbench.cli.main import cli
from burstbench.report.render import figure
from tests.guides.example_files import LOADERS, PAGES, blocks, loads_as, supply

OUTPUTS = ("--out", "-o", "--csv", "--annotations", "--record", "--report")
HARDWARE = {"--bench", "--device", "-d", "--audio-in", "--play", "gpsd", "-"}
SPEECH = "speech.wav"
# Less averaging and fewer points, where the line does not choose for itself.
SHORT_DU = {"--seeds": 1, "--offsets": 0, "--no-twin": None}
SHORT_MERIT = {"--takes": 1, "--speech": SPEECH}
SHORTER = {
    "evaluate": SHORT_DU | SHORT_MERIT,
    "du": SHORT_DU,
    "merit": SHORT_MERIT,
    "block": {"--offsets": 0, "--frames": 20},
    "study": {"--trials": 100},
    "listen build": {"--clips": 1, "--speech": SPEECH},
}


def commands_in(text):
    """The words after each `burstbench` that begins a command, up to any pipe or redirection."""
    for line in text.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        for at, (before, word) in enumerate(pairwise(["$", *words])):
            if Path(word).name == "burstbench" and before in ("$", "|", "&&", "-m"):
                ends = [n for n in range(at, len(words)) if re.match(r"[|>]|&&", words[n])]
                yield words[at + 1 : min(ends, default=None)]


def commands_of(page):
    return [words for text in blocks(page, "sh|bash|console") for words in commands_in(text)]


def parse(words):
    """The command's name, once click has taken every flag and converted its value."""
    context, rest = click.Context(cli, info_name="burstbench", **cli.context_settings), list(words)
    while isinstance(context.command, click.Group):
        name, command, rest = context.command.resolve_command(context, rest)
        if isinstance(command, click.Group):
            context = click.Context(command, context, name)
        else:
            context = command.make_context(name, rest, context)
    return context.command_path.removeprefix("burstbench ")


def why_only_parsed(name, words):
    if name in ("view", "listen serve") or "--web" in words:
        return "serves a page"
    from_file = any(word.endswith((".cu8", ".sigmf-meta")) for word in words)
    if name in ("record", "monitor", "calibrate", "survey", "doctor", "receiver") and not from_file:
        return "needs a radio"
    if HARDWARE & set(words) or any(".survey" in word for word in words):
        return "needs a radio"
    if name == "demo":
        return "takes a minute"  # .ci/run runs it by itself.
    return None


def supply_inputs(name, words, page):
    for before, word in pairwise(words):
        if before in OUTPUTS or before == "build":
            continue
        role = before if before.startswith("--") else words[0]
        role = f"{name} {role}" if f"{name} {role}" in LOADERS else role
        supply(word, role, page)
        if role in LOADERS and not word.startswith("-") and not word[0].isdigit():
            LOADERS[role](word)  # So a line that is only parsed names real presets too.


def shortened(name, words):
    more = {} if "--reference" in words else SHORTER.get(name, {})
    pairs = [(flag, value) for flag, value in more.items() if flag not in words]
    return [*words, *(word for pair in pairs for word in pair if word is not None)]


@pytest.fixture
def blank_plots(monkeypatch):
    """Rendering a plot costs more than most of these commands, and tests/report covers it."""
    Image.new("RGB", (1, 1)).save(blank := io.BytesIO(), "png")
    monkeypatch.setattr(figure, "to_figure", lambda _: None)
    monkeypatch.setattr(figure, "_png", lambda _: blank.getvalue())


@pytest.mark.parametrize("page", list(filter(commands_of, PAGES)), ids=lambda page: page.name)
def test_the_commands_of_a_page_work(page, run, monkeypatch, blank_plots):
    monkeypatch.setenv("BURSTBENCH_CORES", "1")
    supply(SPEECH, "--speech", page)
    log = []
    for words in commands_of(page):
        line, reason = shlex.join(["burstbench", *words]), None
        if not {"-h", "--help", "--version"} & set(words):
            name = parse(words)
            supply_inputs(name, words, page)
            words, reason = shortened(name, words), why_only_parsed(name, words)
        if not reason:
            ran = run(*words)
            # Status 1 is a verdict: the device fails the rule.
            assert ran.status in ((0, 1) if "--rule" in words else (0,)), f"{line}\n{ran.err}"
        log.append(f"only parsed, as it {reason}: {line}" if reason else f"run: {line}")
    print(*log, sep="\n")


def test_the_manual_has_commands_to_test():
    assert commands_of(PAGES[0]) and sum(len(commands_of(page)) for page in PAGES) > 30
    text = 'cd burstbench\nbin/burstbench a \\\n  --b "c d"  # e\nf | burstbench g - > h'
    assert list(commands_in(text)) == [["a", "--b", "c d"], ["g", "-"]]


def test_each_whole_toml_file_that_is_shown_loads(tmp_path):
    """One with neither a version nor a study's cases is an excerpt."""
    shown = [(page, text) for page in PAGES for text in blocks(page, "toml")]
    shown = [(page, text) for page, text in shown if re.search("^(version|cases) =", text, re.M)]
    assert shown
    for page, text in shown:
        (path := tmp_path / "shown.toml").write_text(text, "utf-8")
        assert any(loads_as(role, path) for role in LOADERS), f"{page.name}:\n{text}"
