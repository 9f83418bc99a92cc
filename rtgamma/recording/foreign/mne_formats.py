"""BrainVision, EDF, BDF, EEGLAB, FIF and the other formats that MNE reads."""

import importlib.util
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from devices.channels import kind_from_words
from devices.source import UNREFERENCED
from rtgamma.core.errors import InputError
from rtgamma.core.montage import canonical_label
from rtgamma.recording import limits
from rtgamma.recording.foreign import marker_counts
from rtgamma.recording.foreign.annotations import (
    JOIN,
    SIMULATED_MARK,
    add_annotation,
    add_gdf_marks,
    bad_channel_note,
)
from rtgamma.recording.foreign.companions import brainvision_header, in_any_case, linked
from rtgamma.recording.foreign.contents import FileContents
from rtgamma.recording.foreign.edf_header import EdfHeader
from rtgamma.recording.foreign.format_table import Format, unsupported

_READER_OPTIONS: dict[str, dict[str, Any]] = {
    "nicolet": {"ch_type": "eeg"},
    "bci2k": {"preload": True},
    "fieldtrip": {"info": None},
}
# MNE hands over FieldTrip's and BCI2000's numbers as they are. The other formats' are in volts.
_STORED_UNITS = {"eeglab": "µV", "fieldtrip": "n/a", "bci2k": "counts"}
_STATE_UNITS = ("edf", "bdf", "brainvision")
_GO_BY_SUFFIX = ("edf", "bdf", "gdf", "eeglab", "fif", "cnt", "egi")
_NOT_CONTINUOUS = re.compile("number of trials|epochs|no raw data|only continuous|segmented", re.I)
_EGI_EPOCH = "epoc"  # the event at which each stretch of an EGI file starts
_PER_VOLT = {"V": 1.0, "mV": 1e3, "µV": 1e6}
_FLOAT32_ERROR = 3e-7  # relative, after a value was rounded twice
_BIOSEMI_RANGE_UV = 262_144
_BLOCK_VALUES = 1 << 23  # 64 MB of MNE's float64 at a time
# MNE warns of much that does not touch the samples, such as file names and filter settings.
_WARNINGS_THAT_MATTER = re.compile(
    "file size|omitted|truncat|corrupt|not found|incorrect|invalid tag", re.I
)


def _as_mne_expects(path: Path, source: Path, kind: Format, folder: Path, notes: list[str]) -> Path:
    """`source`, or a stand-in for it in `folder` with the names that MNE looks for."""
    if kind.reader == "brainvision":
        return brainvision_header(path, source, folder, notes)
    suffix = kind.suffixes[0] if kind.reader in _GO_BY_SUFFIX and source.is_file() else None
    data = in_any_case(path.with_suffix(".fdt")) if kind.reader == "eeglab" else None
    if suffix in (None, source.suffix) and (data is None or data == source.with_suffix(".fdt")):
        return source
    if data is not None:
        linked(data, folder / f"{source.stem}.fdt")
    return linked(source, folder / f"{source.stem}{suffix}")


def _open_edf(path: Path, read: Any, header: EdfHeader) -> Any:
    limits.check_markers(path, header.count_annotations())
    # MNE cuts the status bits off a channel that it takes for triggers. But any other channel of
    # a lower rate it resamples through a filter, which would smear the codes.
    held = [label for label in header.slower_channels() if kind_from_words(label) == "trigger"]
    try:
        return read(header.source, stim_channel=held or None)
    except Exception as error:
        if "latin1" not in str(error):
            raise
        warnings.warn("corrupt or legacy text in annotations was read as Latin-1", stacklevel=1)
        return read(header.source, stim_channel=held or None, encoding="latin1")


def _open(path: Path, source: Path, kind: Format, header: EdfHeader | None) -> Any:
    import mne

    if (read := getattr(mne.io, f"read_raw_{kind.reader}", None)) is None:
        raise unsupported(path, f"is a {kind.title} file, which needs a newer MNE")
    if kind.package and importlib.util.find_spec(kind.package) is None:
        raise InputError(
            f"{path} is in the format {kind.title}, which is not supported without a further "
            f"package. Run `pip install {kind.package}`, or save it as BrainVision or EDF."
        )
    if header is not None:
        return _open_edf(path, read, header)
    if count := {"fif": marker_counts.in_fif, "eeglab": marker_counts.in_eeglab}.get(kind.reader):
        limits.check_markers(path, count(source))
    try:
        return read(source, **_READER_OPTIONS.get(kind.reader, {}))
    except (MemoryError, PermissionError):
        raise
    except Exception as error:
        if _NOT_CONTINUOUS.search(str(error)):
            raise unsupported(path, "holds epochs or averages") from error
        if isinstance(error, NotImplementedError):
            raise unsupported(path, f"is a kind of {kind.title} file that MNE lacks") from error
        if kind.reader == "fieldtrip":
            raise unsupported(path, "holds no continuous FieldTrip structure named data") from error
        if kind.reader == "egi" and source.is_file():
            raise unsupported(path, "is not a whole file in EGI's simple binary format") from error
        raise


def _samples(raw: Any, scales: np.ndarray, at_once: bool) -> np.ndarray:
    samples = np.empty((scales.size, raw.n_times), np.float32)
    step = max(1, raw.n_times) if at_once else _BLOCK_VALUES // scales.size
    for start in range(0, raw.n_times, step):
        block = raw.get_data(start=start, stop=min(start + step, raw.n_times))
        samples[:, start : start + step] = block * scales[:, None]
    return samples


