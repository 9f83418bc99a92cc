"""Small recordings in other programs' layouts, with known contents."""

import struct

import numpy as np

MUSE = ["TP9", "AF7", "AF8", "TP10", "Right AUX"]
BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")


def noise(n_channels, n, seed=0):
    """(n_channels, n) of EEG's size in µV, rounded as text files are."""
    return np.random.default_rng(seed).normal(0, 20, (n_channels, n)).round(3)


def muse_rows(n=1500, start=119607.785):
    """A muse-lsl table whose markers 1 and 2 are in rows 300 and 700 of the samples."""
    stamps = start + np.arange(n) / 256 + np.random.default_rng(1).uniform(0, 0.005, n)
    markers = {300: "1", 700: "2"}
    return [["timestamps", *MUSE, "Marker0"]] + [
        [f"{stamp:.3f}", *(f"{value:.3f}" for value in values), markers.get(row, "0")]
        for row, (stamp, values) in enumerate(zip(stamps, noise(5, n).T, strict=True))
    ]


def table_text(rows, delimiter=",", ending="\n"):
    return "".join(delimiter.join(map(str, row)) + ending for row in rows)


def saved(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def marker_rows(recording):
    """(name, row) of each marker; the row has a fraction if the marker is between samples."""
    times = recording.clock.times
    return [
        (event.name, round(float(np.interp(event.time, times, np.arange(times.size))), 2))
        for event in recording.events
        if event.note_kind is None
    ]


def _count(n):
    return struct.pack("<BB", 1, n) if n < 256 else struct.pack("<BI", 4, n)


def xdf_chunk(tag, content, stream=None):
    body = struct.pack("<H", tag) + (b"" if stream is None else struct.pack("<I", stream)) + content
    return _count(len(body)) + body


def xdf_header(stream, name, kind, n_channels, sfreq, value_format, labels=(), unit=""):
    channels = "".join(f"<channel><label>{x}</label><unit>{unit}</unit></channel>" for x in labels)
    xml = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{n_channels}</channel_count>"
        f"<nominal_srate>{sfreq}</nominal_srate><channel_format>{value_format}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    return xdf_chunk(2, xml.encode(), stream)


def xdf_samples(stream, stamps, values, dtype="<f4"):
    """`values` has a string or a row of numbers for each stamp; a stamp of None is left out."""
    parts = [_count(len(stamps))]
    for stamp, value in zip(stamps, values, strict=True):
        parts.append(b"\0" if stamp is None else struct.pack("<Bd", 8, stamp))
        is_text = isinstance(value, str)
        parts.append(
            _count(len(value.encode())) + value.encode()
            if is_text
            else np.asarray(value, dtype).tobytes()
        )
    return xdf_chunk(3, b"".join(parts), stream)


def xdf_file(*chunks):
    return b"XDF:" + xdf_chunk(1, b"<info><version>1.0</version></info>") + b"".join(chunks)


def lab_recording(n=2500, *, eeg_clock=100.0, marker_clock=100.0, offsets=(0.0, 0.0), drift=0.0):
    """Fz and Cz at 250 Hz in chunks of 25, and the marker "go" 1.002 s, 2.002 s … into them.

    The clocks say where each stream's stamps start; `offsets` are what the recorder measured.
    """
    data = noise(2, n)
    chunks = [
        xdf_header(1, "amp", "EEG", 2, 250, "float32", ["Fz", "Cz"], "microvolts"),
        xdf_header(2, "cues", "Markers", 1, 0, "string"),
    ]
    for start in range(0, n, 25):
        rows = np.arange(start, start + 25)
        chunks.append(xdf_samples(1, eeg_clock + rows / 250, data.T[rows]))
        if start and start % 250 == 0:
            chunks.append(xdf_samples(2, [marker_clock + start / 250 + 0.002], ["go"]))
            chunks.append(xdf_chunk(5, BOUNDARY))
            for stream, offset, slope in zip((1, 2), offsets, (drift, -drift), strict=True):
                measured = (100 - offset + start / 250, offset + slope * start / 250)
                chunks.append(xdf_chunk(4, struct.pack("<dd", *measured), stream))
    return xdf_file(*chunks)


def bad_spans(recording):
    """The first row and the length in samples of each span that is marked bad."""
    times, sfreq = recording.clock.times, recording.info.sfreq
    return [
        (int(np.abs(times - event.time).argmin()), round((event.end - event.time) * sfreq))
        for event in recording.events
        if event.note_kind == "bad_span"
    ]


def brainvision(folder, markers, name="a", n=5000):
    """Fz, Cz and Pz at 250 Hz. A marker is (type, description, first row, rows)."""
    saved(folder / f"{name}.eeg", (noise(3, n) / 4).T.astype("<f4").tobytes())
    lines = (
        f"Mk{k}={a},{b},{row + 1},{size},0\n" for k, (a, b, row, size) in enumerate(markers, 1)
    )
    start = "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
    saved(folder / f"{name}.vmrk", start + "".join(lines))
    header = (
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=ANSI\n"
        f"DataFile={name}.eeg\nMarkerFile={name}.vmrk\nDataFormat=BINARY\n"
        "DataOrientation=MULTIPLEXED\nNumberOfChannels=3\nSamplingInterval=4000\n"
        "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\nCh1=Fz,,1,µV\nCh2=Cz,,1,µV\nCh3=Pz,,1,µV\n"
    )
    return saved(folder / f"{name}.vhdr", header.replace("\n", "\r\n").encode("cp1252"))
