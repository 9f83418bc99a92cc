"""Settings: frozen dataclasses whose fields carry their meaning and limits."""

import copy
import difflib
import json
import math
import numbers
import os
import types
import typing
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, field, fields, is_dataclass
from typing import Any, Literal, TypeVar

from rtgamma.core.errors import InputError
from rtgamma.core.files.named import NamedFile

T = TypeVar("T")

_LONGEST_SHOWN = 60  # characters of a value in a message
_MOST_LISTED = 60  # more than any paradigm has settings, fewer than a wide table has columns
_IN_WORDS = {bool: "true or false", str: "text", NamedFile: "a file's name", type(None): '"none"'}
_MOVE_IT_UP = "In a file, a setting of no table must stand above the first [heading]."
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def setting(default: T, doc: str, *, low: float | None = None, high: float | None = None) -> T:
    """Declare a setting: a dataclass field with its default, meaning and limits.

    Parameters
    ----------
    default : object
        The value if none is given.
    doc : str
        What it means, in a line; protocol files show it as a comment.
    low, high : float or None
        The limits of a number, or of each number of a tuple.

    Returns
    -------
    field : dataclasses.Field
        To be assigned in the body of a frozen dataclass.
    """
    metadata = {"doc": doc, "low": low, "high": high}
    if isinstance(default, dict):  # dataclasses share no dict between instances, and hash none
        return field(default_factory=lambda: copy.copy(default), hash=False, metadata=metadata)
    return field(default=default, metadata=metadata)


def to_mapping(settings: Any) -> dict[str, Any]:
    """The settings as plain dicts and lists, which `from_mapping` takes back."""
    return {item.name: _plain(getattr(settings, item.name)) for item in fields(settings)}


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return to_mapping(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple | list) else value


