"""BrainVision, EDF, BDF, EEGLAB and FIF, through MNE."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from devices.source import UNREFERENCED
from rtgamma.core.errors import InputError
from rtgamma.core.montage import canonical_label
from rtgamma.recording import limits
from rtgamma.recording.foreign.annotations import SIMULATED_MARK, add_annotation, bad_channel_note
from rtgamma.recording.foreign.contents import FileContents

READERS = {
    ".vhdr": "brainvision",
    ".edf": "edf",
    ".bdf": "bdf",
    ".set": "eeglab",
    ".fif": "fif",
}
_PER_VOLT = {"V": 1.0, "mV": 1e3, "µV": 1e6}
_BIOSEMI_RANGE_UV = 262_144
_BLOCK_VALUES = 1 << 23  # 64 MB of MNE's float64 at a time
# MNE warns of much that does not touch the samples, such as file names and filter settings.
_WARNINGS_THAT_MATTER = re.compile("file size|omitted|truncat|corrupt|not found|invalid tag", re.I)


def _check_edf_header(path: Path, source: Path) -> None:
    with source.open("rb") as file:
        count = file.read(256)[252:256].strip(b" \0")
    if not count.isdigit():
        raise InputError(f"{path} is not an EDF or BDF file, or its header is damaged.")
    limits.check_channels(path, int(count) - 1)


def _record_starts(source: Path) -> np.ndarray | None:
    """Seconds at which each record of an EDF+D or BDF+D file starts, which MNE ignores."""
    with source.open("rb") as file:
        head = file.read(256)
        if head[192:197] not in (b"EDF+D", b"BDF+D"):
            return None
        n = int(head[252:256])
        signals = file.read(256 * n)
        width = 3 if head[0] == 255 else 2
        sizes = [width * int(signals[216 * n + 8 * i :][:8]) for i in range(n)]
        annotation_signal = next(
            i for i in range(n) if signals[16 * i + 3 :][:12] == b" Annotations"
        )
        starts = []
        for record in range((source.stat().st_size - 256 * (n + 1)) // sum(sizes)):
            file.seek(256 * (n + 1) + record * sum(sizes) + sum(sizes[:annotation_signal]))
            starts.append(float(file.read(sizes[annotation_signal]).split(b"\x14")[0]))
    return np.array(starts) - starts[0]


def _open(path: Path, source: Path, reader: str) -> Any:
    import mne

    read = getattr(mne.io, f"read_raw_{reader}")
    if reader not in ("edf", "bdf"):
        return read(source)
    _check_edf_header(path, source)
    try:
        return read(source)
    except Exception as error:
        if "latin1" not in str(error):
            raise
        warnings.warn("corrupt or legacy text in annotations was read as Latin-1", stacklevel=1)
        return read(source, encoding="latin1")


def _samples(raw: Any, scales: np.ndarray, at_once: bool) -> np.ndarray:
    samples = np.empty((scales.size, raw.n_times), np.float32)
    step = max(1, raw.n_times) if at_once else _BLOCK_VALUES // scales.size
    for start in range(0, raw.n_times, step):
        block = raw.get_data(start=start, stop=min(start + step, raw.n_times))
        samples[:, start : start + step] = block * scales[:, None]
    return samples


def _contents(path: Path, source: Path, reader: str) -> FileContents:
    import mne

    raw = _open(path, source, reader)
    sfreq, labels = float(raw.info["sfreq"]), list(raw.ch_names)
    limits.check_size(path, len(labels), raw.n_times)
    limits.check_markers(path, len(raw.annotations))
    # Back to the stored numbers, so that a missing or wrong unit is handled as for any source.
    stored = {"fif": "V", "eeglab": "µV"}.get(reader)
    units = [stored or raw._orig_units.get(label, "") for label in labels]
    if reader == "brainvision":  # the only one in which MNE also scales nV
        units = ["V" if unit == "nV" else unit for unit in units]
    kinds = raw.get_channel_types()
    is_electrode = [kind in ("eeg", "eog", "ecg", "emg") for kind in kinds]
    scales = np.where(is_electrode, [_PER_VOLT.get(unit, 1.0) for unit in units], 1.0)
    is_resampled = False
    if reader in ("edf", "bdf"):
        header = raw._raw_extras[0]  # MNE reports "uv" as µV, yet scales it as volts
        scales = np.where(is_electrode, 1 / header["units"], 1.0)
        is_resampled = np.ptp(header["n_samps"][header["sel"]]) > 0
    # Only FIF stores types; in the other formats MNE calls every voltage EEG.
    types = ["" if kind == "eeg" and reader != "fif" else kind for kind in kinds]
    types = [t if t in ("", "eeg", "eog", "ecg", "emg", "stim") else "misc" for t in types]
    units = ["" if unit == "n/a" else unit for unit in units]
    samples = _samples(raw, scales, at_once=is_resampled)  # each block would get its own edges
    contents = FileContents(path.name, labels, types, units, samples, sfreq)
    if is_resampled:
        contents.warnings.append(f"Channels of lower rates were resampled to {sfreq:g} Hz.")
    annotations, zero = raw.annotations, raw.first_time
    if reader in ("edf", "bdf") and (starts := _record_starts(source)) is not None:
        within = np.arange(raw.n_times // starts.size)
        contents.sample_numbers = (np.round(starts * sfreq).astype(int)[:, None] + within).ravel()
        annotations = mne.read_annotations(source, encoding="latin1")  # none cropped
    for onset, duration, text in zip(
        annotations.onset, annotations.duration, annotations.description, strict=True
    ):
        add_annotation(contents, float(onset - zero), float(duration), str(text))
    contents.events += map(bad_channel_note, raw.info["bads"])
    remarks = source.read_bytes().decode("latin-1") if reader == "brainvision" else ""
    contents.simulated = SIMULATED_MARK in remarks + (raw.info["description"] or "")
    if reader == "bdf" and _has_biosemi_range(raw._raw_extras[0]):
        contents.reference, contents.ground = UNREFERENCED, "CMS and DRL"
    else:
        contents.reference = _stated_reference(remarks, labels)
    return contents


def _has_biosemi_range(header: dict[str, Any]) -> bool:
    """Every BDF file says BIOSEMI, but other makers' amplifiers have other ranges."""
    return bool(abs(np.median(header["physical_max"]) - _BIOSEMI_RANGE_UV) <= 1)


def _stated_reference(remarks: str, labels: list[str]) -> str:
    """From a BrainVision header, or from labels that end alike, as "Fz-A1" and "Cz-A1" do."""
    if found := re.search(r"^Reference Channel Name *= *(\S+)", remarks, re.M):
        return found[1]
    stated = re.findall(r"^Ch\d+=[^,\n]*,([^,\n]*),", remarks, re.M) or [
        label.rpartition("-")[2] * ("-" in label) for label in labels if canonical_label(label)
    ]
    common = max(stated, key=stated.count, default="")
    is_common = 2 * stated.count(common) > max(len(stated), 2)
    return (canonical_label(common) or "") if is_common else ""


def read_with_mne(path: Path, source: Path, reader: str) -> FileContents:
    """Read `source`, which is `path` or its unpacked copy, with one of `READERS`."""
    import mne

    with (
        warnings.catch_warnings(record=True, action="always") as caught,
        mne.use_log_level("WARNING"),
    ):
        contents = _contents(path, source, reader)
    messages = dict.fromkeys(" ".join(str(warning.message).split()) for warning in caught or ())
    contents.warnings += [f"MNE: {text}" for text in messages if _WARNINGS_THAT_MATTER.search(text)]
    return contents
