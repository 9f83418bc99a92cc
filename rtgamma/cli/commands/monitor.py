import argparse
import math
import time
from typing import Any

from rtgamma.cli import options
from rtgamma.cli.dashboard_options import add_dashboard_options
from rtgamma.cli.output import emit, marked_simulated, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_device_options(parser)
    parser.add_argument(
        "--duration", type=float, metavar="S", help="stop after S seconds; default: at Ctrl-C"
    )
    add_dashboard_options(parser)


def run(args: argparse.Namespace) -> int:
    from rtgamma.cli.terminal_session import open_terminal_session
    from rtgamma.core.rig import load_rig

    rig = load_rig(args.rig)
    with open_terminal_session(
        args, options.chosen_device(args, rig), rig, hold_replay=False
    ) as live:
        session, told = live.session, dict[str, Any]()
        for warning in session.status.warnings:
            say(f"Warning: {warning}")
        say("Nothing is recorded. Ctrl-C stops.")
        deadline = time.monotonic() + (math.inf if args.duration is None else args.duration)
        while time.monotonic() < deadline and not session.replay_is_over:
            if live.terminal.interrupted.wait(0.1):
                break
            _tell_changes(told, session.status.alarm, session.feed.latest("quality"))
        status, quality = session.status, dict(session.feed.latest("quality") or {})
    channels = quality.pop("channels", {})
    quality.pop("positions", None)
    grades = [verdict["status"] for verdict in channels.values()]
    counts = ", ".join(f"{grades.count(grade)} {grade}" for grade in ("good", "fair", "bad"))
    assert status.device is not None
    values = {
        "device": status.device.name,
        "simulated": status.simulated,
        "replayed": status.replayed,
        "alarm": status.alarm,
        "warnings": status.warnings,
        "quality": channels,
        **quality,
    }
    emit(args, values, marked_simulated(f"Channels at the end: {counts}.", status.simulated))
    return 1 if status.alarm else 0


def _tell_changes(told: dict[str, Any], alarm: str | None, quality: dict[str, Any] | None) -> None:
    if alarm != told.get(""):
        say(f"ALARM: {alarm}" if alarm else "The alarm is over.", bell=True)
        told[""] = alarm
    for label, verdict in (quality or {}).get("channels", {}).items():
        if verdict["reasons"] != ["unchecked"] and verdict["status"] != told.get(label, "good"):
            say(f"{label} is {verdict['status']}. {verdict['advice']}".rstrip())
            told[label] = verdict["status"]
