"""What each column of a table of samples is for, going by its header."""

import re
from dataclasses import dataclass, field

from devices.channels import kind_from_words
from rtgamma.core.files.tables import is_number
from rtgamma.core.montage import canonical_label
from rtgamma.recording.foreign.text_columns import SampleText, clock_time

TIME_COLUMN = re.compile(
    r"(?:(?:lsl|unix)?[ _]?time(?:[ _]?stamps?|s)?|t)"
    r"(?:[ _]*[(\[]?(?:(s|sec|seconds|ms|us|µs)|formatted)[)\]]?)?"
)
_MARKER_COLUMN = re.compile(
    r"(markers?|stim(ulus)?|events?|triggers?|annotations?)( ?channel)? ?\d*"
)
_MUSE = {"TP9", "AF7", "AF8", "TP10"}
_MUSE_MOST_CHANNELS = 8  # its four electrodes and AUX inputs; a larger cap has those sites too


@dataclass
class ColumnRoles:
    name: str
    channels: dict[int, tuple[str, str]] = field(default_factory=dict)  # column: label, type
    time: int | None = None
    markers: list[int] = field(default_factory=list)
    unit: str = ""
    sfreq: float | None = None


def _is_text(text: SampleText, column: int) -> bool:
    cells = text.column(column)
    return sum(map(is_number, cells)) < len(cells) / 2


def holds_clock_times(text: SampleText, column: int) -> bool:
    try:
        return ":" in text.column(column)[0] and clock_time(text.column(column)[0]) >= 0
    except (ValueError, IndexError, OverflowError):
        return False


def _holds_markers(text: SampleText, column: int, name: str) -> bool:
    """Whether it is a program's column of markers. A trigger line has a number in each row."""
    if _MARKER_COLUMN.fullmatch(name.lower()):
        return True
    cells = text.column(column)
    is_line = len(cells) > len(text.rows) / 2 and all(map(is_number, cells))
    return kind_from_words(name) == "trigger" and not is_line


def roles_by_name(text: SampleText, header: list[str]) -> ColumnRoles:
    roles = ColumnRoles(text.path.name)
    times = [column for column, name in enumerate(header) if TIME_COLUMN.fullmatch(name.lower())]
    numeric = [column for column in times if not _is_text(text, column)]
    readable = [column for column in times if holds_clock_times(text, column)]
    roles.time = next(iter(numeric + readable), None)
    for column, name in enumerate(header):
        if _holds_markers(text, column, name):
            roles.markers.append(column)
        elif name.lower() == "sampling rate" and (stated := text.column(column)):
            roles.sfreq = text.number(stated[0], column)  # OpenViBE 1 has it in the first row
        elif name and name != "Unnamed: 0" and column not in times and not _is_text(text, column):
            roles.channels[column] = (name, "")
    has_muse_sites = {canonical_label(name) for name in header} >= _MUSE
    if has_muse_sites and len(roles.channels) <= _MUSE_MOST_CHANNELS:
        roles.name, roles.unit = "Muse", "µV"
    return roles
