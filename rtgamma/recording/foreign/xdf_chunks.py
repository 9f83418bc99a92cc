"""Finding the whole chunks of an XDF file, so that pyxdf is never handed a broken one.

Given a cut chunk, pyxdf repeats a sample or fails; given a damaged count, it fills the memory.
"""

import mmap
import struct
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

from rtgamma.core.errors import InputError
from rtgamma.recording.xdf.writer import BOUNDARY, MAGIC, Tag

_VALUE_BYTES = {"int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8}
_LARGEST_CLOCK_S = 1e12  # far past Unix time; a larger clock offset is damaged


@dataclass
class XdfStream:
    id: int
    header: ElementTree.Element
    n_channels: int
    sfreq: float
    value_bytes: int | None  # None for strings
    spans: list[tuple[int, int]] = field(default_factory=list)  # of all its whole chunks
    chunk_starts: list[int] = field(default_factory=list)  # of its chunks of samples
    chunk_counts: list[int] = field(default_factory=list)

    def text(self, tag: str) -> str:
        return (self.header.findtext(tag) or "").strip()

    @property
    def n_samples(self) -> int:
        return sum(self.chunk_counts)


@dataclass
class ChunkIndex:
    streams: dict[int, XdfStream] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def _varlen(data: mmap.mmap, at: int) -> tuple[int, int]:
    """A number with its width before it, and the position after it."""
    width = data[at]
    if width not in (1, 4, 8):
        raise ValueError("not a length")
    return int.from_bytes(data[at + 1 : at + 1 + width], "little"), at + 1 + width


def _stream_from(stream_id: int, xml: bytes) -> XdfStream:
    header = ElementTree.fromstring(xml.decode("utf-8", "replace"))
    value_format = header.findtext("channel_format", "")
    stream = XdfStream(
        stream_id,
        header,
        int(header.findtext("channel_count", "")),
        float(header.findtext("nominal_srate", "")),
        None if value_format == "string" else _VALUE_BYTES[value_format],
    )
    if header.tag != "info" or not stream.text("name") or stream.n_channels < 1:
        raise ValueError("not a stream header")
    return stream


def _count_samples(data: mmap.mmap, at: int, end: int, stream: XdfStream) -> int:
    """The number of samples in a chunk, which they must fill exactly."""
    count, at = _varlen(data, at)
    if count * (1 + stream.n_channels) > end - at:
        raise ValueError("too many samples")
    if stream.value_bytes is not None:
        stride = 9 + stream.value_bytes * stream.n_channels
        if count * stride == end - at and data[at:end:stride] == b"\x08" * count:
            return count
    for _ in range(count):
        at += {0: 1, 8: 9}[data[at]]
        if stream.value_bytes is not None:
            at += stream.value_bytes * stream.n_channels
            continue
        for _ in range(stream.n_channels):
            length, at = _varlen(data, at)
            at += length
    if at != end:
        raise ValueError("the samples do not fill the chunk")
    return count


def _take_chunk(data: mmap.mmap, start: int, body: int, end: int, index: ChunkIndex) -> None:
    (tag,) = struct.unpack_from("<H", data, body)
    if tag == Tag.FILE_HEADER:
        ElementTree.fromstring(data[body + 2 : end])
    if tag not in (Tag.STREAM_HEADER, Tag.SAMPLES, Tag.CLOCK_OFFSET, Tag.STREAM_FOOTER):
        return
    (stream_id,) = struct.unpack_from("<I", data, body + 2)
    if tag == Tag.STREAM_HEADER and stream_id not in index.streams:
        index.streams[stream_id] = _stream_from(stream_id, data[body + 6 : end])
    elif tag == Tag.SAMPLES:
        stream = index.streams[stream_id]
        stream.chunk_counts.append(_count_samples(data, body + 6, end, stream))
        stream.chunk_starts.append(start)
    elif tag == Tag.STREAM_FOOTER:
        int(ElementTree.fromstring(data[body + 6 : end]).findtext("sample_count", "0"))
    elif tag == Tag.STREAM_HEADER or not all(
        abs(seconds) < _LARGEST_CLOCK_S for seconds in struct.unpack("<dd", data[body + 6 : end])
    ):
        raise ValueError("a second header, or not a clock offset")
    index.streams[stream_id].spans.append((start, end))


_BROKEN = (ValueError, LookupError, OverflowError, struct.error, ElementTree.ParseError)


def scan_chunks(data: mmap.mmap, path: Path) -> ChunkIndex:
    """List each stream's whole chunks, and warn of the bytes that are in none."""
    if data[: len(MAGIC)] != MAGIC:
        raise InputError(f"{path} is not an XDF file: it does not start with XDF:.")
    index, at, skipped = ChunkIndex(), len(MAGIC), 0
    while at < len(data):
        try:
            length, body = _varlen(data, at)
        except ValueError:
            length = body = 0
        end = body + length
        if length >= 2 and end <= len(data):
            try:
                _take_chunk(data, at, body, end, index)
            except _BROKEN:
                skipped += end - at
        elif (boundary := data.find(BOUNDARY, at)) >= 0:
            end = boundary + len(BOUNDARY)
            skipped += end - at
        else:
            index.warnings.append(
                f"The file is cut short or damaged at byte {at} of {len(data)}; "
                "all whole chunks before that were read."
            )
            break
        at = end
    if skipped:
        index.warnings.append(f"{skipped} damaged bytes of the file were skipped.")
    return index
