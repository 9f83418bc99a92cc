"""Reading the XDF files that rtgamma wrote.

pyxdf reads them too. This reader exists because it leaves the samples on disk, so a recording
of any length is analysed in little memory, and because it reads a file that is still growing.
"""

import json
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree import ElementTree

import numpy as np

from devices.clock import fit_sample_times
from devices.clock.lag import LAG_NOTE, lags_in
from devices.habits import with_known_counter, with_possible_rail
from devices.source import SourceInfo
from rtgamma.core.errors import InputError
from rtgamma.core.events import Event
from rtgamma.recording.model import Recording
from rtgamma.recording.xdf.writer import (
    BOUNDARY,
    BOUNDARY_EVERY_S,
    EEG_STREAM,
    MAGIC,
    MARKER_STREAM,
    NOTE_STREAM,
    RECORDING_FORMAT_VERSION,
    Tag,
    sample_dtype,
)

_CHUNK_HEAD = struct.Struct("<BIH")
_SAMPLES_HEAD = struct.Struct("<IBI")
_EVENT_HEAD = struct.Struct("<BdBI")
_MAX_CHUNK_BYTES = 1 << 30
_SAMPLES_FOR_RAIL = 1000  # an electrode's offset shows at once
_TAIL_SPARE = 1 << 16  # bytes, for the markers and notes among the last samples
_CUT_SHORT = "The recording was cut short; all that was written whole has been read."
_OWN_START = b'<?xml version="1.0"?><info><version>1.0</version><rtgamma>'


class DiskSamples:
    """Reads `samples[rows, a:b]` from the file when asked."""

    def __init__(self, path: Path, n_channels: int, offsets: list[int], counts: list[int]) -> None:
        self._path, self._dtype = path, sample_dtype(n_channels)
        self._offsets = np.array(offsets, np.int64)
        self._starts = np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])
        self.shape = (n_channels, int(self._starts[-1]))

    def __getitem__(self, key: tuple[slice, slice], /) -> np.ndarray:
        rows, columns = key
        start, stop, step = columns.indices(self.shape[1])
        out = np.empty((np.arange(self.shape[0])[rows].size, max(0, stop - start)), np.float32)
        with self._path.open("rb") as file:
            chunk = int(np.searchsorted(self._starts, start, "right")) - 1
            at = start
            while at < stop:
                n = min(stop, self._starts[chunk + 1]) - at
                file.seek(self._offsets[chunk] + (at - self._starts[chunk]) * self._dtype.itemsize)
                records = np.frombuffer(file.read(n * self._dtype.itemsize), self._dtype)
                out[:, at - start : at - start + n] = records["values"].T[rows]
                at, chunk = at + n, chunk + 1
        return out[:, ::step]


@dataclass
class OwnFile:
    """A file's contents as they were recorded, before any clock is fitted."""

    info: SourceInfo
    run: dict[str, Any]
    samples: DiskSamples
    stamps: np.ndarray
    counter: np.ndarray | None
    events: list[Event]
    warnings: list[str]


@dataclass(frozen=True)
class Outline:
    """What a file's two ends say."""

    info: SourceInfo
    run: dict[str, Any]
    last_events: list[Event]  # of some seconds at least
    is_whole: bool


@dataclass
class _Scan:
    dtype: np.dtype
    counter_rows: list[int]
    offsets: list[int] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)
    stamps: bytearray = field(default_factory=bytearray)
    counter: bytearray = field(default_factory=bytearray)
    events: list[Event] = field(default_factory=list)

    def take_samples(self, offset: int, content: bytes) -> None:
        stream, _, n = _SAMPLES_HEAD.unpack_from(content)
        body = memoryview(content)[_SAMPLES_HEAD.size :]
        if stream in (MARKER_STREAM, NOTE_STREAM):
            _, time, _, length = _EVENT_HEAD.unpack_from(body)
            text = bytes(body[_EVENT_HEAD.size :])
            if len(text) != length or not np.isfinite(time):
                raise ValueError("not a marker")
            self.events.append(Event.from_text(time, text.decode()))
            return
        records = np.frombuffer(body, self.dtype)
        if stream != EEG_STREAM or records.size != n or (records["stamp_bytes"] != 8).any():
            raise ValueError("not samples")
        self.offsets.append(offset + _SAMPLES_HEAD.size)
        self.counts.append(n)
        self.stamps += records["stamp"].tobytes()
        self.counter += records["values"][:, self.counter_rows].tobytes()


