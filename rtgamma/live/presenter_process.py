"""Presenting a plan with markers on LSL, in a run's own process or alone."""

import contextlib
import json
from collections.abc import Sequence
from typing import Any

from rtgamma.core.events import Event
from rtgamma.live.lsl.own_streams import MARKER_STREAM
from rtgamma.live.presentation import open_presenter
from rtgamma.live.worker import Channel, next_order
from rtgamma.pipeline.plan import RunPlan
from stimuli.markers import MarkerOutlet
from stimuli.schedule import Message, Step, Trial


class MarkerLink:
    """The half of a `presentation.Link` that goes out on LSL."""

    def __init__(self, name: str, source_id: str, plan: RunPlan) -> None:
        self.outlet = MarkerOutlet(name, source_id, json.dumps(plan.to_dict()))

    def mark(self, time: float, name: str) -> None:
        self.outlet.push(time, name)

    def note(self, time: float, kind: str, **details: Any) -> None:
        # Stamped with its trial's onset, a note stays with that trial on any computer's clock.
        time = details.get("onset", time)
        self.outlet.push(time, Event.note(time, kind, **details).text)


class _ParentLink(MarkerLink):
    def __init__(self, parent: Channel, source_id: str, plan: RunPlan) -> None:
        super().__init__(MARKER_STREAM, source_id, plan)
        self._parent = parent
        self._orders: dict[str, Any] = {}

    def _order(self, kind: str) -> Any:
        self._orders.update(self._parent.received())
        return self._orders.get(kind)

    def paused(self) -> bool:
        return bool(self._order("pause"))

    def stopped(self) -> bool:
        self._order("stop")
        return "stop" in self._orders or self._parent.closed.is_set()

    def progress(self, done: int) -> None:
        """The parent counts the markers themselves."""

    def prompt(self, text: str, wants_number: bool) -> None:
        self._orders.pop("reply", None)
        self._parent.send("prompt", {"text": text, "wants_number": wants_number} if text else None)

    def reply(self) -> tuple[bool, int | None]:
        self._order("reply")
        return "reply" in self._orders, self._orders.pop("reply", None)


def remaining_steps(steps: Sequence[Step], n_done: int) -> list[Step]:
    """What is left after `n_done` trials, with the opening instructions again."""
    counted = [i for i, step in enumerate(steps) if isinstance(step, Trial) and not step.practice]
    if not n_done:
        return list(steps)
    opening = [step for step in steps[:1] if isinstance(step, Message)]
    return [*opening, *steps[counted[min(n_done, len(counted)) - 1] + 1 :]]


def serve(parent: Channel) -> None:
    order = next_order(parent)
    plan = RunPlan.from_dict(order["plan"])
    presenter = open_presenter(
        plan.protocol,
        order["rig"],
        real_participant=order["real_participant"],
        attended=order["attended"],
        flicker_acknowledged=plan.accept_flicker,
        sham=plan.sham,
        eeg_sfreq=order["eeg_sfreq"],
    )
    with contextlib.closing(presenter):
        link = _ParentLink(parent, order["source_id"], plan)
        parent.send("ready")
        if (n_done := next_order(parent)) is not None:
            presenter.run(remaining_steps(plan.protocol.steps(plan.seed or 0), n_done), link)
    parent.send("done")
    parent.closed.wait()  # the outlet must stay until the recorder has its last notes
