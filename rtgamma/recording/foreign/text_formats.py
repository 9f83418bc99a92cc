"""The text files of muse-lsl, EEG-ExPy, the OpenBCI GUI and BrainFlow, and tables like them."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from rtgamma.core.errors import InputError
from rtgamma.core.files.tables import is_missing, is_number
from rtgamma.core.montage import canonical_label
from rtgamma.recording.event_names import event_name
from rtgamma.recording.foreign.brainflow_layouts import identify_board
from rtgamma.recording.foreign.contents import FileContents
from rtgamma.recording.foreign.sample_rate import sample_period, seconds_per_unit
from rtgamma.recording.foreign.text_columns import Converter, ExtraCells, SampleText, clock_time
from rtgamma.recording.foreign.trigger_codes import pulse_starts

_TIME_COLUMN = re.compile(
    r"(?:(?:lsl|unix)?[ _]?time(?:[ _]?stamps?|s)?|t)"
    r"(?:[ _]*[(\[]?(?:(s|sec|seconds|ms|us|µs)|formatted)[)\]]?)?"
)
_MARKER_COLUMN = re.compile(
    r"(markers?|stim(ulus)?|events?|triggers?|annotations?)( ?channel)? ?\d*"
)
_UNIT_IN_LABEL = re.compile(r"(.+?)\s*[(\[]([uµμm]?V)[)\]]")
_MUSE = {"TP9", "AF7", "AF8", "TP10"}
_MUSE_MOST_CHANNELS = 8  # its four electrodes and AUX inputs; a larger cap has those sites too
_MUSE_HZ = 256
_MUSE_STAMP_HZ = (235, 262)  # muse-lsl may spread the stamps over lost packets, lowering their rate
_BOARD_RATE_TOLERANCE = 0.1  # further from its default rate, a board was set to another
_UNIX_TIME_FROM_S = 1e9  # the year 2001
_DAY_S = 86_400


@dataclass
class ColumnRoles:
    """What each column of a file is for."""

    name: str
    channels: dict[int, tuple[str, str]] = field(default_factory=dict)  # column: label, type
    time: int | None = None
    markers: list[int] = field(default_factory=list)
    unit: str = ""
    sfreq: float | None = None


def _is_text(text: SampleText, column: int) -> bool:
    cells = text.column(column)
    return sum(map(is_number, cells)) < len(cells) / 2


def _holds_clock_times(text: SampleText, column: int) -> bool:
    try:
        return ":" in text.column(column)[0] and clock_time(text.column(column)[0]) >= 0
    except (ValueError, IndexError, OverflowError):
        return False


def _roles_by_name(text: SampleText, header: list[str]) -> ColumnRoles:
    roles = ColumnRoles(text.path.name)
    times = [column for column, name in enumerate(header) if _TIME_COLUMN.fullmatch(name.lower())]
    numeric = [column for column in times if not _is_text(text, column)]
    readable = [column for column in times if _holds_clock_times(text, column)]
    roles.time = next(iter(numeric + readable), None)
    for column, name in enumerate(header):
        if _MARKER_COLUMN.fullmatch(name.lower()):
            roles.markers.append(column)
        elif name and name != "Unnamed: 0" and column not in times and not _is_text(text, column):
            roles.channels[column] = (name, "")
    has_muse_sites = {canonical_label(name) for name in header} >= _MUSE
    if has_muse_sites and len(roles.channels) <= _MUSE_MOST_CHANNELS:
        roles.name, roles.unit = "Muse", "µV"
    return roles


def _stated(text: SampleText, what: str) -> float | None:
    match = re.search(rf"{what} *= *(\d{{1,6}}(\.\d+)?)", "\n".join(text.preamble), re.IGNORECASE)
    return float(match[1]) if match else None


def _openbci_roles(text: SampleText) -> ColumnRoles:
    """Tell the OpenBCI GUI's columns: by name since its version 5, and before that by order."""
    roles = ColumnRoles("OpenBCI", unit="µV", sfreq=_stated(text, "Sample Rate") or None)
    if text.header:
        named = _roles_by_name(text, text.header)
        roles.time, roles.markers = named.time, named.markers
        has_exg = any(label.startswith("EXG") for label, _ in named.channels.values())
        for column, (label, _) in named.channels.items():
            other = "misc" if has_exg else ""
            kind = "counter" if column == 0 else "eeg" if label.startswith("EXG") else other
            roles.channels[column] = (label, kind)
        # Version 5 calls the marker column "Other", like several more.
        if not roles.markers and roles.time and text.header[roles.time + 1 :][:1] == ["Other"]:
            roles.markers = [roles.time + 1]
            del roles.channels[roles.time + 1]
        return roles
    clocks = [column for column in range(text.width) if _holds_clock_times(text, column)]
    n_values = (clocks[0] if clocks else text.width) - 1
    unix = [c for c in range(1, text.width) if re.fullmatch(r"\d{13}", "".join(text.column(c)[:1]))]
    roles.time = next(iter(unix + clocks), None)
    n_eeg = _stated(text, "Number of channels") or (16 if n_values >= 16 else 8)
    # A Ganglion has four channels, with or without three of its accelerometer.
    if n_values in (4, 7) and not _stated(text, "Number of channels"):
        n_eeg = 4
    roles.channels = {0: ("Sample Index", "counter")} | {
        column: (f"EXG Channel {column - 1}", "eeg")
        if column <= n_eeg
        else (f"Aux Channel {column - 1 - n_eeg:g}", "misc")
        for column in range(1, n_values + 1)
        if column not in unix
    }
    return roles


