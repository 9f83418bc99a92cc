"""The options of every command that reads recordings."""

import argparse
from typing import Any

from devices.presets import PRESETS

_NAMES = ("unit", "sfreq", "montage", "headset", "board", "stream", "markers", "trigger_mask")


def add_trigger_mask_option(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--trigger-mask",
        metavar="BITS",
        help="the bits of a trigger channel that carry the codes, such as 255 or 0xFF",
    )


def add_file_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("for other programs' files that do not say")
    group.add_argument("--unit", help="of the stored EEG: V, mV, uV, nV, or the µV of one count")
    group.add_argument("--sfreq", type=float, metavar="HZ", help="nominal sampling rate")
    group.add_argument(
        "--montage",
        type=lambda text: text.split(","),
        metavar="A,B,...",
        help="labels of the EEG channels in order; - for one that is not EEG",
    )
    group.add_argument(
        "--headset", type=str.lower, choices=list(PRESETS), help="use its standard labels"
    )
    group.add_argument("--board", help="the BrainFlow board that wrote a text file")
    group.add_argument("--stream", metavar="NAME", help="the EEG stream of an XDF file")
    group.add_argument("--markers", metavar="NAME", help="its marker stream; else all of them")
    add_trigger_mask_option(group)


def file_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of `read_recording` that the user gave."""
    return {name: value for name in _NAMES if (value := getattr(args, name)) is not None}
