"""Helpers for click: declaring groups of options, and refusing those without effect."""

import functools
from collections.abc import Callable
from importlib import import_module
from typing import Any

import click
from click.core import ParameterSource

from burstbench.configs import preset_names
from burstbench.errors import InputError

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def flag(names: str, kind: Any, text: str, **more: Any) -> Callable[[str], Decorator]:
    """An option that is yet to get its keyword. `kind` is a type, or a placeholder for text."""
    typed = {"metavar": kind} if isinstance(kind, str) else {"type": kind}
    if kind is bool:
        typed = {"is_flag": True}
    return lambda keyword: click.option(*names.split(), keyword, help=text, **typed, **more)


def group(name: str, build: Callable[..., Any], **flags: Callable[[str], Decorator]) -> Decorator:
    """Adds the flags, and hands the command `name = build(those that were given)`."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def command(**arguments: Any) -> Any:
            given = {key: arguments.pop(f"{name}__{key}") for key in flags}
            arguments[name] = build(**{k: v for k, v in given.items() if v is not None and v != ()})
            return function(**arguments)

        for key, make in reversed(flags.items()):
            make(f"{name}__{key}")(command)
        return command

    return decorate


def only_once(
    context: click.Context, option: click.Parameter, given: tuple[str, ...]
) -> str | None:
    """A callback for `multiple=True`. Without it click keeps the last value and says nothing."""
    if len(set(given)) > 1:
        raise InputError(
            f"{context.info_name} takes one {option.opts[0]}, and got {len(given)}. Run it once "
            "for each."
        )
    return given[0] if given else None


def presets(folder: str) -> str:
    """The preset names in this folder as "a, b or c", for an option's help."""
    *others, last = preset_names(folder)
    return f"{', '.join(others)} or {last}" if others else last


def lazy_settings(module: str, name: str) -> Callable[..., Any]:
    """A class of settings, imported only once a command runs."""
    return lambda **given: getattr(import_module(f"burstbench.{module}"), name)(**given)


def refuse_unused(why: str, *flags: str) -> None:
    """Raise InputError if any of `flags` was given: it "has no effect {why}"."""
    for name in _given():
        if name in flags:
            raise InputError(f"{name} has no effect {why}. Leave it out.")


def refuse_all_but(why: str, *flags: str) -> None:
    """Likewise for any option other than `flags`, --json, --out and --verbose."""
    refuse_unused(
        why, *(name for name in _given() if name not in ("--json", "--out", "--verbose", *flags))
    )


def _given() -> list[str]:
    context = click.get_current_context()
    return [
        option.opts[0]
        for option in context.command.params
        if isinstance(option, click.Option)
        and context.get_parameter_source(option.name or "") is ParameterSource.COMMANDLINE
    ]
