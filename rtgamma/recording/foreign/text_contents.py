"""The samples, stamps and markers of a table whose columns' roles are known."""

import re

import numpy as np

from devices.trigger_codes import INPUT_BITS
from rtgamma.core.errors import InputError
from rtgamma.core.files.tables import is_missing
from rtgamma.recording import limits
from rtgamma.recording.event_names import event_name
from rtgamma.recording.foreign.contents import FileContents
from rtgamma.recording.foreign.sample_rate import sample_period, seconds_per_unit
from rtgamma.recording.foreign.text_columns import Converter, SampleText, clock_time
from rtgamma.recording.foreign.text_roles import TIME_COLUMN, ColumnRoles, holds_clock_times

UNIX_TIME_FROM_S = 1e9  # the year 2001
_UNIT_IN_LABEL = re.compile(r"(.+?)\s*[(\[]([uµμmn]?V|(?:micro|milli)?volts?)[)\]]", re.I)
_MUSE_HZ = 256
_MUSE_STAMP_HZ = (235, 262)  # muse-lsl may spread the stamps over lost packets, lowering their rate
_DAY_S = 86_400


class CellTexts:
    """Turns a column of text into numbers: 0 for an empty cell, else a place in `texts`."""

    def __init__(self) -> None:
        self.texts = ["0"]
        self._places = {"0": 0}
        self._seen: dict[str, int] = {}

    def __call__(self, cell: str) -> float:
        if cell not in self._seen:
            text = "0" if is_missing(cell) else event_name(cell)
            self._seen[cell] = self._places.setdefault(text, len(self._places))
            if len(self._places) > len(self.texts):
                self.texts.append(text)
        return self._seen[cell]


def _stamps_in_seconds(text: SampleText, column: int, values: np.ndarray) -> np.ndarray:
    known = values[np.isfinite(values)]
    if not known.size:
        return values
    if holds_clock_times(text, column):
        values[np.isfinite(values)] = np.unwrap(known, period=_DAY_S)  # past midnight
        return values
    name = text.header[column].lower() if text.header else ""
    if (stated := TIME_COLUMN.fullmatch(name)) and stated[1]:
        return values * {"ms": 1e-3, "us": 1e-6, "µs": 1e-6}.get(stated[1], 1)
    unit = seconds_per_unit(known)
    if unit != 1 and np.median(known) * unit < UNIX_TIME_FROM_S:
        text.warnings.append(f"The stamps have no unit; by their step, one is {unit:g} s.")
    return values * unit


def read_columns(
    text: SampleText, roles: ColumnRoles
) -> tuple[FileContents, np.ndarray, list[str]]:
    """The samples and stamps; each marker column's cells (n_columns, n); the texts they number."""
    if not roles.channels:
        raise InputError(f"{text.path} has no column of samples.")
    cells = CellTexts()
    columns: dict[int, Converter | None] = dict.fromkeys(roles.channels)
    columns |= dict.fromkeys(roles.markers, cells)
    if roles.time is not None:
        columns[roles.time] = clock_time if holds_clock_times(text, roles.time) else None
    n = len(roles.channels)
    blocks = [(b[:, :n].T.astype(np.float32), b[:, n:].T.copy()) for b in text.read(columns)]
    samples, rest = (np.concatenate(parts, axis=1) for parts in zip(*blocks, strict=True))
    labels, types = map(list, zip(*roles.channels.values(), strict=True))
    with_units = [_UNIT_IN_LABEL.fullmatch(label[:200]) for label in labels]
    units = [match[2] if match else roles.unit for match in with_units]
    contents = FileContents(roles.name, labels, types, units, samples, roles.sfreq)
    if roles.time is not None:
        contents.stamps = _stamps_in_seconds(text, roles.time, rest[-1])
    contents.warnings = text.warnings
    return contents, rest[: len(roles.markers)].astype(int), cells.texts


def _as_trigger_line(label: str, places: np.ndarray, texts: list[str]) -> np.ndarray | None:
    """A marker column's numbers, if it is a sampled line: by its name, or by holding its codes."""
    used = np.unique(places)
    if not all(re.fullmatch(r"-?\d{1,8}", texts[place]) for place in used):
        return None
    numbers = np.zeros(len(texts))
    numbers[used] = [int(texts[place]) for place in used]
    holds_codes = np.any((places[1:] == places[:-1]) & (places[1:] != 0))
    are_codes = numbers.min() >= 0 and numbers.max() <= INPUT_BITS
    is_line = label.lower().startswith("trig") or (are_codes and places[0] == 0)
    return numbers[places] if holds_codes and is_line else None


def read_table_contents(text: SampleText, roles: ColumnRoles) -> FileContents:
    """Read a table. A marker begins in the row where its column takes a new value other than 0."""
    contents, places, texts = read_columns(text, roles)
    groups: dict[str, list[int]] = {}
    for index, column in enumerate(roles.markers):
        label = text.header[column].rstrip("0123456789 ") if text.header else "Marker"
        groups.setdefault(label.casefold(), []).append(index)
    for label, indices in groups.items():
        first = places[indices[0]]
        is_alone = len(indices) == 1 and first.size
        if is_alone and (line := _as_trigger_line(label, first, texts)) is not None:
            contents.trigger_columns[label] = line
            continue
        # Marker1 qualifies Marker0, whose own code may be 0.
        values = (first + 1) * places[indices].any(axis=0)
        rows = np.flatnonzero((np.diff(values, prepend=0) != 0) & (values != 0))
        limits.check_markers(text.path, rows.size)
        contents.row_markers += [(row, texts[first[row]]) for row in rows.tolist()]
    return contents


def measured_hz(contents: FileContents) -> float:
    """The sampling rate by the stamps; 0 if they do not say."""
    stamps = np.empty(0) if contents.stamps is None else contents.stamps
    return 1 / (sample_period(stamps[np.isfinite(stamps)]) or np.inf)


def as_muse(contents: FileContents) -> FileContents:
    slowest, fastest = _MUSE_STAMP_HZ
    contents.sfreq = _MUSE_HZ if slowest < measured_hz(contents) < fastest else None
    contents.electrodes = "dry"
    return contents
