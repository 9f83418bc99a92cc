"""How a presenter reaches the rest of a run: markers and notes out, pauses and replies in."""

import json
from typing import Any, Protocol

from rtgamma.core.events import Event
from rtgamma.live.lsl.query_relay import start_query_relay
from rtgamma.pipeline.plan import RunPlan
from stimuli.markers import MarkerOutlet


class RunLink(Protocol):
    """What a presenter calls. Each call must return at once; some come every few milliseconds."""

    def mark(self, time: float, name: str) -> None:
        """Send a trial's marker, on the LSL clock, without the rig's latency."""

    def note(self, time: float, kind: str, **details: Any) -> None: ...

    def paused(self) -> bool: ...

    def stopped(self) -> bool: ...

    def progress(self, done: int) -> None:
        """Report the trials presented so far, practice aside."""

    def prompt(self, text: str, wants_number: bool) -> None:
        """Show the experimenter a message or question; "" clears it."""

    def reply(self) -> tuple[bool, int | None]:
        """Whether the experimenter has answered the prompt, and with what number."""


class MarkerLink:
    """Sends a `RunLink`'s markers and notes on LSL. A subclass adds the other methods."""

    def __init__(self, name: str, source_id: str, plan: RunPlan) -> None:
        start_query_relay()
        self.outlet = MarkerOutlet(name, source_id, json.dumps(plan.to_dict()))

    def mark(self, time: float, name: str) -> None:
        self.outlet.push(time, name)

    def note(self, time: float, kind: str, **details: Any) -> None:
        # Stamped with its trial's onset, a note stays with that trial on any computer's clock.
        time = details.get("onset", time)
        self.outlet.push(time, Event.note(time, kind, **details).text)
