"""Following a live session from the terminal."""

import argparse
import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from rtgamma.cli.dashboard_options import open_dashboard
from rtgamma.cli.output import ALMOST_DONE, Progress, say
from rtgamma.cli.result_text import headline, show_result
from rtgamma.cli.terminal import Terminal
from rtgamma.core.errors import Fault, InputError
from rtgamma.core.result import Result
from rtgamma.core.rig import Rig
from rtgamma.live.continuation import Continuation
from rtgamma.live.session import Session
from rtgamma.live.sources import is_real_device
from rtgamma.live.status import Status
from rtgamma.pipeline.plan import RunPlan

POLL_S = 0.05
_PROGRESS = ("presented", "elapsed_s", "left_s")


@dataclass(frozen=True)
class TerminalSession:
    """Runs plans on a connected session, with progress, alarms and prompts at the terminal."""

    args: argparse.Namespace
    session: Session
    terminal: Terminal
    attended: bool  # a real participant, and someone to look after them

    def run(self, plan: RunPlan, continuation: Continuation | None = None) -> Result:
        """Run, and print the result. A run that a fault ended raises it afterwards."""
        session = self.session
        session.start(plan, continuation)
        say(f"Recording to {session.status.recording}. Ctrl-C stops.")
        said = self._follow(plan)
        result, status = session.wait(), session.status
        if result is not None:
            show_result(self.args, result, said)
        if status.report:
            say(f"Report: {status.report}")
        if status.error or result is None:
            raise Fault(
                f"{status.error} The recording is {status.recording}; "
                "`rtgamma run --resume` continues it."
            )
        return result

    def _follow(self, plan: RunPlan) -> list[str]:
        """Relay between run and terminal until the end; returns the warnings that were shown."""
        session, progress = self.session, Progress(plan.protocol.name)
        told = Status("running")
        while (status := session.status).state != "done":
            # Counts and times are for the progress line alone.
            if replace(status, **{key: getattr(told, key) for key in _PROGRESS}) != told:
                progress.close()
                self._tell_changes(told, status)
                told = status
            if self.terminal.interrupted.is_set():
                session.stop()
            time.sleep(POLL_S)
            answered, number = self.terminal.reply() if status.prompt else (False, None)
            if answered:
                with contextlib.suppress(InputError):  # the run has just ended
                    session.reply(number)
            estimate = session.feed.latest("estimate")
            if not status.prompt and estimate is not None and status.state == "running":
                done, planned = status.presented, status.planned
                fraction = min(done / planned, ALMOST_DONE) if planned else None
                progress(fraction, f"trial {done}. {headline(estimate)}")
        progress.close()
        return list(told.warnings)

    def _tell_changes(self, told: Status, status: Status) -> None:
        for warning in status.warnings:
            if warning not in told.warnings:
                say(f"Warning: {warning}")
        if status.alarm != told.alarm:
            say(f"ALARM: {status.alarm}" if status.alarm else "The alarm is over.", bell=True)
        if status.state != told.state:
            say(f"{status.state.capitalize()}.")
        if (prompt := status.prompt) and prompt != told.prompt:
            self.terminal.prompt(prompt.text, prompt.wants_number)


@contextlib.contextmanager
def open_terminal_session(
    args: argparse.Namespace, device: str, rig: Rig, hold_replay: bool = True
) -> Iterator[TerminalSession]:
    terminal = Terminal()
    attended = terminal.present and is_real_device(device)
    session = Session(getattr(args, "out", Path()), rig, attended)
    with contextlib.closing(session), open_dashboard(args, session):
        say(f"Connecting to {device}.")
        session.connect(device, hold_replay)
        with terminal.catching_interrupts():
            yield TerminalSession(args, session, terminal, attended)
