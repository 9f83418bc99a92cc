"""A recording inside a BIDS data set: its events, channel types and sidecar."""

import json
import math
import re
from pathlib import Path
from typing import Any

from devices.source import UNREFERENCED
from rtgamma.core.errors import InputError
from rtgamma.core.events import Event
from rtgamma.core.files.tables import Table, is_missing, read_table
from rtgamma.core.files.text import read_text
from rtgamma.core.files.toml import without_version
from rtgamma.recording import limits
from rtgamma.recording.event_names import event_name
from rtgamma.recording.foreign.annotations import add_annotation, bad_channel_note
from rtgamma.recording.foreign.contents import FileContents

SIDECAR_KEY = "rtgamma"
SIDECAR_FORMAT_VERSION = 1
_LONGEST_SITE = 200  # characters
_BIDS_NAME = re.compile(r"sub-[^_]+(_[a-z]+-[^_]+)*_eeg\.\w+(\.gz)?")
_TYPES = {"EEG": "eeg", "ECG": "ecg", "EMG": "emg", "TRIG": "stim"} | dict.fromkeys(
    ("EOG", "HEOG", "VEOG"), "eog"
)


def is_bids(path: Path) -> bool:
    return bool(_BIDS_NAME.fullmatch(path.name))


def entities(path: Path) -> dict[str, str]:
    """{"sub": "01", "task": "rest"} for sub-01_task-rest_eeg.edf."""
    return dict(re.findall(r"([a-z]+)-([^_]+)_", path.name))


def _sidecar(path: Path, ending: str) -> Path | None:
    """The nearest, most specific file that applies to `path`, by BIDS's inheritance rule."""
    own = entities(path).items()
    for folder in path.absolute().parents[:4]:
        named = (file for file in folder.glob(f"*{ending}") if file.name[0] != ".")
        fitting = [file for file in named if entities(file).items() <= own]
        if fitting := [file for file in fitting if entities(file) or file.name == ending]:
            return max(fitting, key=lambda file: len(entities(file)))
        if folder.name != "eeg" and not folder.name.startswith(("sub-", "ses-")):
            break
    return None


def _cell(row: dict[str, str], column: str) -> str:
    return "" if is_missing(row.get(column, "")) else event_name(row[column])


def _take_events(contents: FileContents, table: Table) -> None:
    if "onset" not in table.columns:
        raise InputError(f"{table.path} has no column named onset, which BIDS requires.")
    limits.check_markers(table.path, len(table.rows))
    values_of: dict[str, set[str]] = {}
    for row in table.rows:
        values_of.setdefault(_cell(row, "trial_type"), set()).add(_cell(row, "value"))
    # The table replaces the file's own markers, which BIDS tools renumber.
    contents.events = [event for event in contents.events if event.note_kind == "channel"]
    contents.has_all_events = True
    for index, row in enumerate(table.rows):
        kind, value = _cell(row, "trial_type"), _cell(row, "value")
        name = f"{kind}/{value}" if kind and value and len(values_of[kind]) > 1 else kind or value
        if math.isfinite(onset := table.number(index, "onset")):
            duration = table.number(index, "duration")
            add_annotation(contents, onset, duration if duration > 0 else 0, name or "event")


def _take_channels(contents: FileContents, table: Table) -> None:
    for row in table.rows:
        if (label := row.get("name", "")) not in contents.labels:
            continue
        if kind := _cell(row, "type").upper():
            contents.types[contents.labels.index(label)] = _TYPES.get(kind, "misc")
        if row.get("status", "").lower() == "bad":
            contents.events.append(bad_channel_note(label, _cell(row, "status_description")))


def _stated(value: Any) -> str:
    text = " ".join(value.split()) if isinstance(value, str) else ""
    return "" if text.lower() in ("n/a", "unknown") else text[:_LONGEST_SITE]


def _reference(value: Any) -> str:
    """BIDS takes free text, such as "placed on FCz", or "CMS/DRL" for a BioSemi."""
    text = _stated(value)
    if re.match(r"(none|CMS)\b", text, re.I):
        return UNREFERENCED
    return re.sub(r"(?i)^(single electrode )?(placed )?(on|at) (?=\w+$)", "", text)


def _take_sidecar(contents: FileContents, sidecar: Path) -> None:
    try:
        fields = json.loads(read_text(sidecar))
        contents.reference = _reference(fields.get("EEGReference")) or contents.reference
        contents.ground = _stated(fields.get("EEGGround")) or contents.ground
        if (stored := fields.get(SIDECAR_KEY)) is None:
            return
        stored = without_version(stored, SIDECAR_FORMAT_VERSION, str(sidecar))
        contents.name, contents.electrodes = str(stored["device"]), stored["electrodes"]
        contents.simulated |= bool(stored["simulated"])
        contents.full_scale_uv = float(stored["full_scale_uv"] or 0) or None
        contents.replayed = bool(stored["replayed"])
        contents.run |= stored["run"]
        contents.warnings += map(str, stored["warnings"])
        notes = (Event.from_text(float(time), text) for time, text in stored["notes"])
        # channels.tsv, which a lab may edit, has the last word on channels.
        contents.events += [note for note in notes if note.note_kind not in (None, "channel")]
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{sidecar} is damaged ({error}). Repair or remove it.") from None


def apply_sidecars(contents: FileContents, path: Path) -> None:
    """Lay the data set's events, channel table and sidecar over what the file itself says."""
    contents.run["subject"] = entities(path)["sub"]
    if events := _sidecar(path, "events.tsv"):
        _take_events(contents, read_table(events))
    if channels := _sidecar(path, "channels.tsv"):
        _take_channels(contents, read_table(channels))
    if sidecar := _sidecar(path, "eeg.json"):
        _take_sidecar(contents, sidecar)