def is_own(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(len(MAGIC) + _CHUNK_HEAD.size + len(_OWN_START))
    return start.startswith(MAGIC) and start.endswith(_OWN_START)


def _read_chunk(file: BinaryIO) -> tuple[Tag, bytes]:
    """Read the next chunk. Raises ValueError or struct.error where no whole one stands."""
    width, length, tag = _CHUNK_HEAD.unpack(file.read(_CHUNK_HEAD.size))
    if width != 4 or not 2 <= length <= _MAX_CHUNK_BYTES:
        raise ValueError("not a chunk")
    content = file.read(length - 2)
    if len(content) < length - 2:
        raise ValueError("cut short")
    return Tag(tag), content


def _seek_next_boundary(file: BinaryIO, after: int) -> bool:
    block = 1 << 20
    while True:
        file.seek(after)
        data = file.read(block)
        if (found := data.find(BOUNDARY)) >= 0:
            file.seek(after + found + len(BOUNDARY))
            return True
        if len(data) < block:
            return False
        after += block - len(BOUNDARY)


def _read_header(file: BinaryIO, path: Path) -> tuple[SourceInfo, dict[str, Any]]:
    file.seek(len(MAGIC))
    try:
        stored = json.loads(ElementTree.fromstring(_read_chunk(file)[1]).findtext("rtgamma", ""))
        if stored["format_version"] <= RECORDING_FORMAT_VERSION:
            return with_known_counter(SourceInfo.from_dict(stored["source"])), dict(stored["run"])
    except (ValueError, KeyError, TypeError, struct.error, ElementTree.ParseError):
        raise InputError(
            f"{path} is cut or damaged inside its header, so it holds no data that can be read. "
            "Use another copy of it."
        ) from None
    raise InputError(
        f"{path} has recording format {stored['format_version']}, and this rtgamma reads up to "
        f"{RECORDING_FORMAT_VERSION}. Upgrade rtgamma."
    )


def _scan_chunks(file: BinaryIO, size: int, scan: _Scan) -> Iterator[str]:
    """Fill `scan`, and yield a warning for each flaw."""
    finished = False
    while (at := file.tell()) < size:
        try:
            tag, content = _read_chunk(file)
            if tag == Tag.SAMPLES:
                scan.take_samples(at + _CHUNK_HEAD.size, content)
            finished |= tag == Tag.STREAM_FOOTER
        except (ValueError, struct.error):
            if not _seek_next_boundary(file, at):
                break
            yield f"Bytes {at} to {file.tell()} of the file are damaged and were skipped."
    if not finished:
        yield _CUT_SHORT


def scan_own(path: Path) -> OwnFile:
    """Read the header, stamps and events as recorded, and leave the samples on disk."""
    with path.open("rb") as file:
        info, run = _read_header(file, path)
        scan = _Scan(sample_dtype(len(info.channels)), info.indices("counter")[:1])
        warnings = list(_scan_chunks(file, path.stat().st_size, scan))
    return OwnFile(
        info,
        run,
        DiskSamples(path, len(info.channels), scan.offsets, scan.counts),
        np.frombuffer(scan.stamps, "<f8"),
        np.frombuffer(scan.counter, "<f4") if scan.counter_rows else None,
        sorted(scan.events, key=lambda event: event.time),
        warnings,
    )


def read_header(path: Path) -> tuple[SourceInfo, dict[str, Any]]:
    """The source and the `run` of a file that rtgamma wrote."""
    with path.open("rb") as file:
        return _read_header(file, path)


def outline_own(path: Path) -> Outline:
    """Read only the two ends of a file, which is quick however long it is."""
    with path.open("rb") as file:
        info, run = _read_header(file, path)
        scan, size = _Scan(sample_dtype(len(info.channels)), []), path.stat().st_size
        # Two stretches hold a boundary, at which chunks can be told apart.
        tail_bytes = int(2 * BOUNDARY_EVERY_S * info.sfreq * scan.dtype.itemsize) + _TAIL_SPARE
        start = file.tell()
        if size - tail_bytes <= start or not _seek_next_boundary(file, size - tail_bytes):
            file.seek(start)
        flaws = list(_scan_chunks(file, size, scan))
    return Outline(info, run, scan.events, _CUT_SHORT not in flaws)


def read_own(path: Path) -> Recording:
    """Open a file that rtgamma wrote, with sample times fitted over all of it."""
    own = scan_own(path)
    lags = lags_in((event.time, event.text) for event in own.events if event.note_kind == LAG_NOTE)
    clock = fit_sample_times(own.stamps, own.info, own.counter, lags)
    info = with_possible_rail(own.info, own.samples[:, :_SAMPLES_FOR_RAIL])
    events = [event for event in own.events if event.note_kind != LAG_NOTE]
    return Recording(path, info, own.samples, clock, events, own.run, own.warnings)
