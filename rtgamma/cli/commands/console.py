"""`rtgamma console`: one participant after another, from the browser page alone."""

import argparse
import contextlib
from pathlib import Path
from typing import TYPE_CHECKING

from rtgamma.cli import options
from rtgamma.cli.dashboard_options import add_dashboard_options, open_dashboard
from rtgamma.cli.output import ALMOST_DONE, Progress, say
from rtgamma.cli.result_text import show_result
from rtgamma.cli.terminal import Terminal

if TYPE_CHECKING:
    from rtgamma.core.result import Result
    from rtgamma.live.session import Session

POLL_S = 0.1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "protocols",
        nargs="*",
        type=Path,
        metavar="PROTOCOLS",
        help="protocol files, or folders of them, for the menu (default: the current folder)",
    )
    options.add_device_options(parser)
    options.add_out_option(parser)
    add_dashboard_options(parser)


def run(args: argparse.Namespace) -> int:
    from rtgamma.core.rig import load_rig
    from rtgamma.live.session import Session
    from rtgamma.protocols.catalog import load_battery

    for place in args.protocols:
        if not place.is_dir():
            load_battery(place)  # say what is wrong before anyone sits down
    session, terminal = Session(args.out, load_rig(args.rig), attended=True), Terminal()
    log = _TerminalLog(args, session)
    # The session closes first, so that a run cut short by Ctrl-C still shows its result.
    with (
        open_dashboard(args, session, console=True, protocol_files=args.protocols or [Path()]),
        terminal.catching_interrupts(),
        contextlib.closing(session),
    ):
        if args.device:
            session.connect(args.device)
        say(f"Recordings go to {args.out}. Ctrl-C closes the console.")
        while not terminal.interrupted.wait(POLL_S):
            log.update()
    log.update()
    return 0


class _TerminalLog:
    """Prints progress, alarms, and each run's result once."""

    def __init__(self, args: argparse.Namespace, session: "Session") -> None:
        self._args, self._session = args, session
        self._progress = Progress("Run")
        self._told: dict[str, str | None] = {}
        self._result: Result | None = None

    def update(self) -> None:
        status = self._session.status
        lines = {
            "Recording": status.recording,
            "Alarm": status.alarm,
            "Error": status.error,
            "Report": status.report,
        }
        for title, text in lines.items():
            if text and text != self._told.get(title):
                self._progress.close()
                say(f"{title}: {text}", bell=title == "Alarm")
        self._told = lines
        if status.state == "running" and status.planned:
            fraction = min(status.presented / status.planned, ALMOST_DONE)
            self._progress(fraction, f"trial {status.presented} of {status.planned}")
        result = self._session.wait(0)
        if result is not None and result is not self._result:
            self._result = result
            self._progress.close()
            show_result(self._args, result)
