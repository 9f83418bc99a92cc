import argparse
import math
import time
from typing import TYPE_CHECKING, Any

from rtgamma.cli import options
from rtgamma.cli.commands.record import add_recording_options
from rtgamma.cli.dashboard_options import add_dashboard_options
from rtgamma.cli.output import emit, marked_simulated, say

if TYPE_CHECKING:
    from rtgamma.live.status import Status


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_device_options(parser)
    parser.add_argument(
        "--duration", type=float, metavar="S", help="stop after S seconds; default: at Ctrl-C"
    )
    add_recording_options(parser)
    add_dashboard_options(parser)


def run(args: argparse.Namespace) -> int:
    from rtgamma.cli.terminal_session import open_terminal_session
    from rtgamma.core.rig import load_rig

    rig = load_rig(args.rig)
    with open_terminal_session(
        args, options.chosen_device(args, rig), rig, hold_replay=False, record_as=args.subject
    ) as live:
        session, told = live.session, dict[str, Any]()
        for warning in session.status.warnings:
            say(f"Warning: {warning}")
        say("Nothing is recorded until you press Record on the page. Ctrl-C stops.")
        deadline = time.monotonic() + (math.inf if args.duration is None else args.duration)
        recordings: dict[str, str] = {}
        is_over = False
        while not is_over:
            if is_interrupted := live.terminal.interrupted.wait(0.1):
                session.stop()
                session.wait()
            is_recording, status = session.is_busy, session.status
            _tell_changes(told, status.alarm, session.feed.latest("quality"))
            _tell_of_recording(recordings, status)
            is_due = time.monotonic() >= deadline or session.replay_is_over
            # --duration must not cut a recording short.
            is_over = is_interrupted or (is_due and not is_recording)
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
        "recordings": list(recordings),
        "quality": channels,
        **quality,
    }
    emit(args, values, marked_simulated(f"Channels at the end: {counts}.", status.simulated))
    return 1 if status.alarm or status.error else 0


def _tell_of_recording(told: dict[str, str], status: "Status") -> None:
    """`told` has the last words on each recording."""
    if status.recording is None or status.state == "starting":
        return
    words = f"Recording to {status.recording}."
    if status.state == "done":
        words = f"{status.error or ''} Saved {status.recording}.".strip()
    if told.get(status.recording) != words:
        told[status.recording] = words
        say(words)


def _tell_changes(told: dict[str, Any], alarm: str | None, quality: dict[str, Any] | None) -> None:
    if alarm != told.get(""):
        say(f"ALARM: {alarm}" if alarm else "The alarm is over.", bell=True)
        told[""] = alarm
    for label, verdict in (quality or {}).get("channels", {}).items():
        if verdict["reasons"] != ["unchecked"] and verdict["status"] != told.get(label, "good"):
            say(f"{label} is {verdict['status']}. {verdict['advice']}".rstrip())
            told[label] = verdict["status"]
