"""Options that several commands share."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rtgamma.core.errors import InputError

if TYPE_CHECKING:
    from rtgamma.core.rig import Rig
    from rtgamma.protocols.catalog import Protocol


def positive_int(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)


def add_settings_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--preset", metavar="NAME", help="one of the protocol's presets")
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="change one setting"
    )


def add_rig_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rig", type=Path, metavar="FILE", help="the rig's TOML file")


def add_network_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--lab-network", action="store_true", help="let LSL find and be found by other computers"
    )


def add_event_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--event",
        action="append",
        default=[],
        metavar="CODE=NAME",
        help="name another program's marker: 1=chirp, 2=target, or for assr its rate, 1=45",
    )
    parser.add_argument(
        "--picks",
        type=lambda text: tuple(label.strip() for label in text.split(",") if label.strip()),
        default=(),
        metavar="A,B",
        help="channels to analyse, by label or 1-based number",
    )
    parser.add_argument(
        "--reference",
        default="",
        metavar="A,B",
        help="re-reference to these channels, or: average, recorded; default: the paper's, if it "
        "can be had",
    )


def parse_events(pairs: Sequence[str]) -> dict[str, str]:
    events: dict[str, str] = {}
    for pair in pairs:
        code, _, name = (part.strip() for part in pair.rpartition("="))
        if not code or not name:
            raise InputError(f"--event {pair}: write it as CODE=NAME, such as 1=chirp.")
        if events.setdefault(code, name) != name:
            raise InputError(f"--event names {code} both {events[code]} and {name}. Keep one.")
    return events


def setting_changes(args: argparse.Namespace, trials: int | None) -> dict[str, Any]:
    from rtgamma.protocols.catalog import parse_changes

    return parse_changes(args.set) | ({} if trials is None else {"trials": trials})


def chosen_protocol(args: argparse.Namespace, trials: int | None) -> "Protocol":
    from rtgamma.protocols.catalog import load_protocol

    return load_protocol(args.protocol, preset=args.preset, changes=setting_changes(args, trials))


def add_presentation_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--trials", type=positive_int, metavar="N", help="number of trials")
    parser.add_argument("--seed", type=int, help="of the schedule; default: a new one")
    parser.add_argument(
        "--sham", action="store_true", help="a control run, with the stimulus kept from the senses"
    )
    parser.add_argument(
        "--accept-flicker",
        action="store_true",
        help="allow flicker of 3 Hz or more, having screened for photosensitive epilepsy",
    )


def add_device_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--device",
        metavar="SPEC",
        help="sim:dry3, sim:gel64, brainflow:BOARD, lsl:NAME or replay:FILE; default: the rig's",
    )
    add_rig_option(parser)
    add_network_option(parser)


def chosen_device(args: argparse.Namespace, rig: "Rig") -> str:
    if not (device := args.device or rig.device):
        raise InputError("No device was given. Pass --device; `rtgamma devices` lists them.")
    mask = getattr(args, "trigger_mask", None)  # of the commands that take --event
    return str(device) if mask is None else f"{device},trigger_mask={mask}"


def add_session_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--session", type=str.strip, default="", metavar="LABEL", help="the visit, such as pre"
    )


def add_out_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, default=Path("recordings"), metavar="DIR", help="default: recordings"
    )
