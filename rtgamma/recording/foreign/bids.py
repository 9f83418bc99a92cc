"""A recording inside a BIDS data set: its events, channel types and sidecar."""

import json
import math
import re
from pathlib import Path
from typing import Any

from devices.source import UNREFERENCED
from rtgamma.core.errors import InputError
from rtgamma.core.events import BAD_SPAN, Event
from rtgamma.core.files.tables import Table, is_missing, read_table
from rtgamma.core.files.text import read_text
from rtgamma.recording import limits
from rtgamma.recording.event_names import event_name
from rtgamma.recording.foreign.annotations import (
    TRIAL_PREFIXES,
    add_annotation,
    bad_channel_note,
    is_mark,
    trial_note,
)
from rtgamma.recording.foreign.contents import FileContents
from rtgamma.recording.foreign.own_facts import FACTS_KEY, add_notes, take_facts

_LONGEST_SITE = 200  # characters
LITERAL = "'"  # in rtgamma's events.tsv, before a name that would else be read as something else
_BIDS_NAME = re.compile(r"sub-[^_]+(_[a-z]+-[^_]+)*_eeg\.\w+(\.gz)?", re.IGNORECASE)
_KINDS_THAT_BIDS_LACKS = ("counter", "battery", "impedance")
_TYPES = {"EEG": "eeg", "ECG": "ecg", "EMG": "emg", "TRIG": "stim"} | dict.fromkeys(
    ("EOG", "HEOG", "VEOG"), "eog"
)


def is_bids(path: Path) -> bool:
    return bool(_BIDS_NAME.fullmatch(path.name))


def entities(path: Path) -> dict[str, str]:
    """{"sub": "01", "task": "rest"} for sub-01_task-rest_eeg.edf."""
    return {key.lower(): label for key, label in re.findall(r"([A-Za-z]+)-([^_]+)_", path.name)}


def _folded_entities(path: Path) -> set[tuple[str, str]]:
    return {(key, label.lower()) for key, label in entities(path).items()}


def _sidecar(path: Path, ending: str) -> Path | None:
    """The nearest, most specific file that applies to `path`, by BIDS's inheritance rule."""
    own = _folded_entities(path)
    for folder in path.absolute().parents[:4]:
        named = (f for f in folder.glob("[!.]*") if f.name.lower().endswith(ending))
        fitting = [file for file in named if _folded_entities(file) <= own]
        if fitting := [f for f in fitting if entities(f) or f.name.lower() == ending]:
            exact = entities(path).items()
            return max(fitting, key=lambda f: (len(entities(f)), entities(f).items() <= exact))
        if folder.name.lower() != "eeg" and not folder.name.lower().startswith(("sub-", "ses-")):
            break
    return None


def _cell(row: dict[str, str], column: str) -> str:
    return "" if is_missing(row.get(column, "")) else event_name(row[column])


def _read_table(contents: FileContents, path: Path, key: str) -> Table:
    table = read_table(path, key_columns=(key,)).in_lower_case()
    contents.warnings += table.warnings
    return table


def _add_own_marker(contents: FileContents, onset: float, text: str) -> bool:
    """Add a marker whose name rtgamma has escaped, if `text` is one."""
    for kind, prefix in (*TRIAL_PREFIXES.items(), (None, "")):
        if text.startswith(prefix + LITERAL):
            contents.events += [trial_note(onset, kind)] if kind else []
            contents.events.append(Event(onset, text.removeprefix(prefix + LITERAL)))
            return True
    return False


