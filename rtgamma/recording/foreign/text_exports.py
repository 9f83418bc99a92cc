"""The text exports of Mind Monitor, Emotiv, Unicorn Recorder, OpenViBE and Neuroelectrics."""

import re

import numpy as np

from devices.channels import counter_shape, kind_from_words
from devices.presets import PRESETS
from rtgamma.core.errors import InputError
from rtgamma.core.events import Event
from rtgamma.core.files.text import read_text
from rtgamma.core.montage import canonical_label
from rtgamma.recording import limits
from rtgamma.recording.foreign.annotations import add_gdf_marks
from rtgamma.recording.foreign.companions import in_any_case
from rtgamma.recording.foreign.contents import FileContents
from rtgamma.recording.foreign.text_columns import SampleText
from rtgamma.recording.foreign.text_contents import (
    as_muse,
    measured_hz,
    read_columns,
    read_table_contents,
)
from rtgamma.recording.foreign.text_roles import ColumnRoles, roles_by_name

_OPENVIBE_EVENTS = ("event id", "event date", "event duration")
_OPENVIBE_TIME = re.compile(r"time:(\d+(?:\.\d+)?)hz", re.IGNORECASE)
UNICORN_HZ = 250.0
_UNICORN_EEG = 8
_UNICORN_VALIDATION = 16  # the column, in files that hold the sensors too
_MIND_MONITOR_SENSORS = re.compile(r"aux|accelerometer|gyro|headbandon|battery")
_SLOWEST_RAW_HZ = 100  # below it, Mind Monitor saved only one sample of each interval
_EASY_CHANNELS = (8, 20, 32)
_EASY_OTHER_COLUMNS = (2, 5)  # the marker and the time, without or with the accelerometer
_EASY_HZ = 500.0


def _lower_header(text: SampleText) -> list[str]:
    return [name.lower() for name in text.header or ()]


def _mind_monitor_header(text: SampleText) -> list[str]:
    return [
        name.replace(" ", "_").replace("time_stamp", "timestamp") for name in _lower_header(text)
    ]


def is_mind_monitor(text: SampleText) -> bool:
    return {"timestamp", "raw_tp9"} <= set(_mind_monitor_header(text))


def read_mind_monitor(text: SampleText) -> FileContents:
    """Its EEG is in RAW_*, beside band powers. A marker has a row of its own, with no samples."""
    header = _mind_monitor_header(text)
    roles = ColumnRoles("Muse", time=header.index("timestamp"), unit="µV")
    for column, name in enumerate(header):
        if name.startswith("raw_"):
            roles.channels[column] = (canonical_label(name[4:]) or name[4:], "eeg")
    for column, name in enumerate(text.header or ()):
        if _MIND_MONITOR_SENSORS.match(name.lower()):
            roles.channels[column] = (name, "misc")
    roles.markers = [header.index("elements")] if "elements" in header else []
    contents, places, texts = read_columns(text, roles)
    stamps = contents.stamps
    assert stamps is not None
    if roles.markers:
        rows = np.flatnonzero((places[0] > 0) & np.isfinite(stamps))
        limits.check_markers(text.path, rows.size)
        contents.marker_streams = [[Event(float(stamps[r]), texts[places[0, r]]) for r in rows]]
    is_sample = np.isfinite(contents.samples).any(axis=0)
    contents.samples, contents.stamps = contents.samples[:, is_sample], stamps[is_sample]
    if 0 < (hz := measured_hz(contents)) < _SLOWEST_RAW_HZ:
        raise InputError(
            f"{text.path} holds {hz:.2g} samples a second, which is not the raw EEG. In Mind "
            "Monitor's settings, set the recording interval to Constant."
        )
    return as_muse(contents)


def is_emotiv(text: SampleText) -> bool:
    return "eeg.counter" in _lower_header(text) or _testbench_labels(text) is not None


def _testbench_labels(text: SampleText) -> list[str] | None:
    """Emotiv's older programs name the columns in their title line."""
    found = re.search(r"labels: *(COUNTER [^,;\n]*)", "\n".join(text.preamble), re.IGNORECASE)
    return found[1].split() if found else None


def read_emotiv(text: SampleText) -> FileContents:
    if labels := _testbench_labels(text):
        text.set_header(labels)
    roles = roles_by_name(text, text.header or [])
    roles.name, roles.unit = "Emotiv", "µV"
    stated = re.search(r"sampling(?: rate)?: *(?:eeg_)?(\d{2,5})", "\n".join(text.preamble), re.I)
    roles.sfreq = float(stated[1]) if stated else None
    # Band powers, motion and the like come at lower rates, and leave most of their cells empty.
    roles.channels = {
        column: (re.sub(r"(?i)^eeg\.", "", name), "")
        for column, (name, _) in roles.channels.items()
        if "." not in name or name.lower().startswith(("eeg.", "cq."))
    }
    return read_table_contents(text, roles)


def is_unicorn(text: SampleText) -> bool:
    header = _lower_header(text)
    has_eeg = header[:_UNICORN_EEG] == [f"eeg {number + 1}" for number in range(_UNICORN_EEG)]
    return has_eeg and any(name.startswith("valid") for name in header)