def _unix_time_column(text: SampleText) -> int | None:
    """Find BrainFlow's stamps: the last column but one, or the last before it had markers."""
    for column in (text.width - 2, text.width - 1):
        cells = text.column(column) if column > 0 else []
        if cells and all(
            is_number(cell) and text.number(cell) > _UNIX_TIME_FROM_S for cell in cells
        ):
            return column
    return None


class _MarkerNames:
    """Turns a marker column into numbers: 0 for no marker, else a place in `places`."""

    def __init__(self) -> None:
        self.places = {"0": 0}
        self._seen: dict[str, int] = {}

    def __call__(self, cell: str) -> float:
        if cell not in self._seen:
            name = "0" if is_missing(cell) else event_name(cell)
            self._seen[cell] = self.places.setdefault(name, len(self.places))
        return self._seen[cell]


def _stamps_in_seconds(text: SampleText, column: int, values: np.ndarray) -> np.ndarray:
    known = values[np.isfinite(values)]
    if not known.size:
        return values
    if _holds_clock_times(text, column):
        values[np.isfinite(values)] = np.unwrap(known, period=_DAY_S)  # past midnight
        return values
    name = text.header[column].lower() if text.header else ""
    if (stated := _TIME_COLUMN.fullmatch(name)) and stated[1]:
        return values * {"ms": 1e-3, "us": 1e-6, "µs": 1e-6}.get(stated[1], 1)
    unit = seconds_per_unit(known)
    if unit != 1 and np.median(known) * unit < _UNIX_TIME_FROM_S:
        text.warnings.append(f"The stamps have no unit; by their step, one is {unit:g} s.")
    return values * unit


def _read(text: SampleText, roles: ColumnRoles) -> FileContents:
    if not roles.channels:
        raise InputError(f"{text.path} has no column of samples.")
    marker_names = _MarkerNames()
    columns: dict[int, Converter | None] = dict.fromkeys(roles.channels)
    columns |= dict.fromkeys(roles.markers, marker_names)
    if roles.time is not None:
        columns[roles.time] = clock_time if _holds_clock_times(text, roles.time) else None
    n = len(roles.channels)
    blocks = [(b[:, :n].T.astype(np.float32), b[:, n:].T.copy()) for b in text.read(columns)]
    samples, rest = (np.concatenate(parts, axis=1) for parts in zip(*blocks, strict=True))
    labels, types = map(list, zip(*roles.channels.values(), strict=True))
    with_units = [_UNIT_IN_LABEL.fullmatch(label[:200]) for label in labels]
    units = [match[2] if match else roles.unit for match in with_units]
    contents = FileContents(roles.name, labels, types, units, samples, roles.sfreq)
    if roles.time is not None:
        contents.stamps = _stamps_in_seconds(text, roles.time, rest[-1])
    if roles.markers:
        # Further marker columns qualify the first, whose own code may be 0.
        codes = rest[: len(roles.markers)]
        rows = pulse_starts((codes[0] + 1) * codes.any(axis=0))
        names = list(marker_names.places)
        contents.row_markers = [(row, names[int(codes[0, row])]) for row in rows.tolist()]
    contents.warnings = text.warnings
    return contents


