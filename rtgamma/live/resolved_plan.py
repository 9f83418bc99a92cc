"""A plan resolved against the device and the source of its markers."""

import math
from collections.abc import Callable
from dataclasses import replace

from devices.lsl_markers import MarkerInlet
from devices.source import SourceInfo
from devices.spec import DeviceSpec
from devices.trigger_codes import parse_mask
from rtgamma.core.errors import InputError
from rtgamma.core.events import Event
from rtgamma.core.rig import Rig
from rtgamma.live.continuation import Continuation
from rtgamma.live.lsl.every_marker import EveryMarker
from rtgamma.live.lsl.own_streams import device_markers
from rtgamma.live.sources import ReplayContents
from rtgamma.pipeline.markers import no_trials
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
        self.only_records = plan.protocol.paradigm.modality == "none"
        self.presents_here = plan.presents_here(device)
        self._device = DeviceSpec.parse(device)
        self.inlet = None
        if plan.markers:
            self.inlet = MarkerInlet(
                plan.markers, timeout_s=FIND_MARKERS_S, trigger_mask=self._trigger_mask
            )
        # Only `rtgamma present` describes its marker stream.
        self.presents_remotely = bool(self.inlet and self.inlet.description)
        if self.only_records:
            self.presents_remotely, plan = False, replace(plan, max_trials=None)
        elif self.inlet is not None:
            plan = plan.as_presented(self.inlet.description)
        elif replay is not None:
            plan = plan.as_replayed(replay.run)
        elif self.presents_here:
            plan = plan.seeded()
        analysis = plan.analysis_for(info, rig)
        self.spec, self._most_trials = analysis.spec, plan.max_trials
        # The run counts blocks, but the analysis would take the limit for one of segments.
        self.plan = replace(plan, max_trials=None) if self.spec.blocks else plan
        self._info = info
        self._is_trial: Callable[[str], bool] = analysis.wants

        trials, self.duration_s = plan.trials(), plan.duration_s()
        self.n_before = self._n_samples_before = n_coming = 0
        self.unmarked = self.only_records  # all the EEG is one block
        self._most_s = math.inf
        if self.only_records:
            self.duration_s = plan.protocol.settings.duration_s or 0.0  # 0 if it is not known
            self._most_s = self.duration_s or math.inf
        elif self.presents_here or self.presents_remotely:
            # A trial that is presented but never analysed, such as a target to count, counts too.
            self._is_trial = {trial.name for trial in trials}.__contains__
            n_coming = sum(not trial.practice for trial in trials)
        elif replay is not None:
            self.duration_s = replay.duration_s
            chosen_markers(plan.events, (e.name for e in replay.events if e.note_kind is None))
            if (n_coming := sum(map(self.adds_trials, replay.events))) <= 0:
                if plan.events or not self.spec.blocks:
                    raise InputError(no_trials(replay.path, replay.events, plan))
                self.unmarked = True
        self.n_planned = plan.max_trials or n_coming  # 0 if it is not known

    @property
    def is_open_ended(self) -> bool:
        """Whether a stop is its proper end."""
        return self.only_records and self._most_s == math.inf

    @property
    def _trigger_mask(self) -> int | None:
        return parse_mask(self._device.options.get("trigger_mask"))

    def other_markers(self, tell: Callable[[str], None]) -> EveryMarker | None:
        """All that is on LSL, if the run only records and was not told whose markers to keep."""
        if not self.only_records or self.inlet or self._device.kind == "replay":
            return None
        through_device = [self._device.options.get("markers", "")]
        if self._info.indices("trigger"):  # whose pulses `rtgamma stream` sends as markers too
            through_device.append(device_markers(self._device.name))
        return EveryMarker(through_device, self._trigger_mask, tell)

    def is_complete(self, n_presented: int, since_onset_s: float, n_samples: int) -> bool:
        """Whether a run that does not present has all that it was asked for."""
        if (self._n_samples_before + n_samples) / self._info.sfreq >= self._most_s:
            return True
        is_in_block = self.spec.blocks and since_onset_s < self.spec.blocks.duration_s
        return n_presented >= (self._most_trials or math.inf) and not is_in_block

    def continue_from(self, continuation: Continuation) -> None:
        """Count the trials that an interrupted run already has. Raises if it cannot go on."""
        if self.presents_remotely:
            raise InputError("A run that another computer presents cannot be resumed. Start anew.")
        continuation.check(self._info)
        self.n_before = sum(map(self.adds_trials, continuation.old.events))
        if self.n_planned and self.n_before >= self.n_planned:
            raise InputError(f"{continuation.path} is complete, with {self.n_before} trials.")
        self._n_samples_before = continuation.old.stamps.size
        if (before_s := self._n_samples_before / self._info.sfreq) >= self._most_s:
            raise InputError(f"{continuation.path} is complete, with {before_s:.0f} s.")
        self.duration_s += before_s

    def adds_trials(self, event: Event) -> int:
        """By how much the event changes the count of presented trials: 1, 0 or -1."""
        if event.note_kind is None:
            return int(self._is_trial(self.plan.named(event).name))
        return -1 if event.note_kind == "practice" else 0  # a practice trial has a marker too
