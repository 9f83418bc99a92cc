"""XDF files of other recorders: choosing the streams, and putting them on one clock."""

import logging
import mmap
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from devices.marker_stream import MarkerStream
from devices.trigger_channel import WARNING_NOTE
from rtgamma.core.errors import InputError
from rtgamma.core.events import Event
from rtgamma.recording import limits
from rtgamma.recording.event_names import event_name
from rtgamma.recording.foreign.contents import FileContents
from rtgamma.recording.foreign.xdf_chunks import ChunkIndex, XdfStream, scan_chunks
from rtgamma.recording.xdf.writer import MAGIC

_UNIX_TIME_FROM = 5e8  # an LSL clock counts from the last boot, and never gets this far
_OTHER_CLOCK_S = 600  # markers further than this from the data were not just sent early or late
_FEWEST_ORDER_CHUNKS = 3  # to place markers by their order in the file: a median needs three
_WORST_ORDER_UNCERTAINTY_S = 2  # past a trial's length, such a placing says nothing


def _is_markers(stream: XdfStream) -> bool:
    return (
        stream.value_bytes is None
        or bool(re.search("marker|event|trigger|stim", stream.text("type"), re.IGNORECASE))
        or (stream.sfreq == 0 and stream.n_channels == 1 and stream.text("type").lower() != "eeg")
        or (stream.sfreq == 0 and bool(re.search("(?i)marker|trigger", stream.text("name"))))
        or stream.text("type") == "annotations"
    )


def _listed(streams: Iterable[XdfStream]) -> str:
    return "; ".join(
        f"{s.id}: {s.text('name')!r} ({s.text('type')}, {s.n_channels} channels, "
        f"{s.sfreq:g} Hz, {s.n_samples} samples)"
        for s in list(streams)[:20]
    )


def _named(streams: list[XdfStream], choice: str, path: Path) -> list[XdfStream]:
    found = [s for s in streams if s.text("name").casefold() == choice.strip().casefold()]
    if found := found or [s for s in streams if str(s.id) == choice.strip()]:
        return found
    raise InputError(f"{path} has no such stream as {choice!r}. It has: {_listed(streams)}.")


def _eeg_stream(streams: list[XdfStream], choice: str | None, path: Path) -> XdfStream:
    numeric = [s for s in streams if s.value_bytes is not None]
    if choice is not None:
        candidates = _named(numeric, choice, path)
    else:
        signals = [s for s in numeric if not _is_markers(s)]
        candidates = [s for s in signals if s.text("type").lower() in ("eeg", "exg")] or [
            s for s in signals if s.text("type").lower() in ("", "data", "signal", "raw")
        ]
    usable = [s for s in candidates if s.n_samples >= limits.MIN_SAMPLES]
    if len(usable) > 1:
        raise InputError(
            f"{path} has several streams that may be the EEG. Choose one by name or number with "
            f"--stream: {_listed(usable)}."
        )
    if not usable:
        problem = "too few samples in its EEG stream" if candidates else "no EEG stream"
        hint = " If one of them is the EEG, choose it with --stream." if numeric else ""
        raise InputError(f"{path} has {problem}. Its streams: {_listed(streams) or 'none'}.{hint}")
    return usable[0]


def _load(
    path: Path, data: mmap.mmap, index: ChunkIndex, chosen: list[XdfStream]
) -> dict[int, Any]:
    """Each stream's values and stamps, moved to the recorder's clock but not smoothed."""
    import pyxdf

    raw_stamps = defaultdict(list)

    def keep_stamps(values: Any, stamps: np.ndarray, header: Any, stream_id: int) -> tuple:
        raw_stamps[stream_id].append(stamps)
        return values, stamps, header

    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)  # flaws are reported by scan_chunks
    with tempfile.TemporaryDirectory() as folder:
        if index.warnings:
            path = Path(folder) / "whole_chunks.xdf"
            with path.open("wb") as copy:
                copy.write(MAGIC)
                copy.writelines(data[a:b] for stream in chosen for a, b in stream.spans)
        with path.open("rb") as file:
            loaded, _ = pyxdf.load_xdf(
                file, [s.id for s in chosen], on_chunk=keep_stamps, dejitter_timestamps=False
            )
    for stream in loaded:
        stamps = np.concatenate(raw_stamps[stream["info"]["stream_id"]])
        # Clock offsets are measured on the LSL clock. Drawn out to Unix time, their slight
        # slope would move each stream by seconds.
        if np.median(stamps) > _UNIX_TIME_FROM > max(stream["clock_times"], default=0):
            stream["time_stamps"] = stamps[: len(stream["time_stamps"])]
    return {stream["info"]["stream_id"]: stream for stream in loaded}


