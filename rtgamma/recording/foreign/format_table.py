"""The formats that MNE reads, and how a file is told to be of one."""

import re
from dataclasses import dataclass
from pathlib import Path

from rtgamma.core.errors import InputError
from rtgamma.recording.foreign.companions import in_any_case


@dataclass(frozen=True)
class Format:
    title: str
    reader: str  # of mne.io.read_raw_*
    suffixes: tuple[str, ...]
    start: bytes | None = None  # a pattern for its first bytes, which outranks the suffix
    package: str | None = None  # that MNE needs for it, and rtgamma does not install


FORMATS = (
    Format("BrainVision", "brainvision", (".vhdr", ".ahdr")),
    Format("EDF", "edf", (".edf",), rb"0 {7}[^\n]{160}\d\d\.\d\d\."),
    Format("BDF", "bdf", (".bdf",), rb"\xffBIOSEMI"),
    Format("GDF", "gdf", (".gdf",), rb"GDF \d\.\d"),
    Format("EEGLAB", "eeglab", (".set",)),
    Format("FIF", "fif", (".fif",)),
    Format("Neuroscan", "cnt", (".cnt",)),
    Format("ANT Neuro", "ant", (".cnt",), rb"(RIFF.{4}|RF64.{8})CNT ", "antio"),
    Format("EGI", "egi", (".raw",)),
    Format("EGI MFF", "egi", (".mff",), package="mffpy"),
    Format("Nihon Kohden", "nihon", (".eeg",), rb"(EEG|QI|DAE)-\d{3,4}[A-Z]"),
    Format("Persyst", "persyst", (".lay",)),
    Format("Nicolet", "nicolet", (".data",)),
    Format("Nexstim", "eximia", (".nxe",)),
    Format("BCI2000", "bci2k", (), rb"BCI2000V=|HeaderLen="),
    Format("Blackrock", "nsx", tuple(f".ns{number}" for number in range(1, 7))),
    Format("FieldTrip", "fieldtrip", (".mat",)),
    Format("KIT", "kit", (".sqd", ".con")),
    Format("CTF", "ctf", (".ds",)),
    Format("Curry", "curry", (".cdt", ".dap"), package="curryreader"),
    Format("Neuroelectrics NEDF", "nedf", (".nedf",), package="defusedxml"),
    Format("MEF", "mef", (".mefd",), package="pymef"),
)
FOLDER_SUFFIXES = (".mff", ".ds", ".mefd")  # a recording that is a folder
SHARED_SUFFIXES = (".raw", ".data", ".mat", ".eeg", ".con")  # which other files have too
# The file to open, where one of a recording's other files is given.
_HEADERS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".fdt": (".set",),
    ".dat": (".vhdr", ".lay", ".dap"),
    ".head": (".data",),
    ".info": (".easy",),
}
_SNIFFED_BYTES = 1024


def unsupported(path: Path, why: str = "is in no format that rtgamma reads") -> InputError:
    return InputError(
        f"{path} {why}: it is not supported. Save it as a continuous recording in XDF, "
        "BrainVision, EDF, BDF, EEGLAB, FIF or CSV."
    )


def suffix_of(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def header_of(path: Path) -> Path | None:
    """The header beside a recording's data or markers, if `path` is such a file."""
    found = (in_any_case(path.with_suffix(each)) for each in _HEADERS.get(path.suffix.lower(), ()))
    return next(filter(None, found), None)


def missing_header(path: Path) -> str | None:
    """The header's name, if `path` is of use only with one."""
    suffix = path.suffix.lower()
    is_second_file = suffix in (".eeg", ".vmrk", ".amrk", ".fdt")
    return path.with_suffix(_HEADERS[suffix][0]).name if is_second_file else None


def find_format(path: Path) -> Format | None:
    """The format by the file's first bytes, or else by its suffix. None for text and the rest."""
    start = b""
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(_SNIFFED_BYTES)
    for each in FORMATS:
        if each.start and re.match(each.start, start, re.DOTALL):
            return each
    suffix = suffix_of(path)
    if suffix == ".eeg" or (suffix in SHARED_SUFFIXES and b"\0" not in start):
        return None
    if suffix == ".data" and not in_any_case(path.with_suffix(".head")):
        return None
    return next((each for each in FORMATS if suffix in each.suffixes), None)
