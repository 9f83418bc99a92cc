"""Writing XDF as the data arrive. docs/formats.md describes the file."""

import json
import shutil
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from devices.source import SourceInfo
from rtgamma.core.errors import InputError
from rtgamma.core.events import Event
from rtgamma.core.system.sync import sync_to_disk

RECORDING_FORMAT_VERSION = 2
MAGIC = b"XDF:"
BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
BOUNDARY_EVERY_S = 5.0  # a reader resumes at a boundary, so damage costs at most this much
EEG_STREAM, MARKER_STREAM, NOTE_STREAM = 1, 2, 3
_UNITS = dict.fromkeys(("eeg", "eog", "ecg", "emg"), "microvolts")


class Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


def sample_dtype(n_channels: int) -> np.dtype:
    return np.dtype([("stamp_bytes", "u1"), ("stamp", "<f8"), ("values", "<f4", (n_channels,))])


def _count(n: int) -> bytes:
    return struct.pack("<BI", 4, n)


def _chunk(tag: Tag, content: bytes, stream: int | None = None) -> bytes:
    head = struct.pack("<H", tag) + (b"" if stream is None else struct.pack("<I", stream))
    return _count(len(head) + len(content)) + head + content


def _element(tag: str, content: Any) -> ElementTree.Element:
    element = ElementTree.Element(tag)
    if isinstance(content, dict):
        element.extend([_element(key, value) for key, value in content.items()])
    elif isinstance(content, list):
        element.extend([_element(tag.removesuffix("s"), item) for item in content])
    else:
        # XML cannot hold control characters; the JSON in the file header keeps the exact text.
        element.text = "".join(c if c.isprintable() else " " for c in str(content))
    return element


def _xml(**fields: Any) -> bytes:
    return b'<?xml version="1.0"?>' + ElementTree.tostring(_element("info", fields), "utf-8")


def _stream_header(
    stream: int, name: str, kind: str, sfreq: float, channels: list[dict[str, str]]
) -> bytes:
    desc: dict[str, Any] = {"channels": channels}
    if sfreq:  # or pyxdf's default fits one line through the gaps
        desc["synchronization"] = {"can_drop_samples": "true"}
    xml = _xml(
        name=name,
        type=kind,
        channel_count=len(channels),
        nominal_srate=sfreq,
        channel_format="float32" if stream == EEG_STREAM else "string",
        source_id=f"rtgamma-{kind.lower()}",
        created_at=0,
        desc=desc,
    )
    return _chunk(Tag.STREAM_HEADER, xml, stream)


def file_head(info: SourceInfo, run: dict[str, Any]) -> bytes:
    """The bytes that come before the first sample."""
    stored = {"format_version": RECORDING_FORMAT_VERSION, "source": info.to_dict(), "run": run}
    channels = [
        {"label": c.label, "type": c.kind.upper(), "unit": _UNITS.get(c.kind, "none")}
        for c in info.channels
    ]
    name = f"SIMULATED {info.name}" if info.simulated else info.name
    return (
        MAGIC
        + _chunk(Tag.FILE_HEADER, _xml(version="1.0", rtgamma=json.dumps(stored)))
        + _stream_header(EEG_STREAM, name, "EEG", info.sfreq, channels)
        + _stream_header(MARKER_STREAM, "rtgamma-markers", "Markers", 0, [{"label": "marker"}])
        + _stream_header(NOTE_STREAM, "rtgamma-notes", "Notes", 0, [{"label": "note"}])
    )


@dataclass
class _Extent:
    first: float = 0.0
    last: float = 0.0
    count: int = 0

    def extend(self, stamps: Sequence[float] | np.ndarray) -> None:
        self.first = self.first if self.count else float(stamps[0])
        self.last = float(stamps[-1])
        self.count += len(stamps)


class XdfWriter:
    """Appends whole chunks to a new file. What the disk refuses stays in memory, in order."""

    def __init__(self, path: Path, info: SourceInfo, run: dict[str, Any]) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._file = path.open("xb", buffering=0)
        except FileExistsError:
            raise InputError(
                f"{path} exists, and rtgamma overwrites nothing. Choose another name."
            ) from None
        self.path = path
        self._dtype = sample_dtype(len(info.channels))
        self._extents = {stream: _Extent() for stream in (EEG_STREAM, MARKER_STREAM, NOTE_STREAM)}
        self._last_boundary = -np.inf
        self._unwritten = bytearray(file_head(info, run))

    def add_samples(self, samples: np.ndarray, stamps: np.ndarray) -> None:
        """Queue (n_channels, n) samples, each with its own raw stamp."""
        if not stamps.size:
            return
        if abs(stamps[0] - self._last_boundary) >= BOUNDARY_EVERY_S:
            self._add_boundary(float(stamps[0]))
        records = np.empty(stamps.size, self._dtype)
        records["stamp_bytes"], records["stamp"], records["values"] = 8, stamps, samples.T
        self._unwritten += _chunk(Tag.SAMPLES, _count(stamps.size) + records.tobytes(), EEG_STREAM)
        self._extents[EEG_STREAM].extend(stamps)

    def add_event(self, event: Event) -> None:
        stream = MARKER_STREAM if event.note_kind is None else NOTE_STREAM
        text = event.text.encode(errors="replace")
        sample = struct.pack("<Bd", 8, event.time) + _count(len(text)) + text
        self._unwritten += _chunk(Tag.SAMPLES, _count(1) + sample, stream)
        self._extents[stream].extend([event.time])

    def _add_boundary(self, time: float) -> None:
        self._last_boundary = time
        self._unwritten += _chunk(Tag.BOUNDARY, BOUNDARY)
        # Every stream is on this computer's clock already, and other readers need to be told.
        for stream in self._extents:
            self._unwritten += _chunk(Tag.CLOCK_OFFSET, struct.pack("<dd", time, 0.0), stream)

    def flush(self) -> None:
        """Hand what is queued to the system. After an OSError, call again: nothing is lost."""
        while self._unwritten:
            del self._unwritten[: self._file.write(self._unwritten)]

    def sync(self) -> None:
        """Wait until all that was flushed is on the disk. May be called from another thread."""
        sync_to_disk(self._file.fileno())

    def move_to(self, path: Path) -> None:
        """Carry on in a copy at `path`, on a disk that has room. The first file stays."""
        with self.path.open("rb") as old, path.open("xb") as new:
            shutil.copyfileobj(old, new)
        self._file.close()
        self._file, self.path = path.open("ab", buffering=0), path

    def close(self) -> None:
        """Finish the file. After an OSError, `move_to` and call again."""
        for stream, extent in self._extents.items():
            footer = _xml(
                first_timestamp=extent.first, last_timestamp=extent.last, sample_count=extent.count
            )
            self._unwritten += _chunk(Tag.STREAM_FOOTER, footer, stream)
        self._extents.clear()
        self.flush()
        self.sync()
        self._file.close()
