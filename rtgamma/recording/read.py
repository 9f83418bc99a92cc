"""Opening a recording of any format. docs/files.md says what is taken from each."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from devices.errors import DeviceError
from devices.presets import PRESETS
from rtgamma.core.errors import InputError
from rtgamma.core.files.text import byte_blocks, is_gzip, require_file, size_text
from rtgamma.core.settings import suggestion
from rtgamma.recording import limits
from rtgamma.recording.foreign import bids
from rtgamma.recording.foreign.assemble import assemble, relabelled
from rtgamma.recording.foreign.contents import FileContents
from rtgamma.recording.foreign.mne_formats import READERS, read_with_mne
from rtgamma.recording.foreign.text_formats import read_text_recording
from rtgamma.recording.foreign.xdf import read_xdf
from rtgamma.recording.model import Recording
from rtgamma.recording.xdf.reader import is_own, read_own
from rtgamma.recording.xdf.writer import MAGIC

_XDF = (".xdf", ".xdfz")
_TEXT = (".csv", ".tsv", ".txt")
_COMPANIONS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_NOT_RAW_DATA = {"derivatives", "sourcedata", "code", "stimuli"}


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _starts_as_xdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def find_recordings(folder: Path) -> list[Path]:
    """The EEG files of a BIDS data set, or else the files of a readable kind, at any depth."""
    files = sorted(
        file
        for file in folder.rglob("*")
        if _suffix(file) in (*_XDF, *_TEXT, *READERS)
        and not any(part.startswith(".") for part in file.relative_to(folder).parts)
        and file.is_file()
    )
    in_bids = [
        file
        for file in files
        if bids.is_bids(file) and _NOT_RAW_DATA.isdisjoint(file.relative_to(folder).parts)
    ]
    return in_bids or files


def _main_file(path: Path) -> Path:
    """The file to open for a folder of one recording, or for a recording's second file."""
    if path.is_dir():
        found = find_recordings(path)
        if len(found) != 1:
            examples = f", such as {found[0]}" if found else ""
            raise InputError(
                f"{path} is a folder with {len(found)} recordings. Give the path of one{examples}."
            )
        return found[0]
    require_file(path)
    if header := _COMPANIONS.get(path.suffix.lower()):
        if not path.with_suffix(header).is_file():
            raise InputError(f"{path} cannot be read without {path.with_suffix(header).name}.")
        return path.with_suffix(header)
    return path


@contextmanager
def _unpacked(path: Path, warnings: list[str]) -> Iterator[Path]:
    if not is_gzip(path):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / f"unpacked_raw{_suffix(path)}"
        with copy.open("wb") as file:
            file.writelines(byte_blocks(path, limits.MAX_FILE_BYTES, warnings))
        yield copy


def _read_own(path: Path, source: Path) -> Recording:
    recording = read_own(source)
    if source == path:
        return recording
    return replace(recording, path=path, samples=recording.samples[:, :])  # the copy is temporary


def _read_any(
    path: Path, stream: str | None, markers: str | None, board: str | None
) -> Recording | FileContents:
    suffix = _suffix(path)
    if suffix not in (*_XDF, *READERS) and not _starts_as_xdf(path):
        return read_text_recording(path, board)
    warnings: list[str] = []
    with _unpacked(path, warnings) as source:
        found: Recording | FileContents
        if suffix in READERS:
            found = read_with_mne(path, source, READERS[suffix])
            if bids.is_bids(path):
                bids.apply_sidecars(found, path)
        elif is_own(source):
            found = _read_own(path, source)
        else:
            found = read_xdf(path, source, stream, markers)
    found.warnings.extend(warnings)
    return found


def _check_file_size(path: Path) -> None:
    size = path.stat().st_size
    if size == 0:
        raise InputError(f"{path} is empty.")
    if size > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{path} is {size_text(size)}; the limit is {size_text(limits.MAX_FILE_BYTES)}."
        )


def read_recording(
    path: str | Path,
    *,
    unit: str | None = None,
    sfreq: float | None = None,
    montage: Sequence[str] = (),
    headset: str | None = None,
    board: str | None = None,
    stream: str | None = None,
    markers: str | None = None,
) -> Recording:
    """Read any supported file. The options say what another program's file does not.

    unit: of the stored EEG: V, mV, uV, nV, or the µV of one count.
    sfreq: the nominal sampling rate in Hz.
    montage: labels of the EEG channels in order, "-" for one that is not EEG.
    headset: a known layout, such as "unicorn", in place of `montage`.
    board: the BrainFlow board that wrote a text file.
    stream, markers: an XDF file's EEG and marker stream, by name or number.
    """
    path = _main_file(Path(path))
    montage = montage.split(",") if montage and isinstance(montage, str) else montage
    _check_file_size(path)
    if sfreq is not None:
        limits.check_sfreq(path, sfreq)
    try:
        with np.errstate(all="ignore"):  # damaged values overflow, and then count as missing
            try:
                found = _read_any(path, stream, markers, board)
            except (InputError, DeviceError, MemoryError, PermissionError):
                raise
            except Exception as error:  # MNE and pyxdf raise every kind on a damaged file
                cause = " ".join(str(error).split())[:300] or type(error).__name__
                raise InputError(
                    f"{path} is damaged, incomplete or not what its name says: {cause}"
                ) from error
            if isinstance(found, FileContents):
                return assemble(
                    path, found, unit=unit, sfreq=sfreq, headset=headset, montage=montage
                )
    except DeviceError as error:
        raise InputError(f"{path}: {error}") from None
    except MemoryError:
        raise InputError(f"{path} does not fit in this computer's memory. Split it.") from None
    given = {"unit": unit, "sfreq": sfreq, "headset": headset}
    if unused := [f"--{name}" for name, value in given.items() if value]:
        found.warnings.append(f"rtgamma wrote this file, so {', '.join(unused)} had no effect.")
    if headset and headset.lower() not in PRESETS:
        found.warnings.append(f"There is no headset {headset!r}. {suggestion(headset, PRESETS)}")
    info, events = relabelled(found.info, found.events, montage)
    return replace(found, info=info, events=events)
