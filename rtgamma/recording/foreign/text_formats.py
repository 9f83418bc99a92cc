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
from rtgamma.recording.foreign.contents import Contents
from rtgamma.recording.foreign.sample_rate import seconds_a_sample, seconds_per_unit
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
_DAY_S = 86_400


@dataclass
class Layout:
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


def _named_layout(text: SampleText, header: list[str]) -> Layout:
    layout = Layout(text.path.name)
    times = [column for column, name in enumerate(header) if _TIME_COLUMN.fullmatch(name.lower())]
    numeric = [column for column in times if not _is_text(text, column)]
    readable = [column for column in times if _holds_clock_times(text, column)]
    layout.time = next(iter(numeric + readable), None)
    for column, name in enumerate(header):
        if _MARKER_COLUMN.fullmatch(name.lower()):
            layout.markers.append(column)
        elif name and name != "Unnamed: 0" and column not in times and not _is_text(text, column):
            layout.channels[column] = (name, "")
    if {canonical_label(name) for name in header} >= _MUSE and len(layout.channels) <= 8:
        layout.name, layout.unit = "Muse", "µV"
    return layout


def _stated(text: SampleText, what: str) -> float | None:
    match = re.search(rf"{what} *= *(\d{{1,6}}(\.\d+)?)", "\n".join(text.preamble), re.IGNORECASE)
    return float(match[1]) if match else None


def _openbci_layout(text: SampleText) -> Layout:
    """Since version 5 of the GUI the columns have names; before, only their order is known."""
    layout = Layout("OpenBCI", unit="µV", sfreq=_stated(text, "Sample Rate") or None)
    if text.header:
        named = _named_layout(text, text.header)
        layout.time, layout.markers = named.time, named.markers
        has_exg = any(label.startswith("EXG") for label, _ in named.channels.values())
        for column, (label, _) in named.channels.items():
            other = "misc" if has_exg else ""
            kind = "counter" if column == 0 else "eeg" if label.startswith("EXG") else other
            layout.channels[column] = (label, kind)
        # Version 5 calls the marker column "Other", like several more.
        if not layout.markers and layout.time and text.header[layout.time + 1 :][:1] == ["Other"]:
            layout.markers = [layout.time + 1]
            del layout.channels[layout.time + 1]
        return layout
    clocks = [column for column in range(text.width) if _holds_clock_times(text, column)]
    n_values = (clocks[0] if clocks else text.width) - 1
    unix = [c for c in range(1, text.width) if re.fullmatch(r"\d{13}", "".join(text.column(c)[:1]))]
    layout.time = next(iter(unix + clocks), None)
    n_eeg = _stated(text, "Number of channels") or (16 if n_values >= 16 else 8)
    if n_values in (4, 7) and not _stated(text, "Number of channels"):
        n_eeg = 4
    layout.channels = {0: ("Sample Index", "counter")} | {
        column: (f"EXG Channel {column - 1}", "eeg")
        if column <= n_eeg
        else (f"Aux Channel {column - 1 - n_eeg:g}", "misc")
        for column in range(1, n_values + 1)
        if column not in unix
    }
    return layout


def _unix_time_column(text: SampleText) -> int | None:
    """BrainFlow's stamps are in the last column but one, or in the last before it had markers."""
    for column in (text.width - 2, text.width - 1):
        cells = text.column(column) if column > 0 else []
        if cells and all(is_number(cell) and text.number(cell) > 1e9 for cell in cells):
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
    if unit != 1 and np.median(known) * unit < 1e9:
        text.warnings.append(f"The stamps have no unit; by their step, one is {unit:g} s.")
    return values * unit


