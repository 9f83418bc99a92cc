"""Opening a simulated participant, with the files that its spec names."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from devices.sim.clicks import ClickResponse
from devices.sim.participant import Participant
from devices.sim.recorded import RecordedEeg
from devices.sim.source import simulated_participant
from devices.source import SourceInfo
from devices.spec import DeviceSpec, Options
from rtgamma.core.errors import InputError
from rtgamma.core.files.tables import Table, read_table
from rtgamma.core.montage import find_channels, positions, with_labels

TIME_RANGE_MS = (-200, 2000)
SHORTEST_MS = 5  # below it, the times are in seconds
STEP_RANGE_MS = (0.01, 10)
STEP_TOLERANCE = 0.4  # of a step: rounded times pass, and a missing row does not
LARGEST_UV = 1000
_TIME_COLUMN = re.compile(r"(?:(?:t|time|latency)[ _]*)?[(\[]?ms[)\]]?", re.IGNORECASE)


def open_participant(spec: DeviceSpec) -> Participant:
    """The participant that a `sim:` spec names. Each of its files is read once."""
    return simulated_participant(spec, positions, read_click_response, read_background)


def file_options(options: Options) -> dict[str, Any]:
    """What a spec says of its recording, as arguments of `read_recording`."""
    return {
        "sfreq": options.number("sfreq", None, 1, 1e6),
        **{key: options.text(key, None) for key in ("unit", "headset", "board", "stream")},
    }


def read_background(name: str, options: Options) -> RecordedEeg:
    """The EEG of a recording, which takes the last of the spec's `options`."""
    from rtgamma.recording.foreign.missing_values import find_missing, interpolate_missing
    from rtgamma.recording.read import read_recording

    wanted, of_file = options.labels("channels"), file_options(options)
    options.refuse_others()
    recording = read_recording(name, **of_file)
    info, rows = _chosen(replace(recording.info, name=str(recording.path)), wanted)
    samples = np.hstack([block[rows] for _, block, _, _ in recording.blocks()])
    # rtgamma's own files keep what the device sent, NaN included.
    labels = [info.labels[row] for row in rows]
    lost, given_up, warnings = interpolate_missing(
        samples, find_missing(samples), range(len(rows)), labels
    )
    samples[given_up] = 0
    breaks = recording.clock.breaks | lost | np.r_[False, lost[:-1]]
    montage = tuple(info.labels[row] for row in info.indices("eeg"))
    info = replace(
        info,
        channels=tuple(info.channels[row] for row in rows),
        warnings=(*info.warnings, *recording.warnings, *warnings),
    )
    return RecordedEeg(info, samples, breaks, montage)


def _chosen(info: SourceInfo, wanted: Sequence[str]) -> tuple[SourceInfo, list[int]]:
    """Names that the file has choose channels. Otherwise there is one for each, to label it."""
    try:
        rows = list(find_channels(info, wanted))
    except InputError as error:
        n_eeg = len(info.indices("eeg"))
        if len(wanted) not in (n_eeg, len(info.channels)):
            raise InputError(
                f"{error} Or label all {n_eeg} EEG channels in order, with - for one to leave out."
            ) from None
        info, rows = with_labels(info, wanted), []
    eeg = info.indices("eeg")
    if not eeg:
        raise InputError(f"{info.name} has no EEG channel left to be the background.")
    if others := [info.labels[row] for row in rows if row not in eeg]:
        raise InputError(
            f"In {info.name}, {others[0]} is not EEG. "
            f"Choose from: {', '.join(info.labels[row] for row in eeg)}."
        )
    return info, rows or eeg


def read_click_response(name: str) -> ClickResponse:
    """`FILE` or `FILE:COLUMN`: a table of `ms` from the click, and responses in µV."""
    path, wanted = _file_and_column(name)
    table = read_table(path)
    time_column = next(filter(_TIME_COLUMN.fullmatch, table.columns), None)
    if time_column is None:
        raise InputError(
            f"{path} has no column named ms, only {', '.join(table.columns)}. A click response "
            "needs the time from the click in ms, and a column of µV."
        )
    uv = _values(table, _response_column(table, time_column, wanted))
    ms = np.array([table.number(row, time_column) for row in range(uv.size)])
    return ClickResponse(uv, 1000 / _step_ms(table, ms), ms[0] / 1000)


def _file_and_column(name: str) -> tuple[Path, str | None]:
    """Paths and column names may both hold colons, so the longest name of a file wins."""
    if Path(name).is_file():
        return Path(name), None
    for colon in reversed([match.start() for match in re.finditer(":", name)]):
        if Path(name[:colon]).is_file():
            return Path(name[:colon]), name[colon + 1 :].strip()
    # There is no such file. The error should name it without the column, and with its drive.
    return Path(re.sub(r"(?<=..):[^:/\\]*$", "", name)), None


def _response_column(table: Table, time_column: str, wanted: str | None) -> str:
    choices = [column for column in table.columns if column != time_column]
    if not choices:
        raise InputError(f"{table.path} has only {time_column}. Add a column of µV.")
    if wanted is None:  # what comes before the time is usually a row number
        return choices[table.columns.index(time_column) % len(choices)]
    alike = [column for column in choices if column.casefold() == wanted.casefold()]
    if wanted not in choices and len(alike) != 1:
        raise InputError(
            f"{table.path} has no response {wanted!r}. Choose from: {', '.join(choices)}."
        )
    return wanted if wanted in choices else alike[0]


def _values(table: Table, column: str) -> np.ndarray:
    """A column may end before the others."""
    uv = np.array([table.number(row, column) for row in range(len(table.rows))])
    filled = np.flatnonzero(~np.isnan(uv))
    if filled.size < 2:
        raise InputError(f"{table.path}: {column} holds no waveform. Give it a value on each line.")
    uv = uv[: filled[-1] + 1]
    if (bad := np.flatnonzero(~(np.abs(uv) <= LARGEST_UV))).size:
        raise InputError(
            f"{table.path}, line {table.lines[bad[0]]}: {column} is "
            f"{table.rows[bad[0]][column][:40]!r}. Give a value in µV, within ±{LARGEST_UV}."
        )
    return uv


def _step_ms(table: Table, ms: np.ndarray) -> float:
    first, last = TIME_RANGE_MS
    if (bad := np.flatnonzero(~((ms >= first) & (ms <= last)))).size:
        raise InputError(
            f"{table.path}, line {table.lines[bad[0]]}: ms must be a time from {first} to {last}."
        )
    steps = np.diff(ms)
    usual = np.median(steps)
    if (bad := np.flatnonzero((steps <= 0) | (abs(steps - usual) > STEP_TOLERANCE * usual))).size:
        raise InputError(
            f"{table.path}, line {table.lines[bad[0] + 1]}: ms goes from {ms[bad[0]]:g} to "
            f"{ms[bad[0] + 1]:g}. The times must rise in even steps."
        )
    step, (finest, coarsest) = float(steps.mean()), STEP_RANGE_MS
    if ms[-1] - ms[0] < SHORTEST_MS or not finest <= step <= coarsest:
        raise InputError(
            f"{table.path} covers {ms[-1] - ms[0]:g} ms in steps of {step:g}. A click response "
            f"needs at least {SHORTEST_MS} ms in steps of {finest} to {coarsest}. Are the times "
            "in milliseconds?"
        )
    return step
