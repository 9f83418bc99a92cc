"""One participant's visit: the console's form, and how far their battery has come."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from rtgamma.core.errors import InputError
from rtgamma.dashboard import fields
from rtgamma.dashboard.fields import Request
from rtgamma.dashboard.menus import Choice
from rtgamma.pipeline.plan import RunPlan
from rtgamma.pipeline.stored_run import StoredRun
from rtgamma.protocols.catalog import parse_changes

_READERS = {
    **dict.fromkeys(("subject", "session", "notes", "protocol", "settings"), fields.optional_text),
    **dict.fromkeys(("sham", "accept_flicker", "step_is_chosen"), fields.flag),
    "details": fields.texts,
}


@dataclass(frozen=True)
class Visit:
    """What is entered for the next run. The server holds it, so that a reload loses nothing."""

    protocol: str = ""  # a value of the menu; of a battery, any step
    step_is_chosen: bool = False  # else a battery is at its next step
    subject: str = ""
    session: str = ""
    details: dict[str, str] = field(default_factory=dict)
    notes: str = ""
    settings: str = ""
    sham: bool = False
    accept_flicker: bool = False
    louder_db: float = 0.0  # than the rig and protocol say; it holds for all of a visit's sounds
    has_begun: bool = False  # with a run; before that, another ID only mends a slip

    def edited(self, request: Request, runs: Sequence[StoredRun]) -> "Visit":
        """With the request's fields. Nothing of a visit that has begun passes to another ID."""
        changes: dict[str, Any] = {
            key: read(request, key) for key, read in _READERS.items() if key in request
        }
        visit, subject = self, changes.get("subject", self.subject)
        if subject != self.subject:
            visit = Visit(self.protocol) if self.has_begun else self
            typed = visit.details.items() - latest_details(runs, self.subject).items()
            kept = {name: text for name, text in visit.details.items() if (name, text) in typed}
            visit = replace(visit, details=latest_details(runs, subject) | kept)
        if changes.get("protocol", self.protocol) != self.protocol:
            visit = replace(visit, settings="", sham=False, step_is_chosen=False)
        return replace(visit, **changes)

    def after_start(self, in_battery: bool) -> "Visit":
        """What is left for the next run. Changed settings were for one step of a battery."""
        settings = "" if in_battery else self.settings
        once = replace(self, notes="", sham=False, step_is_chosen=False, settings=settings)
        return replace(once, has_begun=True)

    def at_step(self, choice: Choice, runs: Sequence[StoredRun]) -> Choice:
        """The step that comes now: the chosen one, or else the battery's next."""
        if self.step_is_chosen:
            return choice
        return replace(choice, number=Place.of(choice, self.own_runs(runs)).next or 1)

    def plans(self, choice: Choice) -> list[RunPlan]:
        """Each step's plan, as the protocol's file has it."""
        first = RunPlan(
            choice.protocols[0],
            self.subject,
            accept_flicker=self.accept_flicker,
            session=self.session,
            details=self.details,
        )
        return first.as_battery(choice.protocols, choice.file)

    def plan(self, choice: Choice) -> RunPlan:
        """The plan of the step to run now, with what is entered for this run alone."""
        try:
            changes = shlex.split(self.settings)
        except ValueError as error:
            raise InputError(f"The changed settings cannot be read: {error}.") from None
        plan = self.plans(choice)[choice.number - 1]
        protocol = plan.protocol.changed(**parse_changes(changes)) if changes else plan.protocol
        return replace(plan, protocol=protocol, sham=self.sham, notes=self.notes)

    def own_runs(self, runs: Sequence[StoredRun]) -> list[StoredRun]:
        """The runs of this participant and session that count, oldest first."""
        visit = self.subject, self.session
        return [run for run in runs if run.counts and (run.subject, session_of(run)) == visit]


def session_of(run: StoredRun) -> str:
    """The label as it was entered, without the number that a battery may have added."""
    return run.battery.session if run.battery else run.session


def latest_details(runs: Sequence[StoredRun], subject: str) -> dict[str, str]:
    return next((dict(r.details) for r in reversed(runs) if r.subject == subject and r.details), {})


@dataclass(frozen=True)
class Place:
    """A battery's place, as the recordings give it."""

    runs: dict[int, StoredRun]  # the one that stands for each step that has any, by number
    next: int | None  # None when no step is left

    @classmethod
    def of(cls, choice: Choice, own_runs: Sequence[StoredRun]) -> "Place":
        steps = {(choice.file, n, each.name) for n, each in enumerate(choice.protocols, 1)}
        runs: dict[int, StoredRun] = {}
        last = 0
        for run in own_runs:
            step = run.battery
            if step and not run.sham and (step.file, step.number, run.protocol) in steps:
                last = step.number
                if last not in runs or runs[last].is_unfinished or not run.is_unfinished:
                    runs[last] = run
        if last and runs[last].is_unfinished:
            return cls(runs, last)
        # Onwards from the last one, and then whichever were skipped.
        left = sorted((n for _, n, _ in steps if n not in runs), key=lambda n: (n < last, n))
        return cls(runs, left[0] if left else None)
