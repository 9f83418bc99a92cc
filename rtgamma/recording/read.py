"""Opening a recording of any format. docs/files.md says what is taken from each."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from devices.brainflow_boards import board_layout
from devices.errors import DeviceError
from devices.presets import PRESETS
from devices.trigger_codes import parse_mask
from rtgamma.core.errors import InputError
from rtgamma.core.files.text import byte_blocks, is_gzip, require_file, size_text
from rtgamma.core.settings import suggestion
from rtgamma.recording import limits
from rtgamma.recording.foreign import bids
from rtgamma.recording.foreign.assemble import assemble
from rtgamma.recording.foreign.contents import FileContents
from rtgamma.recording.foreign.format_table import (
    FOLDER_SUFFIXES,
    FORMATS,
    SHARED_SUFFIXES,
    find_format,
    header_of,
    missing_header,
    suffix_of,
)
from rtgamma.recording.foreign.mne_formats import read_with_mne
from rtgamma.recording.foreign.mne_raw import raw_name, read_raw
from rtgamma.recording.foreign.text_formats import read_text_recording
from rtgamma.recording.foreign.xdf import read_xdf
from rtgamma.recording.model import Recording
from rtgamma.recording.relabel import relabelled
from rtgamma.recording.trigger_lines import NO_LINE_TO_MASK, with_own_triggers
from rtgamma.recording.xdf.reader import is_own, read_own
from rtgamma.recording.xdf.writer import MAGIC

if TYPE_CHECKING:
    import mne

PathOrRaw: TypeAlias = "str | os.PathLike[str] | mne.io.BaseRaw"

_XDF = (".xdf", ".xdfz")
_TEXT = (".csv", ".tsv", ".txt", ".easy")
_SEARCHED = {*_XDF, *_TEXT, *(s for each in FORMATS for s in each.suffixes)} - {*SHARED_SUFFIXES}
_NOT_RAW_DATA = {"derivatives", "sourcedata", "code", "stimuli"}
_NEEDED_BY = {
    "board": "BrainFlow's text files",
    "stream": "other programs' XDF files",
    "markers": "other programs' XDF files",
}


@dataclass(frozen=True)
class _Choices:
    """The options of `read_recording` that a format's reader needs."""

    stream: str | None
    markers: str | None
    board: str | None
    headset: str | None
    montage: Sequence[str]
    trigger_mask: int | None


def _starts_as_xdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def find_recordings(folder: Path) -> list[Path]:
    """The EEG files of a BIDS data set, or else the files of a readable kind, at any depth."""
    files = sorted(
        file
        for file in folder.rglob("*")
        if suffix_of(file) in _SEARCHED
        and not any(part.startswith(".") for part in file.relative_to(folder).parts)
        and (file.is_file() or suffix_of(file) in FOLDER_SUFFIXES)
        and not any(suffix_of(each) in FOLDER_SUFFIXES for each in file.relative_to(folder).parents)
    )
    in_bids = [
        file
        for file in files
        if bids.is_bids(file) and _NOT_RAW_DATA.isdisjoint(file.relative_to(folder).parts)
    ]
    return in_bids or files


def _main_file(path: Path) -> Path:
    """The file to open for a folder of one recording, or for a recording's second file."""
    if path.is_dir() and suffix_of(path) in FOLDER_SUFFIXES:
        return path
    if path.is_dir():
        found = find_recordings(path)
        if len(found) != 1:
            examples = f", such as {found[0]}" if found else ""
            raise InputError(
                f"{path} is a folder with {len(found)} recordings. Give the path of one{examples}."
            )
        return found[0]
    require_file(path)
    if find_format(path) is None:
        if header := header_of(path):
            return header
        if name := missing_header(path):
            raise InputError(
                f"{path} cannot be read without {name}. If it never had one, its format is not "
                "supported; save it as EDF."
            )
    return path


@contextmanager
def _unpacked(path: Path, warnings: list[str]) -> Iterator[Path]:
    if path.is_dir() or not is_gzip(path):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / f"unpacked_raw{suffix_of(path)}"
        with copy.open("wb") as file:
            file.writelines(byte_blocks(path, limits.MAX_FILE_BYTES, warnings))
        yield copy


def _read_own(path: Path, source: Path) -> Recording:
    recording = read_own(source)
    if source == path:
        return recording
    return replace(recording, path=path, samples=recording.samples[:, :])  # the copy is temporary