def _offset_by_file_order(
    eeg: XdfStream, eeg_stamps: np.ndarray, markers: XdfStream, marker_stamps: np.ndarray
) -> tuple[float, float] | None:
    """What to add to markers on another clock, and its uncertainty, both in seconds.

    A recorder writes chunks as they come, so a marker happened near the EEG written before it.
    """

    def chunk_ends(stream: XdfStream, stamps: np.ndarray) -> np.ndarray:
        return stamps[np.clip(np.cumsum(stream.chunk_counts) - 1, 0, stamps.size - 1)]

    eeg_ends = chunk_ends(eeg, eeg_stamps)
    before = np.searchsorted(eeg.chunk_starts, markers.chunk_starts) - 1
    inside = (before >= 0) & (before < eeg_ends.size - 1) & (np.array(markers.chunk_counts) > 0)
    if np.unique(before[inside]).size < _FEWEST_ORDER_CHUNKS:
        return None
    offsets = eeg_ends[before[inside]] - chunk_ends(markers, marker_stamps)[inside]
    offset = float(np.median(offsets))
    uncertainty = float(np.median(np.diff(eeg_ends)) + np.median(np.abs(offsets - offset)))
    return (offset, uncertainty) if uncertainty < _WORST_ORDER_UNCERTAINTY_S else None


def _events(
    contents: FileContents, stream: XdfStream, loaded: Any, mask: int | None
) -> list[Event]:
    is_text = stream.value_bytes is None
    decoder = MarkerStream(
        _described(stream, "label"), stream.text("type"), stream.sfreq, is_text, mask
    )
    markers = decoder.push(loaded["time_series"], loaded["time_stamps"]) + decoder.finish()
    if decoder.is_line:
        contents.used_options.add("trigger_mask")
    events = [Event.from_text(time, event_name(text)) for time, text in markers]
    contents.warnings += [str(e.details.get("text")) for e in events if e.note_kind == WARNING_NOTE]
    return [e for e in events if e.name and np.isfinite(e.time) and e.note_kind != WARNING_NOTE]


def _add_markers(
    contents: FileContents, eeg: XdfStream, stream: XdfStream, loaded: Any, mask: int | None
) -> None:
    assert contents.stamps is not None
    events = _events(contents, stream, loaded, mask)
    stamps, name = loaded["time_stamps"], stream.text("name")
    # Far apart, not merely outside: markers of the same clock may all precede the data.
    distance_s = abs(np.median(stamps) - np.median(contents.stamps))
    if distance_s > np.ptp(contents.stamps) + _OTHER_CLOCK_S:
        found = _offset_by_file_order(eeg, contents.stamps, stream, stamps)
        if found is None:
            contents.warnings.append(
                f"The markers of {name!r} are on another clock than the EEG, and nothing in the "
                "file relates the two, so they fall outside the data."
            )
        else:
            events = [Event(event.time + found[0], event.name, event.details) for event in events]
            contents.warnings.append(
                f"The markers of {name!r} are on another clock than the EEG, and were placed by "
                f"their order in the file. All latencies may be off by up to {found[1]:.2f} s."
            )
    contents.marker_streams.append(events)


def _described(stream: XdfStream, tag: str) -> list[str]:
    channels = stream.header.findall("desc/channels/channel")[: stream.n_channels]
    other = "name" if tag == "label" else tag  # explorepy's word
    texts = [(c.findtext(tag) or c.findtext(other) or "").strip() for c in channels]
    return texts + [""] * (stream.n_channels - len(texts))


def read_xdf(
    path: Path, source: Path, stream: str | None, markers: str | None, mask: int | None
) -> FileContents:
    """Read another recorder's XDF from `source`, which is `path` or its unpacked copy."""
    with source.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        index = scan_chunks(data, path)
        streams = list(index.streams.values())
        eeg = _eeg_stream(streams, stream, path)
        limits.check_size(path, eeg.n_channels, eeg.n_samples)
        others = [s for s in streams if s is not eeg]
        marker_streams = _named(others, markers, path) if markers else filter(_is_markers, others)
        marker_streams = [s for s in marker_streams if s.n_samples]
        limits.check_markers(
            path, sum(s.n_samples for s in marker_streams if s.value_bytes is None or not s.sfreq)
        )
        loaded = _load(source, data, index, [eeg, *marker_streams])
    contents = FileContents(
        eeg.text("name"),
        _described(eeg, "label"),
        _described(eeg, "type"),
        _described(eeg, "unit"),
        loaded[eeg.id].pop("time_series").T.astype(np.float32, order="C"),
        sfreq=eeg.sfreq or None,
        stamps=loaded[eeg.id]["time_stamps"],
        used_options={"stream", "markers"},
        warnings=index.warnings,
    )
    for marker_stream in marker_streams:
        _add_markers(contents, eeg, marker_stream, loaded[marker_stream.id], mask)
    if len(marker_streams) > 1:
        contents.warnings.append(
            f"Markers come from several streams; --markers chooses one of "
            f"{_listed(marker_streams)}."
        )
    return contents