def _take_events(contents: FileContents, path: Path, is_own: bool) -> None:
    limits.check_markers(path, read_text(path, []).count("\n") - 1)
    table = _read_table(contents, path, "onset")
    if "onset" not in table.columns:
        raise InputError(f"{table.path} has no column named onset, which BIDS requires.")
    values_of: dict[str, set[str]] = {}
    for row in table.rows:
        values_of.setdefault(_cell(row, "trial_type"), set()).add(_cell(row, "value"))
    # The table replaces the file's own markers, which BIDS tools renumber.
    spans = [] if is_own else [e for e in contents.events if e.note_kind == BAD_SPAN]
    contents.events = [event for event in contents.events if event.note_kind == "channel"]
    contents.has_all_events, contents.has_all_spans = True, is_own
    for index, row in enumerate(table.rows):
        kind, value = _cell(row, "trial_type"), _cell(row, "value")
        name = f"{kind}/{value}" if kind and value and len(values_of[kind]) > 1 else kind or value
        if not math.isfinite(onset := table.number(index, "onset")):
            continue
        duration = table.number(index, "duration")
        duration = duration if duration > 0 else 0
        if not (is_own and _add_own_marker(contents, onset, kind)):
            # EEGLAB's exports have their boundaries under `value`.
            mark = next((text for text in (kind, value) if is_mark(text, duration)), None)
            add_annotation(contents, onset, duration, mark or name or "event")
    listed = {round(event.time, 2) for event in contents.events if event.note_kind == BAD_SPAN}
    contents.events += [span for span in spans if round(span.time, 2) not in listed]


def _take_channels(contents: FileContents, table: Table) -> None:
    rows = {label.casefold(): row for row, label in enumerate(contents.labels)}
    rows |= {label: row for row, label in enumerate(contents.labels)}
    for cells in table.rows:
        name = cells.get("name", "")
        if (row := rows.get(name, rows.get(name.casefold()))) is None:
            continue
        if kind := _cell(cells, "type").upper():
            has_finer_kind = kind == "MISC" and contents.types[row] in _KINDS_THAT_BIDS_LACKS
            contents.types[row] = (
                contents.types[row] if has_finer_kind else _TYPES.get(kind, "misc")
            )
        if cells.get("status", "").lower() == "bad":
            reason = _cell(cells, "status_description").removeprefix(LITERAL)
            contents.events.append(bad_channel_note(contents.labels[row], reason))


def _stated(value: Any) -> str:
    text = " ".join(value.split()) if isinstance(value, str) else ""
    return "" if text.lower() in ("n/a", "unknown") else text[:_LONGEST_SITE]


def _reference(value: Any) -> str:
    """BIDS takes free text, such as "placed on FCz", or "CMS/DRL" for a BioSemi."""
    text = _stated(value)
    if re.match(r"(none|CMS)\b", text, re.I):
        return UNREFERENCED
    return re.sub(r"(?i)^(single electrode )?(placed )?(on|at) (?=\w+$)", "", text)


def take_sidecar(contents: FileContents, path: Path) -> list[Event] | None:
    """Take in the name and sidecar of `path`. Returns the run's notes if rtgamma wrote it."""
    labels = entities(path)
    contents.run |= {"subject": labels["sub"]}
    contents.run |= {"session": labels["ses"]} if "ses" in labels else {}
    if (sidecar := _sidecar(path, "eeg.json")) is None:
        return None
    try:
        fields = json.loads(read_text(sidecar, contents.warnings))
        contents.reference = _reference(fields.get("EEGReference")) or contents.reference
        contents.ground = _stated(fields.get("EEGGround")) or contents.ground
        facts = fields.get(FACTS_KEY)
        return None if facts is None else take_facts(contents, facts, str(sidecar))
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{sidecar} is damaged ({error}). Repair or remove it.") from None


def apply_sidecars(contents: FileContents, path: Path) -> None:
    """Lay the data set's events, channel table and sidecar over what the file itself says."""
    own_notes = take_sidecar(contents, path)
    if events := _sidecar(path, "events.tsv"):
        _take_events(contents, events, is_own=own_notes is not None)
    if channels := _sidecar(path, "channels.tsv"):
        _take_channels(contents, _read_table(contents, channels, "name"))
    add_notes(contents, own_notes or ())
