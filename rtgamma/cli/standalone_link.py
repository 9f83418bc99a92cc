"""Linking the presenter of `rtgamma present` to LSL and the terminal, without a session."""

import time
from typing import Any

from devices.liblsl import local_clock
from devices.source import SourceInfo
from rtgamma.cli.output import Progress, say
from rtgamma.cli.terminal import Terminal
from rtgamma.core.errors import Fault
from rtgamma.live.lsl.own_streams import new_source_id
from rtgamma.live.lsl.remote_control import ControlInlet
from rtgamma.live.run_link import MarkerLink
from rtgamma.pipeline.plan import RunPlan

WAIT_FOR_RUN_S = 120.0  # to walk to the other computer and start it
JOIN_S = 3.0  # for the other listeners, after the first


class StandaloneLink(MarkerLink):
    """Takes pauses and stops from a run on another computer, and replies from the terminal."""

    def __init__(self, name: str, plan: RunPlan, terminal: Terminal) -> None:
        super().__init__(name, new_source_id(), plan)
        self.presented = 0
        self._name, self._terminal = name, terminal
        self._planned = sum(not trial.practice for trial in plan.trials())
        self._progress = Progress(plan.protocol.name)
        self._control: ControlInlet | None = None
        self._is_held = False

    def await_run(self) -> SourceInfo:
        """Wait until an `rtgamma run` records our markers; returns what its device is."""
        say(f"Waiting for `rtgamma run --markers {self._name}`. For another recorder, use --alone.")
        self._control = ControlInlet(self._name, WAIT_FOR_RUN_S)
        return self._control.info

    def await_listener(self) -> None:
        say(f"Waiting for a program to listen to {self._name}.")
        deadline = time.monotonic() + WAIT_FOR_RUN_S
        while not self.outlet.wait_for_listener(0.2):
            if time.monotonic() > deadline:
                raise Fault(f"Nothing listened in {WAIT_FOR_RUN_S:g} s. Start the recorder.")
        time.sleep(JOIN_S)

    def end(self) -> None:
        self._progress.close()
        self.note(local_clock(), "end", presented=self.presented, planned=self._planned)

    def note(self, time: float, kind: str, **details: Any) -> None:
        super().note(time, kind, **details)
        if kind == "presentation" and not self.presented:
            for warning in details["warnings"]:
                say(f"Warning: {warning}")

    def paused(self) -> bool:
        is_held = self._control is not None and self._control.command() == "hold"
        if is_held != self._is_held:
            say("Held by the run." if is_held else "Running.")
            self._is_held = is_held
        return is_held

    def stopped(self) -> bool:
        if self._control is not None:
            if self._control.command() == "stop":
                return True
            if self._control.silent_s > WAIT_FOR_RUN_S:
                raise Fault(f"The run has been gone for {WAIT_FOR_RUN_S:g} s. Check the network.")
        return self._terminal.interrupted.is_set()

    def progress(self, done: int) -> None:
        self.presented = done
        self._progress(done / self._planned)

    def prompt(self, text: str, wants_number: bool) -> None:
        if text:
            self._progress.close()
            self._terminal.prompt(text, wants_number)

    def reply(self) -> tuple[bool, int | None]:
        return self._terminal.reply()
