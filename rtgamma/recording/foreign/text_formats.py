"""Which program wrote a text file; and those of muse-lsl, the OpenBCI GUI and BrainFlow."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtgamma.core.errors import InputError
from rtgamma.core.files.tables import is_number
from rtgamma.recording.foreign import text_exports
from rtgamma.recording.foreign.brainflow_layouts import identify_board
from rtgamma.recording.foreign.contents import FileContents
from rtgamma.recording.foreign.format_table import suffix_of
from rtgamma.recording.foreign.text_columns import ExtraCells, SampleText
from rtgamma.recording.foreign.text_contents import (
    UNIX_TIME_FROM_S,
    as_muse,
    measured_hz,
    read_table_contents,
)
from rtgamma.recording.foreign.text_roles import ColumnRoles, holds_clock_times, roles_by_name

_BOARD_RATE_TOLERANCE = 0.1  # further from its default rate, a board was set to another
_UNIX_TIME_TO_S = 5e9  # the year 2128; BrainFlow's stamps are in seconds, others' in ms


def _stated(text: SampleText, what: str) -> float | None:
    match = re.search(rf"{what} *= *(\d{{1,6}}(\.\d+)?)", "\n".join(text.preamble), re.IGNORECASE)
    return float(match[1]) if match else None


def _openbci_roles(text: SampleText) -> ColumnRoles:
    """Tell the OpenBCI GUI's columns: by name since its version 5, and before that by order."""
    roles = ColumnRoles("OpenBCI", unit="µV", sfreq=_stated(text, "Sample Rate") or None)
    if text.header:
        named = roles_by_name(text, text.header)
        roles.time, roles.markers = named.time, named.markers
        has_exg = any(label.upper().startswith("EXG") for label, _ in named.channels.values())
        for column, (label, _) in named.channels.items():
            kind = "eeg" if label.upper().startswith("EXG") else "misc" if has_exg else ""
            kind = "counter" if column == 0 else kind
            roles.channels[column] = (label, kind)
        # Version 5 calls the marker column "Other", like several more.
        if not roles.markers and roles.time and text.header[roles.time + 1 :][:1] == ["Other"]:
            roles.markers = [roles.time + 1]
            del roles.channels[roles.time + 1]
        return roles
    clocks = [column for column in range(text.width) if holds_clock_times(text, column)]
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


def _unix_time_column(text: SampleText, in_any_unit: bool) -> int | None:
    """Find BrainFlow's stamps: the last column but one, or the last before it had markers."""
    for column in (text.width - 2, text.width - 1):
        cells = text.column(column) if column > 0 else []
        numbers = [text.number(cell, column) if is_number(cell) else 0 for cell in cells]
        if (
            numbers
            and min(numbers) > UNIX_TIME_FROM_S
            and (in_any_unit or max(numbers) < _UNIX_TIME_TO_S)
        ):
            return column
    return None


def _eeg_first(roles: ColumnRoles) -> ColumnRoles:
    """Put the EEG first, so that channel 1 is an electrode, as on the device, not a counter."""
    order = sorted(roles.channels.items(), key=lambda item: item[1][1] not in ("eeg", ""))
    roles.channels = dict(order)
    return roles


def _read_brainflow(text: SampleText, time: int, board: str | None) -> FileContents:
    everything = dict.fromkeys(range(time), ("", ""))
    contents = read_table_contents(
        text, ColumnRoles("BrainFlow", everything, time, list(range(time + 1, text.width)))
    )
    hz = measured_hz(contents)
    layout, is_named, assumed = identify_board(text.path, contents.samples, hz, board)
    info = layout.info
    counters = contents.samples[[layout.rows[row] for row in info.indices("counter")]]
    if board is None and np.any(counters % 1 > 0):
        raise _no_layout(text.path)  # it only has the width of that board's files
    is_other_rate = hz and abs(hz / info.sfreq - 1) > _BOARD_RATE_TOLERANCE
    kept = [(row, c) for row, c in zip(layout.rows, info.channels, strict=True) if row < time]
    return replace(
        contents,
        name=info.name,
        used_options={"board"},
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
    roles = roles_by_name(text, text.header or [])
    try:
        contents = read_table_contents(text, roles)
    except ExtraCells:
        if roles.name != "Muse" or roles.markers:
            raise
        # muse-lsl appends as it records, and adds the marker column only once a marker has come.
        text = SampleText(text.path)
        text.add_column("Marker0")
        text.warnings.append("Later rows have one more cell than the header; read as markers.")
        return _read_named(text)
    return as_muse(contents) if roles.name == "Muse" else contents


def _no_layout(path: Path) -> InputError:
    return InputError(
        f"{path} has no header, and is not laid out as BrainFlow's or OpenBCI's files are. "
        "Add a first line that names its columns, such as timestamps,Fz,Cz,Marker, or name them "
        "all with --montage. For Unicorn Recorder's files, give --headset unicorn."
    )


def read_text_recording(
    path: Path, board: str | None, headset: str | None, montage: Sequence[str]
) -> FileContents:
    """Read a table of samples, by its header or by the layout of the program that wrote it."""
    text = SampleText(path)
    preamble, header = "\n".join(text.preamble), [name.lower() for name in text.header or ()]
    if re.search("(?i)%OpenBCI|%OBCI", preamble) or "exg channel 0" in header:
        text.skip_row_of_zeros()  # which version 5 of the GUI starts with
        contents = read_table_contents(text, _eeg_first(_openbci_roles(text)))
        contents.simulated = bool(re.search("%Board.*Synthetic", preamble))
        return contents
    if suffix_of(path) == ".easy":
        return text_exports.read_easy(text)
    if text_exports.is_emotiv(text):
        return text_exports.read_emotiv(text)
    if text_exports.is_mind_monitor(text):
        return text_exports.read_mind_monitor(text)
    if text_exports.is_unicorn(text):
        return text_exports.read_unicorn(text)
    if text_exports.is_openvibe(text):
        return text_exports.read_openvibe(text)
    if header:
        return _read_named(text)
    if (time := _unix_time_column(text, in_any_unit=board is not None)) is not None:
        return _read_brainflow(text, time, board)
    if (headset or "").lower() == "unicorn":
        return text_exports.read_unicorn(text)
    if len(montage) == text.width:
        columns = {
            c: ("", "misc" if label.strip() in ("", "-") else "eeg")
            for c, label in enumerate(montage)
        }
        return read_table_contents(text, ColumnRoles(path.name, columns))
    raise _no_layout(path)
