"""Markers' names as plain text, and which of them a user's --event CODE means."""

import ast
import functools
import json
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase

from rtgamma.core.errors import InputError

_WHOLE_NUMBER = re.compile(r"\[?\s*\+?(-?)0*(\d{1,18})(?:[.,]0*)?\s*\]?")
_BRAINVISION_STIMULUS = re.compile(r"S( {0,2}\d{3,5}| \d\d|  \d)")
# Fields that number or time the trials. A bare code never means one, though `trial=3` does.
_BOOKKEEPING = re.compile(
    r"(trial|block|run|frame).?(n|nr|no|num|number|id)?|.*(index|idx|time|stamp)"
)
_LONGEST_OBJECT = 10_000  # characters of a marker that is searched for fields
_LISTED = 8  # candidates in a message
# How a code names a marker, where it does so in a way that needs no choice.
_WHOLE, _GROUP, _STIMULUS = "whole", "group", "stimulus"


def event_name(value: object) -> str:
    """A marker's value as a name: 1.0, "1.000" and "[1]" are all "1"."""
    text = str(value).strip()
    number = _WHOLE_NUMBER.fullmatch(text)
    # Text such as "007" is a name already.
    return number[1] + number[2] if number and not text.isdigit() else text


def _comparable(text: str) -> str:
    text = "".join(event_name(text).split())
    return text.casefold() if len(text) > 1 else text  # the keys a and A are two markers


def _leaves(value: object, path: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict | list | tuple):
        items = value.items() if isinstance(value, dict) else enumerate(value, 1)
        for key, each in items:
            yield from _leaves(each, f"{path}.{key}" if path else str(key))
    else:
        yield path, json.dumps(value) if value is None or isinstance(value, bool) else str(value)


@functools.lru_cache(maxsize=4096)
def fields(name: str) -> tuple[tuple[str, str], ...]:
    """The keys and values of a marker that is JSON, or a dict or list as Python prints it."""
    if name[:1] in ("{", "[") and len(name) <= _LONGEST_OBJECT:
        for parse in (json.loads, ast.literal_eval):
            try:
                with warnings.catch_warnings(action="ignore"):
                    return tuple(_leaves(parse(name), ""))
            except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
                continue
    return ()


def _field_readings(code: str, name: str) -> Iterator[str]:
    key, equals, value = (part.strip() for part in code.partition("="))
    for path, held in fields(name):
        leaf = path.rpartition(".")[2].casefold()
        if equals and _comparable(value) == _comparable(held):
            if key.casefold() == path.casefold():
                yield _WHOLE
            elif key.casefold() == leaf:
                yield f"{path}={event_name(held)}"
        elif _comparable(code) == _comparable(held) and not _BOOKKEEPING.fullmatch(leaf):
            yield f"{path}={event_name(held)}"


def _readings(code: str, name: str) -> set[str]:
    """The ways in which `code` names `name`; where a choice is open, as the code that makes it."""
    if not (wanted := _comparable(code)):
        return set()
    if wanted == _comparable(name):
        return {_WHOLE}
    if "*" in wanted and len(wanted) > 1:  # a lone * may be a key
        pattern = re.sub(r"[?\[]", r"[\g<0>]", wanted)
        if fnmatchcase(_comparable(name).casefold(), pattern):
            return {_GROUP}
    if fields(name):
        return set(_field_readings(code, name))
    group, slash, member = name.partition("/")
    member = member if slash else name
    if slash and wanted == _comparable(group):
        return {_GROUP}
    if (stimulus := _BRAINVISION_STIMULUS.fullmatch(member)) and wanted == _comparable(stimulus[1]):
        return {_STIMULUS}
    is_response = group.casefold() == "response" and member.strip().isdecimal()
    members = map(_comparable, (member, member.rpartition("/")[2]))
    return {name} if wanted in members and not is_response else set()


def matches(code: str, name: str) -> bool:
    """Whether `--event code=…` may mean the marker `name`.

    Case and spacing do not count, and either side of a slash will do. "1" and "S1" both mean
    BrainVision's "Stimulus/S  1", but a bare number never means a response. In JSON, a code is a
    field's value or KEY=VALUE. A `*` stands for any text.
    """
    return bool(_readings(code, name))


def _meant(code: str, counts: Counter[str]) -> tuple[list[str], list[str]]:
    """The markers that `code` means, and those that it fits less well."""
    by_reading: dict[str, list[str]] = {}
    for name in counts:
        for reading in _readings(code, name):
            by_reading.setdefault(reading.casefold(), []).append(name)
    fitting = list(dict.fromkeys(name for names in by_reading.values() for name in names))
    if _WHOLE in by_reading:  # no other code could choose it
        meant = [n for way in (_WHOLE, _GROUP, _STIMULUS) for n in by_reading.get(way, ())]
        return meant, [name for name in fitting if name not in meant]
    # Two fields that always agree leave nothing to choose.
    if len({frozenset(names) for names in by_reading.values()}) > 1:
        candidates = [
            (way if fields(names[0]) else names[0])[:60]
            + f" ({sum(counts[name] for name in names)}×)"
            for way, names in by_reading.items()
        ]
        raise InputError(
            f"--event {code} is ambiguous: it fits {', '.join(candidates[:_LISTED])}. "
            "Give the one that you mean in place of the code."
        )
    return fitting, []


def chosen_markers(
    codes: Iterable[str], markers: Iterable[str]
) -> tuple[dict[str, str], list[str]]:
    """The code that means each of a recording's `markers`, for those that have one; and warnings.

    Raises InputError if a code fits markers of several kinds, or two codes claim one marker. An
    earlier code may take some of a later one's, as in `stimulus/2` and then `stimulus`.
    """
    counts = Counter(markers)
    code_of: dict[str, str] = {}
    meant_by: dict[str, set[str]] = {}
    passed_over = {}
    for code in codes:
        meant, passed_over[code] = _meant(code, counts)
        meant_by[code] = set(meant)
        for name in meant:
            if not meant_by[earlier := code_of.setdefault(name, code)] <= meant_by[code]:
                raise InputError(
                    f"--event {earlier} and --event {code} both fit the marker {name[:80]}. "
                    "Give codes that tell the markers apart, or the narrower one first."
                )
    return code_of, [
        f"--event {code} took the markers of that very name, and not {', '.join(left[:_LISTED])}."
        for code, names in passed_over.items()
        if (left := [name[:60] for name in names if name not in code_of])
    ]


def listed_markers(markers: Iterable[str]) -> Counter[str]:
    """How often each marker occurs. JSON counts under each KEY=VALUE that --event could name."""
    counts: Counter[str] = Counter()
    for name, n in Counter(markers).items():
        telling = [
            f"{path}={event_name(value)}"
            for path, value in fields(name)
            if not _BOOKKEEPING.fullmatch(path.rpartition(".")[2].casefold())
        ]
        for each in telling or [name]:
            counts[each] += n
    return counts