def from_mapping(cls: type[T], mapping: Mapping[str, Any], where: str) -> T:
    """Check `mapping` against the type hints and limits of `cls`; missing keys take defaults.

    Any value may be given as text, as on a command line: "40", "Fz,Cz", "true", "none".
    Errors start with `where`, and name the key, the value and what is allowed.
    """
    try:
        return _build(cls, mapping, "")
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, table by table."""
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = merged(base[key], value) if both_tables else value
    return result


def shown(value: Any) -> str:
    """A value as it would stand in a file, cut short if long."""
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= _LONGEST_SHOWN else text[: _LONGEST_SHOWN - 1] + "…"


def suggestion(name: str, choices: Iterable[str]) -> str:
    """Sentences that name the `choices`, led by the one nearest to a mistyped `name`."""
    by_lower = {choice.lower(): choice for choice in choices}
    if not by_lower:
        return "There are none."
    listed = list(by_lower.values())
    if len(listed) > _MOST_LISTED:
        listed[_MOST_LISTED:] = [f"and {len(listed) - _MOST_LISTED} more"]
    offer = f"Choose from: {', '.join(listed)}."
    if close := difflib.get_close_matches(name.lower()[:100], by_lower, n=1):
        return f"Did you mean {by_lower[close[0]]}? {offer}"
    return offer


def _build(cls: Any, mapping: Mapping[str, Any], prefix: str) -> Any:
    hints = typing.get_type_hints(cls)
    known = {item.name: item for item in fields(cls) if item.init}
    values = {}
    for key, value in mapping.items():
        if key not in known:
            keys = [prefix + name for name in known] + [
                f"{name}.{inner.name}"
                for name in known
                if is_dataclass(hints[name])
                for inner in fields(hints[name])
            ]
            fix = suggestion(prefix + key, keys) + (f" {_MOVE_IT_UP}" if prefix else "")
            raise InputError(f"there is no setting {prefix}{key}. {fix}")
        values[key] = _checked(hints[key], value, known[key].metadata, prefix + key)
    for name, item in known.items():
        if name not in values and item.default is MISSING and item.default_factory is MISSING:
            raise InputError(f"{prefix}{name} is missing.")
    return cls(**values)


def _checked(hint: Any, value: Any, limits: Mapping[str, Any], key: str) -> Any:
    try:
        return _convert(hint, value, limits, key)
    except _Mismatch:
        comma = isinstance(value, str) and "," in value and hint in (float, float | None)
        raise InputError(
            f"{key} = {shown(value)} is not allowed. It must be {allowed(hint, limits)}."
            + (" Write decimals with a point." if comma else "")
        ) from None


def _is_union(hint: Any) -> bool:
    return typing.get_origin(hint) in (types.UnionType, typing.Union)


def allowed(hint: Any, limits: Mapping[str, Any]) -> str:
    """In words, what a field of this type and these limits takes."""
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if _is_union(hint):
        return " or ".join(allowed(part, limits) for part in parts)
    if origin is Literal:
        return " or ".join(map(shown, parts))
    if origin is tuple:
        size = "" if parts[-1] is ... else f" of {len(parts)}"
        kinds = dict.fromkeys(allowed(part, limits) for part in parts if part is not ...)
        return f"a list{size}, each {' or '.join(kinds)}"
    if hint not in (int, float):
        return _IN_WORDS.get(hint, "a table")
    kind = "a whole number" if hint is int else "a number"
    low, high = limits.get("low"), limits.get("high")
    if low is not None and high is not None:
        return f"{kind} from {low:g} to {high:g}"
    if low is not None:
        return f"{kind} of at least {low:g}"
    return kind if high is None else f"{kind} of at most {high:g}"


class _Mismatch(Exception):
    """The value does not fit the type or its limits."""


def _convert(hint: Any, value: Any, limits: Mapping[str, Any], key: str) -> Any:
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    word = value.strip().lower() if isinstance(value, str) else None
    if _is_union(hint):
        if type(None) in parts and (value is None or word == "none"):
            return None
        for part in sorted(parts, key=lambda part: part is not type(value)):
            try:
                return _convert(part, value, limits, key)
            except _Mismatch:
                continue
    elif origin is Literal:
        for choice in parts:
            if value == choice or word == str(choice).lower():
                return choice
    elif origin is tuple:
        items = _items(value)
        hints = [parts[0]] * len(items) if parts[-1] is ... else parts
        if len(hints) == len(items):
            return tuple(_convert(h, i, limits, key) for h, i in zip(hints, items, strict=True))
    elif origin is Mapping:  # a table whose keys are the user's own names
        if isinstance(value, Mapping):
            return {
                str(name): _checked(parts[1], item, limits, f"{key}.{name}")
                for name, item in value.items()
            }
    elif is_dataclass(hint):
        if isinstance(value, Mapping):
            return _build(hint, value, f"{key}.")
        if type(value) is hint:
            return value
    elif hint is bool:
        if isinstance(value, bool) or word in _TRUTH:
            return value if word is None else _TRUTH[word]
    elif hint is NamedFile:
        if isinstance(value, str | os.PathLike):  # a NamedFile keeps its checksum
            return value if isinstance(value, NamedFile) else NamedFile(os.fspath(value))
    elif hint is str:
        if type(value) in (str, int):  # a channel or an output may be given by number
            return str(value)
    elif hint in (int, float):
        return _number(hint, value, limits)
    raise _Mismatch


def _items(value: Any) -> list[Any]:
    if isinstance(value, str):
        inside = value.strip().removeprefix("[").removesuffix("]")
        return [item.strip(" \"'") for item in inside.split(",") if item.strip()]
    is_list = isinstance(value, Iterable) and not isinstance(value, Mapping)
    return list(value) if is_list else [value]


def _number(kind: type, value: Any, limits: Mapping[str, Any]) -> int | float:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise _Mismatch
    try:
        number = float(value)
    except (ValueError, OverflowError):
        raise _Mismatch from None
    low, high = limits.get("low"), limits.get("high")
    outside = (low is not None and number < low) or (high is not None and number > high)
    if outside or not math.isfinite(number) or (kind is int and not number.is_integer()):
        raise _Mismatch
    return kind(number)