def _read_any(path: Path, choices: _Choices) -> Recording | FileContents:
    if suffix_of(path) not in _XDF and find_format(path) is None and not _starts_as_xdf(path):
        return read_text_recording(path, choices.board, choices.headset, choices.montage)
    warnings: list[str] = []
    with _unpacked(path, warnings) as source:
        found: Recording | FileContents
        if kind := find_format(source):
            found = read_with_mne(path, source, kind)
            if bids.is_bids(path):
                bids.apply_sidecars(found, path)
        elif is_own(source):
            found = _read_own(path, source)
        else:
            found = read_xdf(path, source, choices.stream, choices.markers, choices.trigger_mask)
    found.warnings.extend(warnings)
    return found


def _check_file_size(path: Path) -> None:
    size = path.stat().st_size
    if size == 0 and path.is_file():
        raise InputError(f"{path} is empty.")
    if size > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{path} is {size_text(size)}; the limit is {size_text(limits.MAX_FILE_BYTES)}."
        )


def _idle_options(choices: _Choices, used: set[str]) -> list[str]:
    """A warning for each option that was given, and that this file has no use for."""
    return [
        f"--{name} had no effect: it is for {files}."
        for name, files in _NEEDED_BY.items()
        if getattr(choices, name) and name not in used
    ]


def read_recording(
    path: PathOrRaw,
    *,
    unit: str | None = None,
    sfreq: float | None = None,
    montage: Sequence[str] = (),
    headset: str | None = None,
    board: str | None = None,
    stream: str | None = None,
    markers: str | None = None,
    trigger_mask: int | str | None = None,
) -> Recording:
    """Read any supported file, or an MNE Raw. The options say what another program's file does not.

    unit: of the stored EEG: V, mV, uV, nV, or the µV of one count.
    sfreq: the nominal sampling rate in Hz.
    montage: labels of the EEG channels in order, "-" for one that is not EEG.
    headset: a known layout, such as "unicorn", in place of `montage`.
    board: the BrainFlow board that wrote a text file.
    stream, markers: an XDF file's EEG and marker stream, by name or number.
    trigger_mask: the bits of a trigger channel that carry the codes, such as 255 or "0xFF".
    """
    raw = None if isinstance(path, str | os.PathLike) else path
    if isinstance(path, str | os.PathLike):
        _check_file_size(path := _main_file(Path(path)))
    else:
        path = raw_name(raw)
    montage = montage.split(",") if montage and isinstance(montage, str) else montage
    if sfreq is not None:
        limits.check_sfreq(path, sfreq)
    try:
        if board is not None:
            board_layout(board)  # refuses a mistyped name, whatever the file
        mask = parse_mask(trigger_mask)
        choices = _Choices(stream, markers, board, headset, montage, mask)
        with np.errstate(all="ignore"):  # damaged values overflow, and then count as missing
            try:
                found = _read_any(path, choices) if raw is None else read_raw(raw)
            except (InputError, DeviceError, MemoryError, PermissionError):
                raise
            except Exception as error:  # MNE and pyxdf raise every kind on a damaged file
                cause = " ".join(str(error).split())[:300] or type(error).__name__
                raise InputError(
                    f"{path} is damaged, incomplete or not what its name says: {cause}"
                ) from error
            if isinstance(found, FileContents):
                recording = assemble(
                    path,
                    found,
                    unit=unit,
                    sfreq=sfreq,
                    headset=headset,
                    montage=montage,
                    trigger_mask=mask,
                )
                recording.warnings.extend(_idle_options(choices, found.used_options))
                if mask is not None and "trigger_mask" not in found.used_options:
                    recording.warnings.append(NO_LINE_TO_MASK)
                return recording
    except DeviceError as error:
        raise InputError(f"{path}: {error}") from None
    except MemoryError:
        raise InputError(f"{path} does not fit in this computer's memory. Split it.") from None
    given = {"unit": unit, "sfreq": sfreq, "headset": headset}
    if unused := [f"--{name}" for name, value in given.items() if value]:
        found.warnings.append(f"rtgamma wrote this file, so {', '.join(unused)} had no effect.")
    if headset and headset.lower() not in PRESETS:
        found.warnings.append(f"There is no headset {headset!r}. {suggestion(headset, PRESETS)}")
    found.warnings.extend(_idle_options(choices, set()))
    info, events = relabelled(found.info, found.events, montage)
    return with_own_triggers(replace(found, info=info, events=events), mask)
