"""What is said about a run afterwards. It stands beside the recording, which never changes.

The log has one JSON object a line, and only grows: taking something back is a further line.
"""

import json
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path, PureWindowsPath
from typing import Any

from rtgamma.core.errors import InputError
from rtgamma.core.files.text import read_text
from rtgamma.core.system.sync import sync_to_disk

RUN_LOG_FORMAT_VERSION = 1
LOG_SUFFIX = ".log.jsonl"  # after the recording's whole name
MAX_NOTE_LENGTH = 5000


@dataclass
class RunLog:
    """Where a run's log stands after its last line."""

    set_aside: str | None = None  # the reason
    continued_in: str | None = None  # the name of the recording that holds this one and more
    notes: list[dict[str, str]] = field(default_factory=list)  # each with "at" and "text"
    warnings: list[str] = field(default_factory=list)

    def take(self, entry: dict[str, Any]) -> None:
        match entry:
            case {"format_version": int(version)} if version > RUN_LOG_FORMAT_VERSION:
                raise ValueError("from a newer rtgamma")
            case {"kind": "set_aside", "text": str(reason)} if reason:
                self.set_aside = reason
            case {"kind": "taken_back"}:
                self.set_aside = None
            case {"kind": "continued", "text": str(name)}:
                self.continued_in = name
            case {"kind": "note", "text": str(text), "at": str(at)}:
                self.notes.append({"at": at, "text": text})
            case _:
                raise ValueError("not an entry")


def log_path(recording: Path) -> Path:
    return recording.parent / (recording.name + LOG_SUFFIX)


def recording_of(result: Path, stored: str) -> Path:
    """The recording that a result names in its key "recording", even if their folder has moved."""
    beside = result.parent / PureWindowsPath(stored).name  # which splits at either slash
    return beside if beside.exists() or log_path(beside).exists() else Path(stored)


def read_log(path: Path) -> RunLog:
    """The log of a recording, or of a JSON result's recording. Empty if there is none."""
    log, source = RunLog(), log_path(_recording_at(path))
    if not source.is_file():
        return log
    try:
        lines = read_text(source, log.warnings).split("\n")
    except (InputError, OSError) as error:
        return RunLog(warnings=[f"Whether the run was set aside is not known. {error}"])
    for number, line in enumerate(lines, 1):
        try:
            if line.strip():
                log.take(json.loads(line))
        except (ValueError, RecursionError):
            log.warnings.append(
                f"Line {number} of {source.name} is damaged or from a newer rtgamma, and was "
                "skipped. Check whether it set the run aside."
            )
    return log


def set_aside(recording: Path, reason: str) -> None:
    """Keep a run out of group analyses. Nothing is deleted."""
    _append(recording, "set_aside", _said(reason, "Give a reason for setting the run aside."))


def take_back(recording: Path) -> None:
    """Undo `set_aside`."""
    _append(recording, "taken_back", "")


def add_note(recording: Path, text: str) -> None:
    _append(recording, "note", _said(text, "The note is empty."))


def mark_continued(recording: Path, successor: Path) -> None:
    """Record that `successor` holds all of `recording`. It takes over the notes."""
    for note in read_log(recording).notes:
        _append(successor, "note", note["text"], note["at"])
    _append(recording, "continued", successor.name)


def _recording_at(path: Path) -> Path:
    if path.suffix.lower() != ".json":
        return path
    try:
        return recording_of(path, json.loads(path.read_bytes())["recording"])
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return path.with_suffix(".xdf")  # whoever reads the result will say what is wrong


def _said(text: str, if_empty: str) -> str:
    if not text.strip():
        raise InputError(if_empty)
    if len(text) > MAX_NOTE_LENGTH:
        raise InputError(f"The text has over {MAX_NOTE_LENGTH} characters. Shorten it.")
    return text.strip()


def _append(recording: Path, kind: str, text: str, at: str = "") -> None:
    at = at or datetime.now().astimezone().isoformat(timespec="seconds")
    entry = {"format_version": RUN_LOG_FORMAT_VERSION, "at": at, "kind": kind, "text": text}
    with log_path(recording).open("a+b") as file:
        file.seek(max(0, file.tell() - 1))
        # A power cut may have left half a line, which must not spoil this one.
        start = b"" if file.read(1) in (b"", b"\n") else b"\n"
        file.write(start + json.dumps(entry).encode() + b"\n")
        file.flush()
        sync_to_disk(file.fileno())