def _codes_from_volts(samples: np.ndarray, labels: list[str]) -> None:
    """Undo, in place, that mne-bids saves each code of a trigger channel as so many volts in µV."""
    for values, label in zip(samples, labels, strict=True):
        if kind_from_words(label) == "trigger":
            volts = values.astype(float) / _PER_VOLT["µV"]
            if np.allclose(volts, np.rint(volts), rtol=_FLOAT32_ERROR, atol=0):
                values[:] = np.rint(volts)


def _add_annotations(contents: FileContents, raw: Any, reader: str, edf: EdfHeader | None) -> None:
    marks, zero = raw.annotations, raw.first_time
    onsets, texts = (marks.onset - zero).tolist(), map(str, marks.description)
    annotations = list(zip(onsets, marks.duration.tolist(), texts, strict=True))
    if edf is not None and edf.is_discontinuous:
        starts, annotations = edf.timed_records()  # MNE would crop those past the samples' count
        first = np.round(starts * raw.info["sfreq"]).astype(int)
        contents.sample_numbers = (first[:, None] + np.arange(raw.n_times // starts.size)).ravel()
    if reader == "gdf":
        add_gdf_marks(contents, annotations)
        return
    for onset, duration, text in annotations:
        add_annotation(
            contents, onset, duration, JOIN if (reader, text) == ("egi", _EGI_EPOCH) else text
        )


def contents_of(
    path: Path, raw: Any, reader: str, source: Path | None, edf: EdfHeader | None = None
) -> FileContents:
    """What `raw` holds. `source` is the file that MNE read, and `edf` its header if it is whole."""
    sfreq, labels = float(raw.info["sfreq"]), list(raw.ch_names)
    limits.check_size(path, len(labels), raw.n_times)
    limits.check_markers(path, len(raw.annotations))
    # Back to the stored numbers, so that a missing or wrong unit is handled as for any source.
    stored = None if reader in _STATE_UNITS else _STORED_UNITS.get(reader, "V")
    units = [stored or raw._orig_units.get(label, "" if edf else "V") for label in labels]
    if reader == "brainvision":  # the only one in which MNE also scales nV
        units = ["V" if unit == "nV" else unit for unit in units]
    kinds = raw.get_channel_types()
    if reader == "fieldtrip" and "eeg" not in kinds:  # it lists no electrodes' positions
        kinds = ["eeg" if each == "misc" else each for each in kinds]
    is_electrode = [each in ("eeg", "eog", "ecg", "emg") for each in kinds]
    scales = np.where(is_electrode, [_PER_VOLT.get(unit, 1.0) for unit in units], 1.0)
    header = raw._raw_extras[0]
    if edf is not None:  # MNE reports "uv" as µV, yet scales it as volts
        scales = np.where(is_electrode, 1 / header["units"], 1.0)
    is_resampled = reader in ("edf", "bdf") and np.ptp(header["n_samps"][header["sel"]]) > 0
    # Only FIF stores types; in the other formats MNE calls every voltage EEG.
    types = ["" if each == "eeg" and reader != "fif" else each for each in kinds]
    types = [t if t in ("", "eeg", "eog", "ecg", "emg", "stim") else "misc" for t in types]
    units = ["" if unit == "n/a" else unit for unit in units]
    if reader == "gdf":  # MNE scales a marker channel as if it were a voltage
        is_codes = [kind_from_words(label) == "trigger" for label in labels]
        scaled_by = dict(zip(header["ch_names"], header["units"], strict=False))
        scales = np.where(is_codes, [1 / scaled_by.get(label, 1.0) for label in labels], scales)
    samples = _samples(raw, scales, at_once=is_resampled)  # each block would get its own edges
    if reader == "brainvision":
        _codes_from_volts(samples, labels)
    contents = FileContents(path.name, labels, types, units, samples, sfreq)
    if is_resampled:
        contents.warnings.append(f"Channels of lower rates were resampled to {sfreq:g} Hz.")
    _add_annotations(contents, raw, reader, edf)
    contents.has_all_events = reader == "egi"  # MNE has made annotations of its event channels
    contents.events += map(bad_channel_note, raw.info["bads"])
    has_remarks = reader == "brainvision" and source and source.suffix != ".eeg" and source.exists()
    remarks = source.read_bytes().decode("latin-1") if source and has_remarks else ""
    contents.simulated = SIMULATED_MARK in remarks + (raw.info["description"] or "")
    if reader == "bdf" and _has_biosemi_range(header):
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


def read_with_mne(path: Path, source: Path, kind: Format) -> FileContents:
    """Read `source`, which is `path` or its unpacked copy."""
    import mne

    notes: list[str] = []
    with (
        warnings.catch_warnings(record=True, action="always") as caught,
        mne.use_log_level("WARNING"),
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
    ):
        source = _as_mne_expects(path, source, kind, Path(folder), notes)
        edf = EdfHeader.read(path, source) if kind.reader in ("edf", "bdf") else None
        contents = contents_of(path, _open(path, source, kind, edf), kind.reader, source, edf)
    messages = dict.fromkeys(" ".join(str(warning.message).split()) for warning in caught or ())
    notes += [f"MNE: {text}" for text in messages if _WARNINGS_THAT_MATTER.search(text)]
    contents.warnings += notes
    return contents
