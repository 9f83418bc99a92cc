"""What a run can expect of its markers, whoever sends them."""

import secrets
from collections.abc import Callable
from dataclasses import replace

from devices.lsl_markers import MarkerInlet
from devices.source import SourceInfo
from devices.spec import DeviceSpec
from rtgamma.core.errors import InputError
from rtgamma.core.events import Event
from rtgamma.core.rig import Rig
from rtgamma.live.continuation import Continuation
from rtgamma.live.sources import read_replay
from rtgamma.pipeline.offline import no_trials
from rtgamma.pipeline.plan import RunPlan
from stimuli.schedule import Trial

FIND_MARKERS_S = 60.0


class Outlook:
    """Settles the plan, and raises if the device or the markers cannot serve it."""

    def __init__(self, plan: RunPlan, device: str, info: SourceInfo, rig: Rig) -> None:
        self.presents = plan.presents_here(device)
        self.inlet = MarkerInlet(plan.markers, timeout_s=FIND_MARKERS_S) if plan.markers else None
        self.steers = bool(self.inlet and self.inlet.description)  # `rtgamma present` sends them
        spec = DeviceSpec.parse(device)
        replayed = read_replay(spec)[0] if spec.kind == "replay" else None
        if self.inlet is not None:
            plan = plan.as_presented(self.inlet.description)
        elif replayed is not None:
            plan = plan.as_replayed(replayed.run)
        elif self.presents and plan.seed is None:
            plan = replace(plan, seed=secrets.randbelow(1 << 31))
        self.plan, self._info, protocol = plan, info, plan.protocol
        analysis = protocol.paradigm.analysis(protocol.settings, plan.context(info, rig))
        self.spec = analysis.spec
        self._is_trial: Callable[[str], bool] = analysis.wants

        trials = [step for step in protocol.steps(plan.seed or 0) if isinstance(step, Trial)]
        self.duration_s = sum(trial.stimulus.duration_s + trial.gap_s for trial in trials)
        self.n_before = n_coming = 0
        if self.presents or self.steers:
            # A trial that is presented but never analysed, such as a target to count, counts too.
            self._is_trial = {trial.name for trial in trials}.__contains__
            n_coming = sum(not trial.practice for trial in trials)
        elif replayed is not None:
            self.duration_s = replayed.samples.shape[1] / info.sfreq
            if (n_coming := sum(map(self.adds_trials, replayed.events))) <= 0:
                raise InputError(no_trials(replayed, plan))
        self.n_planned = plan.max_trials or n_coming  # 0 if it is not known

    def take_over(self, continuation: Continuation) -> None:
        if self.steers:
            raise InputError("A run that another computer presents cannot be resumed. Start anew.")
        continuation.check(self._info)
        self.n_before = sum(map(self.adds_trials, continuation.old.events))
        if self.n_planned and self.n_before >= self.n_planned:
            raise InputError(f"{continuation.path} is complete, with {self.n_before} trials.")
        self.duration_s += continuation.old.stamps.size / self._info.sfreq

    def adds_trials(self, event: Event) -> int:
        if event.note_kind is None:
            return int(self._is_trial(self.plan.named(event).name))
        return -1 if event.note_kind == "practice" else 0  # a practice trial has a marker too
