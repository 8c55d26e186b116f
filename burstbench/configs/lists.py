"""Lists in place of numbers: finds them in a file by its dataclasses' types, and sets one value."""

import dataclasses
from collections.abc import Iterator
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin, get_type_hints

from pydantic import ValidationError

from burstbench.configs.loader import validated

KeyPath = tuple[str | int, ...]
"""The keys and list positions (from 0) that lead to one number."""
T = TypeVar("T")


def dotted(path: KeyPath) -> str:
    """As in stations.fob.chance_losses.1.loss_db, counting from 1."""
    return ".".join(str(part + 1 if isinstance(part, int) else part) for part in path)


def without_lists(
    hint: Any, value: Any, found: dict[KeyPath, list[Any]], path: KeyPath = ()
) -> Any:
    """A file's fields, with the first value for each list that stands for one number.

    The lists go into `found`. A key whose type takes a list keeps it.
    """
    kinds = _alternatives(hint)
    if isinstance(value, list) and set(kinds) <= {int, float}:
        found[path] = value
        return value[0] if value else value
    for kind in kinds:
        origin, inner = get_origin(kind), get_args(kind)
        if isinstance(value, list) and origin is tuple and inner[-1] is Ellipsis:
            return [without_lists(inner[0], v, found, (*path, at)) for at, v in enumerate(value)]
        if isinstance(value, dict) and (origin is dict or dataclasses.is_dataclass(kind)):
            hints = dict.fromkeys(value, inner[1]) if origin is dict else _hints(kind)
            return {k: without_lists(hints.get(k), v, found, (*path, k)) for k, v in value.items()}
    return value


def numbers_in(item: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, float]]:
    """Every single number of a dataclass that is not at its default, in nested tables too."""
    if isinstance(item, tuple | dict):
        for key, part in item.items() if isinstance(item, dict) else enumerate(item):
            yield from numbers_in(part, (*path, key))
    elif dataclasses.is_dataclass(item):
        for field in dataclasses.fields(item):
            value = getattr(item, field.name)
            if type(value) in (int, float) and value != field.default:
                yield (*path, field.name), value
            elif value:
                yield from numbers_in(value, (*path, field.name))


def value_at(item: Any, path: KeyPath) -> Any:
    for part in path:
        item = item[part] if isinstance(item, tuple | dict) else getattr(item, str(part))  # type: ignore[index]
    return item


def with_value(item: T, path: KeyPath, value: Any, where: str = "") -> T:
    """A copy with one number replaced, and checked as in a file. `where` begins the message."""
    if not path:
        return value  # type: ignore[no-any-return]
    old: Any = item
    key, new = path[0], with_value(value_at(old, path[:1]), path[1:], value, where)
    if isinstance(old, tuple):
        return tuple(new if at == key else part for at, part in enumerate(old))  # type: ignore[return-value]
    if isinstance(old, dict):
        return old | {key: new}  # type: ignore[return-value]
    try:
        return dataclasses.replace(old, **{str(key): new})  # type: ignore[no-any-return]
    except ValidationError:
        return validated(type(item), vars(old) | {str(key): new}, where)


def _alternatives(hint: Any) -> list[Any]:
    if get_origin(hint) is Annotated:
        return _alternatives(get_args(hint)[0])
    if get_origin(hint) in (Union, UnionType):
        return [kind for one in get_args(hint) for kind in _alternatives(one)]
    return [] if hint is NoneType else [hint]


@cache
def _hints(kind: Any) -> dict[str, Any]:
    return get_type_hints(kind)
