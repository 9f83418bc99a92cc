"""The console's controls: connecting, preparing a participant's next run, and starting it."""

import contextlib
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Any

from rtgamma.core.errors import InputError
from rtgamma.dashboard import fields, menus
from rtgamma.dashboard.fields import Request
from rtgamma.dashboard.rig_choices import RigChoices, parse_montage
from rtgamma.dashboard.study import Study
from rtgamma.dashboard.visit import Visit, latest_details, session_of
from rtgamma.dashboard.visit_view import VisitView, offered_follow_ups
from rtgamma.live.continuation import Continuation
from rtgamma.live.sound_check import level_of, louder
from rtgamma.pipeline.earlier_runs import check_battery
from rtgamma.pipeline.plan import RunPlan
from rtgamma.protocols.catalog import can_open

if TYPE_CHECKING:
    from rtgamma.live.session import Session

MOST_LOUDER_DB = 10.0  # at once, so that typing -3 for -30 hurts nobody
# What a request to start leaves out is not taken from the form, which its sender may not see.
_UNSAID = dict.fromkeys(("session", "notes", "settings"), "") | {
    "details": {},
    "sham": False,
    "accept_flicker": False,
}


class Console:
    """Holds the visit that is being prepared, and the hardware chosen on the page."""

    def __init__(self, session: "Session", study: Study, places: Sequence[Path]) -> None:
        self._session, self._study, self._places = session, study, places
        self._choices = RigChoices(session.rig, session.rig.montage)
        self._visit = Visit()
        self._editing = threading.RLock()
        self.routes: dict[str, Callable[[Request], Any]] = {
            "devices": lambda _: {"entries": menus.device_menu(session.rig)},
            "protocols": lambda _: {"entries": menus.protocol_menu(places)},
            "hardware": lambda _: menus.hardware_menus(),
            "connect": self._connect,
            "disconnect": lambda _: session.disconnect(),
            "visit": self._edit,
            "next-participant": self._next_participant,
            "go-on": self._go_on,
            "test-sound": self._test_sound,
            "start": self._start,
            "follow-up": self._follow_up,
            "continue": self._continue,
        }

    def _connect(self, request: Request) -> None:
        self._refuse_if_busy()
        if "montage" in request:
            montage = parse_montage(fields.optional_text(request, "montage"))
            self._choices = replace(self._choices, montage=montage)
        self._session.rig = self._choices.rig
        self._session.connect(fields.text(request, "device"))

    def _edit(self, request: Request) -> dict[str, Any]:
        """Take the changed fields, and answer with all that the page shows of the visit."""
        with self._editing:
            runs = self._study.runs()
            if request:
                self._refuse_if_busy()
                self._become(self._visit.edited(request, runs))
            if not self._visit.protocol:
                # The first that is loaded already: a paradigm's file runs only when it is chosen.
                loaded = (e for e in menus.protocol_menu(self._places) if "modality" in e)
                self._visit = replace(self._visit, protocol=next(loaded)["value"])
            if "output" in request:
                self._choose_output(fields.optional_text(request, "output"))
            if "level" in request:
                self._choose_level(fields.number(request, "level"))
            visit = self._visit
        return VisitView(
            self._session, self._study, self._places, self._choices, visit, runs
        ).view()

    def _become(self, visit: Visit) -> None:
        """Another ID also clears what the session shows of the last participant."""
        if self._session.status.subject not in (None, visit.subject):
            self._session.next_participant()
        self._visit = visit

    def _choose_output(self, output: str) -> None:
        before, self._choices = self._choices, replace(self._choices, output=output)
        self._visit = replace(self._visit, louder_db=0.0)  # the new output may be much louder
        device = self._session.status.device
        if device and before.loses_calibration != self._choices.loses_calibration:
            self._connect({"device": device.spec})  # the live analysis holds the latency

    def _choose_level(self, level: float) -> None:
        choice = menus.choice_of(self._visit.protocol, self._places)
        protocol = self._visit.plan(self._visit.at_step(choice, self._study.runs())).protocol
        usual, unit = level_of(protocol, self._choices.rig)
        if level > (most := usual + max(0.0, self._visit.louder_db) + MOST_LOUDER_DB):
            raise InputError(
                f"Raise the level by up to {MOST_LOUDER_DB:g} dB at a time, to {most:g} {unit}, "
                "and listen to the test sound in between."
            )
        louder(protocol, self._choices.rig, level - usual)  # which knows the limits
        self._visit = replace(self._visit, louder_db=level - usual)

    def _next_participant(self, _request: Request) -> None:
        with self._editing:
            self._session.next_participant()
            self._visit = Visit(self._visit.protocol)

    def _go_on(self, request: Request) -> None:
        """Take up the visit to which a run belongs, at its battery's next step."""
        self._refuse_if_busy()
        run = self._study.run_named(request)
        battery = run.battery and menus.value_of_file(run.battery.file, self._places)
        with self._editing:
            visit = self._visit if self._visit.subject == run.subject else Visit()
            visit = replace(
                visit.after_start(in_battery=True),
                protocol=battery or self._visit.protocol,
                subject=run.subject,
                session=session_of(run),
                details=latest_details(self._study.runs(), run.subject),
            )
            self._become(visit)

    def _test_sound(self, request: Request) -> None:
        self._refuse_if_busy()
        visit = replace(self._visit, settings=fields.optional_text(request, "settings"))
        choice = menus.choice_of(fields.text(request, "protocol"), self._places)
        self._session.play_test_sound(self._at_level(visit.plan(choice), visit).protocol)

    def _start(self, request: Request) -> None:
        choice = menus.choice_of(fields.text(request, "protocol"), self._places)
        fields.text(request, "subject")
        with self._editing:
            self._refuse_if_busy()
            visit = self._visit.edited({**_UNSAID, **request}, self._study.runs())
            plan = self._at_level(visit.plan(choice), visit)
            if choice.is_battery and choice.number == 1:
                self._check_later_steps(plan, visit.plans(choice)[1:])
            self._session.start(plan)
            self._visit = visit.after_start(choice.is_battery)

    def _check_later_steps(self, first: RunPlan, later: Sequence[RunPlan]) -> None:
        """Now, and not when the participant is half-way through."""
        check_battery([first, *later], self._session.out, self._session.info)
        by_modality = {plan.protocol.paradigm.modality: plan for plan in reversed(later)}
        by_modality.pop(first.protocol.paradigm.modality, None)  # it is about to be opened
        for plan in by_modality.values():
            self._session.check(replace(plan, accept_flicker=True))  # nothing is shown

    def _follow_up(self, request: Request) -> None:
        with self._editing:
            self._refuse_if_busy()
            visit = self._visit
            offers = offered_follow_ups(visit.own_runs(self._study.runs()), self._session.status)
            offer = offers.get(fields.text(request, "name"))
            if offer is None or fields.text(request, "subject") != visit.subject:
                raise InputError("That run is no longer on offer. Reload the page.")
            self._at_level(offer.plan, visit)  # only the rig: the plan has the screening's dB SPL
            self._session.start(offer.plan)

    def _continue(self, request: Request) -> None:
        run = self._study.run_named(request)
        if not self._study.can_continue(run):
            raise InputError(f"{run.path.name} is finished, set aside or continued already.")
        self._load_paradigm(run.run["protocol"])
        continuation = Continuation.of(run.path)
        with self._editing:
            self._go_on(request)
            if self._session.status.device is None:
                self._choices = replace(self._choices, montage=continuation.rig.montage)
                self._connect({"device": run.run.get("device")})
            self._session.start(continuation.plan, continuation)

    def _load_paradigm(self, stored: Any) -> None:
        """Load a lab's paradigm if the menu offers its file; never from the recording's path."""
        with contextlib.suppress(KeyError, TypeError):
            name = PureWindowsPath(stored["paradigm_file"]["path"]).name
            if not can_open(stored) and (value := menus.value_of_file(name, self._places)):
                menus.choice_of(value, self._places)

    def _at_level(self, plan: RunPlan, visit: Visit) -> RunPlan:
        """`plan` at the visit's level, with the session's rig set to match."""
        protocol, rig = plan.protocol, self._choices.rig
        if protocol.paradigm.modality == "sound":
            protocol, rig = louder(protocol, rig, visit.louder_db)
        self._session.rig = rig
        return replace(plan, protocol=protocol)

    def _refuse_if_busy(self) -> None:
        if self._session.is_busy:
            raise InputError("A run is in progress. Stop it first.")
