"""BrainFlow's boards by name, and what each row of their data holds."""

import difflib
import functools
import re
import warnings
from dataclasses import dataclass
from typing import Any

from devices.errors import DeviceError
from devices.habits import habits_of, with_known_counter
from devices.source import Channel, ChannelKind, SourceInfo

_SENSORS = ("accel", "gyro", "magnetometer", "rotation", "analog", "ppg", "eda", "temperature")


@dataclass(frozen=True)
class BoardLayout:
    info: SourceInfo
    rows: tuple[int, ...]  # the row of BrainFlow's array behind each channel
    stamp_row: int


@functools.cache
def load_brainflow() -> Any:
    """Import `brainflow.board_shim`, with its log off: our errors say what went wrong."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it imports the deprecated pkg_resources
            from brainflow import board_shim

            board_shim.BoardShim.disable_board_logger()
    except (ImportError, OSError) as error:
        raise DeviceError(
            f"BrainFlow cannot be loaded ({error}). "
            'Install it with `pip install brainflow "setuptools<82"`.'
        ) from error
    return board_shim


def board_ids() -> dict[str, int]:
    return {
        board.name.replace("_BOARD", "").lower(): board.value
        for board in load_brainflow().BoardIds
        if board.name != "NO_BOARD"
    }


def find_board(name: str) -> tuple[str, int]:
    """The short name and ID of a board given as `cyton_daisy`, `CYTON_DAISY_BOARD` or `2`."""
    boards = board_ids()
    wanted = re.sub(r"[-_ ]|board", "", name.lower())
    for known, board_id in boards.items():
        if name == str(board_id) or (wanted == known.replace("_", "")):
            return known, board_id
    close = difflib.get_close_matches(name.lower(), boards)
    hint = f"Did you mean {' or '.join(close)}? " if close else ""
    raise DeviceError(f"BrainFlow has no board {name!r}. {hint}`rtgamma devices` lists them.")


def board_layout(name: str) -> BoardLayout:
    """Describe a board's channels: EEG first, then the other rows that BrainFlow knows."""
    name, board_id = find_board(name)
    described = load_brainflow().BoardShim.get_board_descr(board_id)
    eeg_rows = described.get("eeg_channels")
    if not eeg_rows:
        raise DeviceError(f"The board {name} has no EEG channels. `rtgamma devices` lists others.")
    labels = described.get("eeg_names", "").split(",")
    if len(labels) != len(eeg_rows) or not labels[0]:
        labels = [f"Ch{number}" for number in range(1, len(eeg_rows) + 1)]
    found = {row: Channel(label) for row, label in zip(eeg_rows, labels, strict=True)}

    def add(row: int | None, label: str, kind: ChannelKind) -> None:
        if row is not None:
            found.setdefault(row, Channel(label, kind))

    def add_group(group: str, label: str, kind: ChannelKind) -> None:
        for number, row in enumerate(described.get(f"{group}_channels", []), 1):
            add(row, f"{label} {number}", kind)

    add_group("eog", "EOG", "eog")
    add_group("ecg", "ECG", "ecg")
    add_group("emg", "EMG", "emg")
    add(described.get("package_num_channel"), "Counter", "counter")
    add(described.get("battery_channel"), "Battery", "battery")
    habits = habits_of(f"brainflow:{name}")
    if habits.trigger_row:
        add(described["other_channels"][0], "Trigger", "trigger")
    # ANT Neuro's are its EEG rows again, in a mode that measures nothing else.
    resistances = [] if "ant_neuro" in name else described.get("resistance_channels", [])
    if len(resistances) >= len(labels):  # those past the EEG are reference and ground
        for row, label in zip(resistances, labels, strict=False):
            add(row, f"{label} impedance", "impedance")
    for group in (*_SENSORS, "other"):
        add_group(group, group.capitalize(), "misc")

    info = SourceInfo(
        name=f"brainflow:{name}",
        sfreq=float(described["sampling_rate"]),
        channels=tuple(found.values()),
        electrodes=habits.electrodes,
        full_scale_uv=habits.full_scale_uv,
        simulated=name == "synthetic",
        reference=habits.reference,
        ground=habits.ground,
    )
    return BoardLayout(with_known_counter(info), tuple(found), described["timestamp_channel"])