def _read(text: SampleText, layout: Layout) -> Contents:
    if not layout.channels:
        raise InputError(f"{text.path} has no column of samples.")
    marker_names = _MarkerNames()
    columns: dict[int, Converter | None] = dict.fromkeys(layout.channels)
    columns |= dict.fromkeys(layout.markers, marker_names)
    if layout.time is not None:
        columns[layout.time] = clock_time if _holds_clock_times(text, layout.time) else None
    n = len(layout.channels)
    blocks = [(b[:, :n].T.astype(np.float32), b[:, n:].T.copy()) for b in text.read(columns)]
    samples, rest = (np.concatenate(parts, axis=1) for parts in zip(*blocks, strict=True))
    labels, types = map(list, zip(*layout.channels.values(), strict=True))
    with_units = [_UNIT_IN_LABEL.fullmatch(label[:200]) for label in labels]
    units = [match[2] if match else layout.unit for match in with_units]
    contents = Contents(layout.name, labels, types, units, samples, layout.sfreq)
    if layout.time is not None:
        contents.stamps = _stamps_in_seconds(text, layout.time, rest[-1])
    if layout.markers:
        # Further marker columns qualify the first, whose own code may be 0.
        codes = rest[: len(layout.markers)]
        rows = pulse_starts((codes[0] + 1) * codes.any(axis=0))
        names = list(marker_names.places)
        contents.row_markers = [(row, names[int(codes[0, row])]) for row in rows.tolist()]
    contents.warnings = text.warnings
    return contents


def _eeg_first(layout: Layout) -> Layout:
    """So that channel 1 is the first electrode, as on the device, and not a packet counter."""
    order = sorted(layout.channels.items(), key=lambda item: item[1][1] not in ("eeg", ""))
    layout.channels = dict(order)
    return layout


def _measured_hz(contents: Contents) -> float:
    """0 if the stamps do not say."""
    stamps = np.empty(0) if contents.stamps is None else contents.stamps
    return 1 / (seconds_a_sample(stamps[np.isfinite(stamps)]) or np.inf)


def _read_brainflow(text: SampleText, time: int, board: str | None) -> Contents:
    everything = dict.fromkeys(range(time), ("", ""))
    contents = _read(text, Layout("BrainFlow", everything, time, list(range(time + 1, text.width))))
    measured_hz = _measured_hz(contents)
    layout, is_named, assumed = identify_board(text.path, time, measured_hz, board)
    info = layout.info
    kept = [(row, c) for row, c in zip(layout.rows, info.channels, strict=True) if row < time]
    return replace(
        contents,
        name=info.name,
        labels=[c.label if is_named or c.kind != "eeg" else "" for _, c in kept],
        types=[channel.kind for _, channel in kept],
        units=["µV"] * len(kept),
        samples=contents.samples[[row for row, _ in kept]],
        sfreq=None if measured_hz and abs(measured_hz / info.sfreq - 1) > 0.1 else info.sfreq,
        electrodes=info.electrodes if is_named else "unknown",
        full_scale_uv=info.full_scale_uv,
        simulated=info.simulated,
        warnings=contents.warnings + ([assumed] if assumed else []),
    )


def _read_named(text: SampleText) -> Contents:
    layout = _named_layout(text, text.header or [])
    try:
        contents = _read(text, layout)
    except ExtraCells:
        if layout.name != "Muse" or layout.markers:
            raise
        # muse-lsl appends as it records, and adds the marker column only once a marker has come.
        text = SampleText(text.path)
        text.add_column("Marker0")
        text.warnings.append("Later rows have one more cell than the header; read as markers.")
        return _read_named(text)
    if layout.name == "Muse":
        contents.electrodes = "dry"
        # muse-lsl may spread the stamps evenly over lost packets, which lowers their rate.
        contents.sfreq = 256 if 235 < _measured_hz(contents) < 262 else None
    return contents


def read_text_recording(path: Path, board: str | None) -> Contents:
    text = SampleText(path)
    preamble = "\n".join(text.preamble)
    if re.search("%OpenBCI|%OBCI", preamble) or "EXG Channel 0" in (text.header or ()):
        contents = _read(text, _eeg_first(_openbci_layout(text)))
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
