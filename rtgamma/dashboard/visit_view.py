"""What the page says of a visit: the run to come, what speaks against it, and what is on offer."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rtgamma.core.errors import InputError
from rtgamma.core.montage import stand_ins_in
from rtgamma.dashboard.menus import Choice, choice_of
from rtgamma.dashboard.rig_choices import UNMEASURED_OUTPUT, RigChoices
from rtgamma.dashboard.study import Study
from rtgamma.dashboard.visit import Place, Visit, session_of
from rtgamma.live.continuation import can_go_on
from rtgamma.live.follow_ups import FollowUp, follow_ups
from rtgamma.live.run_timer import minutes
from rtgamma.live.sound_check import ears, level_of, louder
from rtgamma.live.status import Status
from rtgamma.pipeline.plan import RunPlan
from rtgamma.pipeline.stored_run import StoredRun
from rtgamma.pipeline.study_folder import repeat_warning, repeats
from rtgamma.protocols.catalog import can_open
from stimuli.errors import StimulusError

if TYPE_CHECKING:
    from rtgamma.live.session import Session


@dataclass(frozen=True)
class VisitView:
    session: "Session"
    study: Study
    places: Sequence[Path]
    choices: RigChoices
    visit: Visit
    runs: Sequence[StoredRun]

    def view(self) -> dict[str, Any]:
        own_runs = self.visit.own_runs(self.runs)
        shown = Path(self.session.status.recording or "")
        view: dict[str, Any] = {
            "form": {**asdict(self.visit), "output": self.choices.output},
            "montage": ", ".join(self.choices.montage),
            "subjects": sorted({run.subject for run in self.runs}),
            "sessions": sorted({session_of(run) for run in self.runs}),
            "known": self._known(),
            "last_run": self._last_run(),
            "this_run": next((self.study.described(r) for r in self.runs if r.path == shown), None),
            "to_continue": self._continuable(own_runs),
            "follow_ups": {
                name: offer.label
                for name, offer in offered_follow_ups(own_runs, self.session.status).items()
            },
            "steps": [],
            "warnings": [],
        }
        try:
            choice = choice_of(self.visit.protocol, self.places)
            view["form"]["protocol"] = choice.values[0]
            choice = self.visit.at_step(choice, self.runs)
            view |= self._steps(choice, Place.of(choice, own_runs))
            plan = self.visit.plan(choice)
            view |= self._run_to_come(plan)
            if not self.session.is_busy:
                view["warnings"] = list(self._warnings(plan, choice))
        except (InputError, StimulusError, OSError) as error:
            view["problem"] = str(error)
        return view

    def _known(self) -> str:
        subject = self.visit.subject
        theirs = [
            run for run in self.runs if subject and run.subject.casefold() == subject.casefold()
        ]
        if theirs and all(run.subject != subject for run in theirs):
            return f"The study has {theirs[-1].subject}, written with other capitals."
        n_runs = sum(run.counts for run in theirs)
        return f"{subject} has {n_runs} run{'s' * (n_runs != 1)} so far." if n_runs else ""

    def _last_run(self) -> dict[str, Any] | None:
        """The latest run, with whose visit a restarted console offers to go on."""
        last = next((run for run in reversed(self.runs) if run.counts and run.run), None)
        if last is None:
            return None
        has_more = last.battery is not None and last.battery.number < last.battery.n_steps
        rig = last.run.get("rig") or {}
        return {
            **self.study.described(last),
            "subject": last.subject,
            "battery": last.battery and asdict(last.battery),
            "is_open": has_more or self.study.can_continue(last),
            "device": last.run.get("device"),
            "montage": ", ".join(map(str, rig.get("montage") or ())),
        }

    def _continuable(self, runs: Sequence[StoredRun]) -> dict[str, Any] | None:
        return (
            self.study.described(runs[-1]) if runs and self.study.can_continue(runs[-1]) else None
        )

    def _steps(self, choice: Choice, place: Place) -> dict[str, Any]:
        steps = [
            {
                "value": value,
                "name": protocol.name,
                "run": self.study.described(place.runs[n]) if n in place.runs else None,
                "is_next": n == place.next,
            }
            for n, (value, protocol) in enumerate(
                zip(choice.values, choice.protocols, strict=True), 1
            )
        ]
        return {
            "step": choice.values[choice.number - 1],
            "steps": steps if choice.is_battery else [],
            "modality": choice.protocols[choice.number - 1].paradigm.modality,
        }

    def _run_to_come(self, plan: RunPlan) -> dict[str, Any]:
        found: dict[str, Any] = {
            "summary": _summary(plan),
            "repeat": repeat_warning(self.runs, plan),
            "repeated": self._continuable(repeats(self.runs, plan)),
        }
        if plan.protocol.paradigm.modality == "sound":
            level, unit = level_of(*louder(plan.protocol, self.choices.rig, self.visit.louder_db))
            found |= {"level": level, "level_unit": unit, "ears": ears(plan.protocol)}
        return found

    def _warnings(self, plan: RunPlan, choice: Choice) -> Iterator[str]:
        if self.choices.loses_calibration and plan.protocol.paradigm.modality == "sound":
            yield UNMEASURED_OUTPUT
        if self.session.status.device is None:
            return
        yield from self._montage_warnings(plan)
        # The later steps too, while the electrodes can still be moved.
        for number, later in list(enumerate(self.visit.plans(choice), 1))[choice.number :]:
            try:
                troubles = self._montage_warnings(later)
            except InputError as error:
                troubles = [f"{later.protocol.name} cannot run. {error}"]
            yield from (f"Step {number}: {text}" for text in troubles)

    def _montage_warnings(self, plan: RunPlan) -> list[str]:
        """Warn if the device has none of the plan's sites. Raises if it cannot serve at all."""
        analysis = plan.analysis_for(self.session.info, self.choices.rig)
        return [
            f"The montage hardly serves {plan.protocol.name}. "
            + text.replace(", or choose some with --picks", "")
            for text in analysis.summary(False).departures
            if stand_ins_in(text)
        ]


def _summary(plan: RunPlan) -> str:
    paradigm, settings = plan.protocol.paradigm, plan.protocol.settings
    title = paradigm.title.rstrip(".")
    if paradigm.modality == "none":
        length = minutes(settings.duration_s) if settings.duration_s else "Until you stop it"
        return f"{title}. {length}."
    n_trials = sum(not trial.practice for trial in plan.trials())
    count = f"{n_trials} trial{'s' * (n_trials != 1)}, {minutes(plan.duration_s())}"
    return f"{title}. {'Up to ' * plan.may_end_early}{count}."


def offered_follow_ups(own_runs: Sequence[StoredRun], status: Status) -> dict[str, FollowUp]:
    """What can follow a visit's latest screening, if that found an IGF, and has not been done."""
    screenings = [run for run in own_runs if run.protocol == "chirp" and not run.sham]
    if not screenings or status.device is None:
        return {}
    last = screenings[-1]
    igf_hz = last.result and last.result.igf_hz
    is_usable = can_go_on(last.run) and can_open(last.run["protocol"])
    if not igf_hz or not is_usable or last.simulated != status.simulated:
        return {}
    since = own_runs[own_runs.index(last) + 1 :]
    done = {(run.protocol, run.sham) for run in since if not run.is_unfinished and not run.battery}
    try:
        offers = follow_ups(RunPlan.from_dict(last.run), igf_hz)
    except InputError:  # its settings are damaged, or from a newer rtgamma
        return {}
    return {
        name: offer
        for name, offer in offers.items()
        if (offer.plan.protocol.name, offer.plan.sham) not in done
        and offer.plan.presents_here(status.device.spec)
    }
