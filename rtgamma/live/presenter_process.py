"""The presenter's process: presents a plan with markers on LSL, as the session orders."""

import contextlib
import itertools
from collections.abc import Sequence
from typing import assert_never

from rtgamma.live.lsl.own_streams import MARKER_STREAM
from rtgamma.live.messages import (
    PresenterOrder,
    PresenterReport,
    PresenterSetup,
    PresentingDone,
    PromptChanged,
    Ready,
    Reply,
    SetPaused,
    StartPresenting,
    Steer,
    StopPresenting,
)
from rtgamma.live.presentation import open_presenter
from rtgamma.live.run_link import MarkerLink
from rtgamma.live.sources import has_real_participant
from rtgamma.live.status import Prompt
from rtgamma.live.worker import MessagePipe, await_setup
from rtgamma.pipeline.closed_loop import Feedback
from rtgamma.pipeline.plan import RunPlan
from stimuli.schedule import Message, Step, Trial

Parent = MessagePipe[PresenterOrder, PresenterReport]


class SessionLink(MarkerLink):
    """Links the presenter to the session that started this process."""

    def __init__(self, parent: Parent, source_id: str, plan: RunPlan) -> None:
        super().__init__(MARKER_STREAM, source_id, plan)
        self._parent = parent
        self._n_done: int | None = None
        self._reply: Reply | None = None
        self._paused = self._stopped = False
        self._feedback = Feedback()

    def await_start(self) -> int | None:
        """Wait for the order to start. Returns the trials to skip, or None if stopped first."""
        while not self.stopped() and self._n_done is None:
            if (order := self._parent.next()) is not None:
                self._obey(order)
        return self._n_done

    def paused(self) -> bool:
        self._take_orders()
        return self._paused

    def stopped(self) -> bool:
        self._take_orders()
        return self._stopped or self._parent.closed.is_set()

    def feedback(self) -> Feedback:
        self._take_orders()
        return self._feedback

    def progress(self, done: int) -> None:
        """Do nothing, since the session counts the markers themselves."""

    def prompt(self, text: str, wants_number: bool) -> None:
        self._reply = None
        self._parent.send(PromptChanged(Prompt(text, wants_number) if text else None))

    def reply(self) -> tuple[bool, int | None]:
        self._take_orders()
        reply, self._reply = self._reply, None
        return (False, None) if reply is None else (True, reply.number)

    def _take_orders(self) -> None:
        for order in self._parent.received():
            self._obey(order)

    def _obey(self, order: PresenterOrder) -> None:
        match order:
            case StartPresenting(n_done):
                self._n_done = n_done
            case SetPaused(paused):
                self._paused = paused
            case Reply():
                self._reply = order
            case Steer(feedback):
                self._feedback = feedback
            case StopPresenting():
                self._stopped = True
            case _:
                assert_never(order)


def remaining_steps(steps: Sequence[Step], n_done: int) -> list[Step]:
    """What is left after `n_done` trials, with the opening instructions and examples again."""
    counted = [i for i, step in enumerate(steps) if isinstance(step, Trial) and not step.practice]
    if not n_done:
        return list(steps)
    opening = itertools.takewhile(lambda s: isinstance(s, Message) and not s.practice, steps)
    return [*opening, *steps[counted[min(n_done, len(counted)) - 1] + 1 :]]


def serve(parent: Parent) -> None:
    setup = await_setup(parent, PresenterSetup)
    plan = RunPlan.from_dict(setup.plan)
    presenter = open_presenter(
        plan.protocol,
        setup.rig,
        real_participant=has_real_participant(setup.info),
        attended=setup.attended,
        flicker_acknowledged=plan.accept_flicker,
        sham=plan.sham,
        eeg_sfreq=setup.info.sfreq,
        seed=plan.seed or 0,
        simulated=setup.info.simulated,
    )
    with contextlib.closing(presenter):
        link = SessionLink(parent, setup.source_id, plan)
        parent.send(Ready())
        if (n_done := link.await_start()) is not None:
            steps = remaining_steps(plan.protocol.steps(plan.seed or 0), n_done)
            presenter.run(steps, link, link.feedback)
    parent.send(PresentingDone())
    parent.closed.wait()  # the outlet must stay until the recorder has its last notes
