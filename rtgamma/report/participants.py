"""A group's values for other statistics programs: one a row, and one participant a row."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from rtgamma.core.result import Result
from rtgamma.report.tidy import csv_cell

COLUMNS = (
    *("participant", "group", "session", "condition", "channel"),
    *("measure", "value", "n_trials"),
)
_LONGEST_NAME = 64  # bytes, in SPSS
_RESERVED = {"all", "and", "by", "eq", "ge", "gt", "le", "lt", "ne", "not", "or", "to", "with"}
_SPELLED = {"μ": "u", "%": "percent", "+": " plus ", "−": " minus "}


def long_table(result: Result) -> bytes:
    """After `COLUMNS` come the other factors and covariates. Empty unless it is of a group."""
    people = _people(result)
    further = [name for name in next(iter(people.values()), ()) if name.lower() not in COLUMNS]
    rows = [
        [*(row[key] for key in COLUMNS), *(people[row["participant"]][key] for key in further)]
        for row in result.get("participant_values", ())
    ]
    return _csv([*COLUMNS, *further], rows)


def wide_table(result: Result) -> bytes:
    """A column for each measure, condition, channel and session, as JASP and SPSS want it."""
    people, rows = _people(result), result.get("participant_values", ())
    keys = ["measure", "condition", "channel"] + ["session"] * _has_retests(rows)
    columns: dict[tuple[str, ...], dict[str, Any]] = {}
    for row in rows:
        columns.setdefault(tuple(row[key] for key in keys), {})[row["participant"]] = row["value"]
    # The levels of one repeated measure stand side by side.
    measures = list(dict.fromkeys(parts[0] for parts in columns))
    columns = dict(sorted(columns.items(), key=lambda item: measures.index(item[0][0])))
    described = [(name,) for name in next(iter(people.values()), ())]
    body = [
        [*own.values(), *(column.get(name) for column in columns.values())]
        for name, own in people.items()
    ]
    return _csv(variable_names([*described, *columns]), body if rows else [])


def variable_names(columns: Iterable[Sequence[str]]) -> list[str]:
    """Distinct names of letters, digits and _, from each column's parts.

    What is too long loses the end of its first part, since the others tell the columns apart.
    """
    names: dict[str, str] = {}
    for parts in columns:
        head, *rest = map(_word, parts)
        head = head if head[:1].isalpha() and head.lower() not in _RESERVED else f"v_{head}"
        for number in itertools.count(1):
            ending = f"_{number}" if number > 1 else ""
            tail = _cut("".join(f"_{x}" for x in rest if x), _LONGEST_NAME * 3 // 4) + ending
            name = _cut(head, _LONGEST_NAME - len(tail.encode())) + tail
            if name.casefold() not in names:
                names[name.casefold()] = name
                break
    return list(names.values())


def _word(text: str) -> str:
    text = re.sub(r"(?<![^\s(])-(?=\d)", "−", unicodedata.normalize("NFKD", text))
    text = "".join(_SPELLED.get(c, c) for c in text if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFC", text)).strip("_")


def _cut(text: str, n_bytes: int) -> str:
    return text.encode(errors="ignore")[:n_bytes].decode(errors="ignore").rstrip("_")


def _has_retests(rows: Sequence[dict[str, Any]]) -> bool:
    sessions = {(row["participant"], row["session"]) for row in rows}
    return len(sessions) > len({participant for participant, _ in sessions})


def _people(result: Result) -> dict[str, dict[str, Any]]:
    mark = {"simulated": True} if result.get("simulated") else {}
    people = result.get("participants", ()) if "participant_values" in result else ()
    return {person["participant"]: person | mark for person in people}


def _csv(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> bytes:
    if not rows:
        return b""
    text = io.StringIO(newline="")
    csv.writer(text).writerows(list(map(csv_cell, row)) for row in [header, *rows])
    return text.getvalue().encode("utf-8-sig", errors="replace")
