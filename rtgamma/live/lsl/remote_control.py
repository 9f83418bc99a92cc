"""Steering `rtgamma present` on another computer, by an LSL stream that repeats a command.

Silence means hold, so no stimulus is presented that nobody records.
"""

import contextlib
import json
import time
import uuid
from typing import Literal

from devices.errors import DeviceLost
from devices.liblsl import local_clock
from devices.lsl_markers import MarkerInlet
from devices.source import SourceInfo
from stimuli.markers import MarkerOutlet

RemoteCommand = Literal["go", "hold", "stop"]
SILENCE_S = 1.0  # ten missed repeats of the command
LOOK_EVERY_S = 0.05


def _name(marker_stream: str) -> str:
    return f"{marker_stream}-control"


class ControlOutlet:
    def __init__(self, marker_stream: str, info: SourceInfo) -> None:
        description = json.dumps(info.to_dict())
        self._outlet = MarkerOutlet(_name(marker_stream), uuid.uuid4().hex, description)

    def send(self, command: RemoteCommand) -> None:
        """Send the command. Repeat it several times a second, or the presenter holds."""
        self._outlet.push(local_clock(), command)


class ControlInlet:
    def __init__(self, marker_stream: str, timeout_s: float) -> None:
        self._inlet = MarkerInlet(_name(marker_stream), timeout_s=timeout_s)
        self.info = SourceInfo.from_dict(json.loads(self._inlet.description or ""))
        self._command = "hold"
        self._heard_at = self._looked_at = time.monotonic()

    @property
    def silent_s(self) -> float:
        return self._looked_at - self._heard_at

    def command(self) -> str:
        if (now := time.monotonic()) - self._looked_at > LOOK_EVERY_S:
            self._looked_at = now
            with contextlib.suppress(DeviceLost):
                for _, text in self._inlet.read():
                    self._command, self._heard_at = text, now
        return "hold" if self.silent_s > SILENCE_S and self._command != "stop" else self._command
