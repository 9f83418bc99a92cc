"""Following a live session from the terminal."""

import argparse
import contextlib
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rtgamma.cli.dashboard_options import open_dashboard
from rtgamma.cli.output import ALMOST_DONE, Progress, say
from rtgamma.cli.printed_command import resume_command
from rtgamma.cli.result_text import headline, show_result
from rtgamma.cli.terminal import Terminal
from rtgamma.core.errors import Fault, InputError
from rtgamma.core.result import Result
from rtgamma.core.rig import Rig
from rtgamma.live.continuation import Continuation
from rtgamma.live.session import Session
from rtgamma.live.sources import is_real_device
from rtgamma.live.status import Question, Status
from rtgamma.pipeline.plan import RunPlan
from rtgamma.pipeline.study_folder import StudyFolder, repeat_warning

POLL_S = 0.05
_PROGRESS = ("presented", "elapsed_s", "left_s")


@dataclass(frozen=True)
class TerminalSession:
    """Runs plans on a connected session, with progress, alarms and prompts at the terminal."""

    args: argparse.Namespace
    session: Session
    terminal: Terminal
    attended: bool  # a real participant, and someone to look after them
    device: str

    @contextlib.contextmanager
    def asking(self, question: Question | None) -> Iterator[None]:
        """Show the question on the page inside the block."""
        self.session.ask(question)
        try:
            yield
        finally:
            self.session.ask(None)

    def ask(self, question: Question, keys: str) -> str | None:
        """The choice made here or on the page; None with no terminal or after Ctrl-C."""
        usual = next(iter(question.choices))
        with self.asking(question):
            while True:
                answer = self.terminal.ask(f"{question.text} {keys}", lambda: self.session.answer)
                if answer is None:
                    return None
                if answer[:1] in question.choices:
                    return answer[:1]
                if not answer or len(question.choices) == 1:
                    return usual

    def agrees(self, text: str) -> bool:
        return self.ask(Question(text, {"n": "No", "y": "Yes"}), "[y/N]") == "y"

    def wants_repeat(self, plans: Sequence[RunPlan]) -> bool:
        """Ask if the participant has done one of these already. With nobody there, only warn."""
        runs = StudyFolder(self.session.out).runs(with_results=False)
        if (warning := next(filter(None, (repeat_warning(runs, p) for p in plans)), None)) is None:
            return True
        if not self.attended:
            say(f"Warning: {warning}")
        elif not self.agrees(f"{warning} Record another?"):
            say("Nothing was recorded. Check --subject, or name the visit with --session.")
            return False
        return True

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
        resume = ""
        if status.presented < status.planned and plan.presents_here(self.device):
            command = resume_command(self.args, plan, Path(status.recording or ""), self.device)
            resume = f"To continue it:\n  {command}"
        if status.error or result is None:
            raise Fault(f"{status.error} The recording is {status.recording}. {resume}".strip())
        if status.stopped and resume:
            say(f"Stopped after {status.presented} of {status.planned} trials. {resume}")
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
                count = f"trial {done}. " if status.modality != "none" else ""
                progress(fraction, count + headline(estimate))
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
    args: argparse.Namespace,
    device: str,
    rig: Rig,
    hold_replay: bool = True,
    record_as: str | None = None,
) -> Iterator[TerminalSession]:
    """With `record_as`, the page has a Record button, and that is its ID unless one is typed."""
    terminal = Terminal()
    attended = terminal.present and is_real_device(device)
    session = Session(getattr(args, "out", Path()), rig, attended)
    with contextlib.closing(session), open_dashboard(args, session, record_as=record_as):
        say(f"Connecting to {device}.")
        session.connect(device, hold_replay)
        with terminal.catching_interrupts():
            yield TerminalSession(args, session, terminal, attended, device)