def read_unicorn(text: SampleText) -> FileContents:
    """Unicorn Recorder's CSV: the EEG; perhaps its nine sensors and more; perhaps the trigger."""
    if text.header:
        roles = roles_by_name(text, text.header)
    else:
        roles = ColumnRoles("", dict.fromkeys(range(_UNICORN_EEG), ("", "eeg")))
        n_sensed = len(PRESETS["unicorn"].channels)
        if text.width not in (_UNICORN_EEG, _UNICORN_EEG + 1, *range(n_sensed, n_sensed + 3)):
            raise InputError(
                f"{text.path} has {text.width} columns, which is not how Unicorn Recorder saves. "
                "Add a first line that names the columns."
            )
        for column in range(_UNICORN_EEG, text.width):
            label = "Validation" if column == _UNICORN_VALIDATION else f"Other {column + 1}"
            roles.channels[column] = (label, "")
        if text.width not in (_UNICORN_EEG, n_sensed):
            roles.channels[text.width - 1] = ("Trigger", "")
    roles.name, roles.unit, roles.sfreq = "Unicorn", "µV", UNICORN_HZ
    contents = read_table_contents(text, roles)
    first = contents.samples[0]
    if not text.header and (counter_shape(first) or np.all(np.diff(first) > 0)):
        raise InputError(
            f"{text.path} starts with a column that counts, where Unicorn Recorder has the EEG. "
            "Add a first line that names the columns."
        )
    contents.electrodes, contents.full_scale_uv = "dry", PRESETS["unicorn"].full_scale_uv
    return contents


def is_openvibe(text: SampleText) -> bool:
    return any(map(_OPENVIBE_TIME.fullmatch, text.header or ()))


def read_openvibe(text: SampleText) -> FileContents:
    """OpenViBE 2 lists the events of a row, with their own times and lengths, between colons."""
    header = _lower_header(text)
    time, sfreq = next(
        (column, float(stated[1]))
        for column, name in enumerate(header)
        if (stated := _OPENVIBE_TIME.fullmatch(name))
    )
    markers = [header.index(name) for name in _OPENVIBE_EVENTS if name in header]
    if 0 < len(markers) < len(_OPENVIBE_EVENTS):
        raise InputError(
            f"{text.path} lacks one of OpenViBE's columns Event Id, Event Date and Event Duration. "
            "Use the file as OpenViBE wrote it."
        )
    channels = {
        column: channel
        for column, channel in roles_by_name(text, text.header or []).channels.items()
        if column not in (time, *markers) and header[column] != "epoch"
    }
    channels |= {
        column: (name, "")
        for column, name in enumerate(text.header or ())
        if column not in markers and kind_from_words(name) == "trigger"
    }
    roles = ColumnRoles("OpenViBE", channels, time, markers, sfreq=sfreq)
    contents, places, texts = read_columns(text, roles)
    stamps = contents.stamps
    assert stamps is not None
    if not np.all(np.diff(stamps) > 0):
        raise InputError(
            f"{text.path} holds overlapping epochs, or rounded or missing times. Connect "
            "OpenViBE's CSV writer to the continuous signal, and use its file as it is."
        )
    # Its times only count the samples, and skip those between epochs.
    contents.sample_numbers = np.rint((stamps - stamps[:1]) * sfreq).astype(np.int64)
    contents.stamps = None
    rows = np.flatnonzero(places[0]) if roles.markers else np.empty(0, int)
    limits.check_markers(text.path, rows.size)
    events = [
        (text.number(date) - float(stamps[0]), text.number(duration), code)
        for row in rows
        for code, date, duration in zip(*(texts[p].split(":") for p in places[:, row]), strict=True)
    ]
    add_gdf_marks(contents, events)
    return contents


def _easy_labels(text: SampleText) -> list[str]:
    """The electrodes that the .info file beside a .easy file lists."""
    name = re.sub(r"(?i)\.easy(\.gz)?$", ".info", text.path.name)
    if name == text.path.name or not (info := in_any_case(text.path.with_name(name))):
        return []
    described = read_text(info, [])
    sites = {int(n): site for n, site in re.findall(r"Channel (\d{1,3}): *(\S+)", described)}
    count = re.search(r"Total number of channels: *(\d{1,3})", described)
    if count and text.width - int(count[1]) in _EASY_OTHER_COLUMNS:
        return [sites.get(number + 1, "") for number in range(int(count[1]))]
    return [sites[number] for number in sorted(sites)]


def read_easy(text: SampleText) -> FileContents:
    """Neuroelectrics: the EEG in nV, perhaps an accelerometer, the marker, and Unix time in ms."""
    labels = _easy_labels(text)
    fitting = [
        n for n in (len(labels), *_EASY_CHANNELS) if n and text.width - n in _EASY_OTHER_COLUMNS
    ]
    if not fitting or text.header:
        raise InputError(
            f"{text.path} has {text.width} columns, which fit no Neuroelectrics device. Put its "
            ".info file beside it."
        )
    n_eeg = fitting[0]
    labels = labels if len(labels) == n_eeg else [""] * n_eeg
    channels = [(label, "eeg") for label in labels]
    channels += [(f"Accelerometer {axis}", "misc") for axis in "XYZ"[: text.width - n_eeg - 2]]
    time, marker = text.width - 1, text.width - 2
    roles = ColumnRoles("Neuroelectrics", dict(enumerate(channels)), time, [marker], "nV", _EASY_HZ)
    return read_table_contents(text, roles)
