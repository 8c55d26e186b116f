"""Sphinx's settings for `make docs`: the order of the pages, and the generated references.

The source folder is the repository, so that a link works in the site as it does on GitHub.
"""

import inspect
import re
from collections.abc import Iterator

import click

import burstbench
from burstbench.cli.help import options_by_heading
from burstbench.cli.main import TASKS, cli

# A page that is missing here, or is named and does not exist, fails the build.
NAVIGATION = {
    "Start": "tutorial concepts",
    "Measure a device": "iq-files view merit victims devices pulse-files notebook",
    "Check it against a rule": "rules emissions",
    "Study a shared band": "studies contacts study-files study-review path-loss blocking seamcat",
    "Use radios and listeners": "radios field-test bench own-radio listening",
    "Reference": "commands python-api formats rule-files method detection glossary validation "
    "architecture upgrading",
    "Project": "README<../README> ../CONTRIBUTING",
}

project = "burstbench"
release = burstbench.__version__
root_doc = "docs/index"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc"]
myst_heading_anchors = 6
myst_enable_extensions = ["deflist"]
smartquotes = False  # They would make a dash of the -- before a flag.
highlight_language = "text"
default_role = "code"  # Docstrings mark code with single backticks.
autodoc_preserve_defaults = True
python_maximum_signature_line_length = 90
toc_object_entries_show_parents = "hide"
html_theme = "furo"
html_title = f"burstbench {release}"
html_show_search_summary = False  # It fetches pages, which file:// forbids.
html_copy_source = False
html_show_copyright = False


def navigation() -> Iterator[str]:
    for caption, pages in NAVIGATION.items():
        yield "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", *pages.split(), "```"])


def command_reference() -> Iterator[str]:
    root = click.Context(cli, info_name="burstbench", **cli.context_settings)
    for task, names in TASKS.items():
        yield f"## {task}"
        for name in names:
            yield from _command(root, name)


def _command(parent: click.Context, name: str) -> Iterator[str]:
    command = parent.command.get_command(parent, name)
    context = click.Context(command, parent, name)
    yield f"### {context.command_path.removeprefix('burstbench ')}"
    yield f"```\n{context.command_path} {' '.join(command.collect_usage_pieces(context))}\n```"
    for paragraph in inspect.cleandoc(command.help).split("\n\n"):
        verbatim = paragraph.startswith("\b")
        yield f"```\n{paragraph[1:].strip()}\n```" if verbatim else _escaped(paragraph)
    if isinstance(command, click.Group):
        for subcommand in command.commands:
            yield from _command(context, subcommand)
        return
    for heading, rows in options_by_heading(command, context).items():
        yield f"```{{rubric}} {heading}\n```"
        yield from (f"`{flags}`" + f"\n: {_escaped(text)}" * bool(text) for flags, text in rows)


def _escaped(text: str) -> str:
    return re.sub(r"([*_<\[\]])", r"\\\1", text)


def python_reference() -> Iterator[str]:
    public = {name: getattr(burstbench, name) for name in burstbench.__all__}
    for heading, directive, classes in (
        ("All functions", "autofunction", False),
        ("All classes", "autoclass", True),
    ):
        yield f"## {heading}"
        for name, value in public.items():
            if inspect.isclass(value) == classes:
                yield f"```{{eval-rst}}\n.. {directive}:: burstbench.{name}\n```"


GENERATED = {
    "docs/index": navigation,
    "docs/commands": command_reference,
    "docs/python-api": python_reference,
}


def _append_generated(app, page: str, source: list[str]) -> None:
    if page in GENERATED:
        source[0] = "\n\n".join([source[0], *GENERATED[page]()])


def _list_fields(app, what, name, value, options, lines: list[str]) -> None:
    """Makes a list of a docstring's `Attributes:` or `Args:`, where an entry may name several."""

    def entry(match: re.Match[str]) -> str:
        return "  - " + re.sub(r"\w+", r"**\g<0>**", match[1]) + ":"

    def section(match: re.Match[str]) -> str:
        entries = re.sub(r"^ {4}(\w+(?:,\s+\w+)*):", entry, match[2], flags=re.MULTILINE)
        return f".. rubric:: {match[1]}\n\n" + re.sub(r"(?m)^  (?=-)|^  +(?=  \S)", "", entries)

    text = re.sub(r"(?m)^(\w+):\n((?: {4}.*\n?)+)", section, "\n".join(lines))
    lines[:] = text.split("\n")


def setup(app) -> None:
    from pygments.lexers.special import TextLexer

    app.add_lexer("csv", TextLexer)
    app.connect("autodoc-process-docstring", _list_fields)
    app.connect("source-read", _append_generated)
