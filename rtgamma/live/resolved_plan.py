"""A plan resolved against the device and the source of its markers."""

from collections.abc import Callable

from devices.lsl_markers import MarkerInlet
from devices.source import SourceInfo
from devices.spec import DeviceSpec
from devices.trigger_codes import parse_mask
from rtgamma.core.errors import InputError
from rtgamma.core.events import Event
from rtgamma.core.rig import Rig
from rtgamma.live.continuation import Continuation
from rtgamma.live.sources import ReplayContents
from rtgamma.pipeline.offline import no_trials
from rtgamma.pipeline.plan import RunPlan
from rtgamma.recording.event_names import chosen_markers

FIND_MARKERS_S = 60.0  # someone may have to start the other program


class ResolvedPlan:
    """Decides what a run presents and counts. Raises if the device or markers cannot serve it."""

    def __init__(
        self,
        plan: RunPlan,
        device: str,
        info: SourceInfo,
        rig: Rig,
        replay: ReplayContents | None = None,
    ) -> None:
        self.presents_here = plan.presents_here(device)
        self.inlet = None
        if plan.markers:
            mask = parse_mask(DeviceSpec.parse(device).options.get("trigger_mask"))
            self.inlet = MarkerInlet(plan.markers, timeout_s=FIND_MARKERS_S, trigger_mask=mask)
        # Only `rtgamma present` describes its marker stream.
        self.presents_remotely = bool(self.inlet and self.inlet.description)
        if self.inlet is not None:
            plan = plan.as_presented(self.inlet.description)
        elif replay is not None:
            plan = plan.as_replayed(replay.run)
        elif self.presents_here:
            plan = plan.seeded()
        self.plan, self._info = plan, info
        analysis = plan.analysis_for(info, rig)
        self.spec = analysis.spec
        self._is_trial: Callable[[str], bool] = analysis.wants

        trials, self.duration_s = plan.trials(), plan.duration_s()
        self.n_before = n_coming = 0
        if self.presents_here or self.presents_remotely:
            # A trial that is presented but never analysed, such as a target to count, counts too.
            self._is_trial = {trial.name for trial in trials}.__contains__
            n_coming = sum(not trial.practice for trial in trials)
        elif replay is not None:
            self.duration_s = replay.duration_s
            chosen_markers(plan.events, (e.name for e in replay.events if e.note_kind is None))
            if (n_coming := sum(map(self.adds_trials, replay.events))) <= 0:
                raise InputError(no_trials(replay.path, replay.events, plan))
        self.n_planned = plan.max_trials or n_coming  # 0 if it is not known

    def continue_from(self, continuation: Continuation) -> None:
        """Count the trials that an interrupted run already has. Raises if it cannot go on."""
        if self.presents_remotely:
            raise InputError("A run that another computer presents cannot be resumed. Start anew.")
        continuation.check(self._info)
        self.n_before = sum(map(self.adds_trials, continuation.old.events))
        if self.n_planned and self.n_before >= self.n_planned:
            raise InputError(f"{continuation.path} is complete, with {self.n_before} trials.")
        self.duration_s += continuation.old.stamps.size / self._info.sfreq

    def adds_trials(self, event: Event) -> int:
        """By how much the event changes the count of presented trials: 1, 0 or -1."""
        if event.note_kind is None:
            return int(self._is_trial(self.plan.named(event).name))
        return -1 if event.note_kind == "practice" else 0  # a practice trial has a marker too