def _eeg_first(roles: ColumnRoles) -> ColumnRoles:
    """Put the EEG first, so that channel 1 is an electrode, as on the device, not a counter."""
    order = sorted(roles.channels.items(), key=lambda item: item[1][1] not in ("eeg", ""))
    roles.channels = dict(order)
    return roles


def _measured_hz(contents: FileContents) -> float:
    """The sampling rate by the stamps; 0 if they do not say."""
    stamps = np.empty(0) if contents.stamps is None else contents.stamps
    return 1 / (sample_period(stamps[np.isfinite(stamps)]) or np.inf)


def _read_brainflow(text: SampleText, time: int, board: str | None) -> FileContents:
    everything = dict.fromkeys(range(time), ("", ""))
    contents = _read(
        text, ColumnRoles("BrainFlow", everything, time, list(range(time + 1, text.width)))
    )
    measured_hz = _measured_hz(contents)
    layout, is_named, assumed = identify_board(text.path, contents.samples, measured_hz, board)
    info = layout.info
    is_other_rate = measured_hz and abs(measured_hz / info.sfreq - 1) > _BOARD_RATE_TOLERANCE
    kept = [(row, c) for row, c in zip(layout.rows, info.channels, strict=True) if row < time]
    return replace(
        contents,
        name=info.name,
        labels=[c.label if is_named or c.kind != "eeg" else "" for _, c in kept],
        types=[channel.kind for _, channel in kept],
        units=["µV"] * len(kept),
        samples=contents.samples[[row for row, _ in kept]],
        sfreq=None if is_other_rate else info.sfreq,
        electrodes=info.electrodes if is_named else "unknown",
        full_scale_uv=info.full_scale_uv,
        simulated=info.simulated,
        warnings=contents.warnings + ([assumed] if assumed else []),
    )


def _read_named(text: SampleText) -> FileContents:
    roles = _roles_by_name(text, text.header or [])
    try:
        contents = _read(text, roles)
    except ExtraCells:
        if roles.name != "Muse" or roles.markers:
            raise
        # muse-lsl appends as it records, and adds the marker column only once a marker has come.
        text = SampleText(text.path)
        text.add_column("Marker0")
        text.warnings.append("Later rows have one more cell than the header; read as markers.")
        return _read_named(text)
    if roles.name == "Muse":
        contents.electrodes = "dry"
        slowest, fastest = _MUSE_STAMP_HZ
        contents.sfreq = _MUSE_HZ if slowest < _measured_hz(contents) < fastest else None
    return contents


def read_text_recording(path: Path, board: str | None) -> FileContents:
    """Read a table of samples, by its header or by the layout of the program that wrote it."""
    text = SampleText(path)
    preamble = "\n".join(text.preamble)
    if re.search("%OpenBCI|%OBCI", preamble) or "EXG Channel 0" in (text.header or ()):
        contents = _read(text, _eeg_first(_openbci_roles(text)))
        contents.simulated = bool(re.search("%Board.*Synthetic", preamble))
        return contents
    if text.header:
        return _read_named(text)
    if (time := _unix_time_column(text)) is not None:
        return _read_brainflow(text, time, board)
    raise InputError(
        f"{path} has no header, and is not laid out as BrainFlow's or OpenBCI's files are. "
        "Add a first line that names its columns, such as timestamps,Fz,Cz,Marker."
    )
