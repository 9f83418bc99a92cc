"""The live analysis: from the EEG stream to scope, quality and estimates.

Nothing depends on this process. If it dies, a new one catches up from the recording.
"""

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import assert_never

import numpy as np

from devices.clock import SampleClock
from devices.clock.lag import LAG_NOTE
from devices.source import ChannelKind, SourceInfo
from rtgamma.analysis.mains import MAINS_HZ
from rtgamma.core.errors import InputError
from rtgamma.core.events import Event
from rtgamma.core.montage import flat_positions
from rtgamma.core.result import Result, brief
from rtgamma.core.rig import Rig
from rtgamma.live.lsl.own_streams import EEG_STREAM, open_own
from rtgamma.live.messages import (
    AddEvent,
    AnalysisOrder,
    AnalysisReport,
    AnalysisSetup,
    BeginRun,
    ChannelChanged,
    EndRun,
    EstimatesStopped,
    ForgetParticipant,
    NewEstimate,
    QualitySnapshot,
    Ready,
    ScopeChunk,
)
from rtgamma.live.worker import MessagePipe, await_setup
from rtgamma.online.quality import Change
from rtgamma.online.scope import Scope
from rtgamma.online.segments import Segmenter
from rtgamma.pipeline.pipeline import Pipeline, quality_monitor
from rtgamma.pipeline.plan import RunPlan
from rtgamma.recording.event_names import chosen_markers
from rtgamma.recording.onsets import latency_s, moved
from rtgamma.recording.xdf.reader import read_own

# Small chunks cost more in overhead than in arithmetic, so only a trial's end is polled for.
CHUNK_S = 0.125
POLL_S = 0.005
POLL_AHEAD_S = 0.04  # before a trial's end; samples come in blocks, so it may be here that early
QUALITY_EVERY_S = 0.5
NICENESS = 5  # sound and recording come first
_TIME_DIGITS = 5  # a marker's time agrees this far between the stream and the recording


class _LiveRun:
    """Feeds one run's pipeline, taking no sample or marker twice after catching up."""

    def __init__(self, pipeline: Pipeline, plan: RunPlan, rig: Rig, unmarked: bool) -> None:
        self.pipeline, self._plan = pipeline, plan
        spec, sfreq = pipeline.analysis.spec, pipeline.context.info.sfreq
        self._segmenter = Segmenter(spec, sfreq, unmarked) if spec.blocks else None
        replayed = pipeline.context.info.replayed
        self._latency_s = 0.0 if replayed else latency_s(rig, plan.protocol.paradigm.modality)
        self._known: set[tuple[float, str]] = set()
        self._caught_up_to: float | None = None
        self.n_published = -1
        self.ambiguity: list[str] = []  # the run goes on, since its recording can be read anew
        self._markers: set[str] = set()

    def add_event(self, event: Event) -> Event:
        named = self._plan.named(event)
        if named is not event and event.name not in self._markers and not self.ambiguity:
            self._markers.add(event.name)
            try:
                chosen_markers(self._plan.events, self._markers)
            except InputError as error:
                self.ambiguity = [f"These results mix several kinds of marker. {error}"]
        if (round(event.time, _TIME_DIGITS), event.name) not in self._known:
            self._take(moved(named, self._latency_s))
        return named

    def _take(self, event: Event) -> None:
        if self._segmenter and (event.note_kind or self.pipeline.analysis.wants(event.name)):
            self._segmenter.add(event)
        if event.note_kind or not self._segmenter:
            self.pipeline.add_event(event)

    def _push(self, samples: np.ndarray, times: np.ndarray, breaks: np.ndarray) -> list[Change]:
        for marker in self._segmenter.push(times) if self._segmenter else ():
            self.pipeline.add_event(marker)
        return self.pipeline.push(samples, times, breaks)

    def catch_up(self, path: Path, shift_s: float) -> None:
        """Take what has been recorded so far; its stamps are `shift_s` ahead of the stream's."""
        recording = read_own(path)
        events = [Event(e.time - shift_s, e.name, e.details) for e in recording.events]
        for event in events:
            self.add_event(event)
        self._known = {(round(event.time, _TIME_DIGITS), event.name) for event in events}
        for _, samples, times, breaks in recording.blocks():
            self._push(samples, times - shift_s, breaks)
            self._caught_up_to = times[-1] - shift_s

    def push(self, samples: np.ndarray, times: np.ndarray, breaks: np.ndarray) -> list[Change]:
        if self._caught_up_to is not None:
            new = times > self._caught_up_to + 0.5 / self.pipeline.context.info.sfreq
            if not new.any():
                return []
            samples, times, breaks = samples[:, new], times[new], breaks[new]
            breaks[0], self._caught_up_to = True, None
        return self._push(samples, times, breaks)


class LiveAnalysis:
    """Turns the EEG stream into reports: scope and quality always, and estimates during a run."""

    def __init__(
        self, report: Callable[[AnalysisReport], None], info: SourceInfo, rig: Rig
    ) -> None:
        self._report, self._info, self._rig = report, info, rig
        self._eeg = info.indices("eeg")
        self._counter = next(iter(info.indices("counter")), None)
        self._labels = [info.labels[row] for row in self._eeg]
        self._positions = flat_positions(self._labels)
        self._clock = SampleClock(info)
        self._quality = quality_monitor(info, rig.mains_hz)
        self._scope = Scope(info.sfreq, len(self._eeg))
        self._run: _LiveRun | None = None
        self._unshown_markers: list[tuple[float, str]] = []
        self._quality_at = 0.0
        self._newest = -np.inf

    def obey(self, order: AnalysisOrder) -> None:
        match order:
            case BeginRun():
                with self._stopping_at_a_mistake():
                    self._begin(order)
            case ForgetParticipant():
                self._clock = SampleClock(self._info)
                self._quality = quality_monitor(self._info, self._rig.mains_hz)
            case EndRun():
                self._run = None
            case AddEvent(event) if event.note_kind == LAG_NOTE:
                self._clock.add_lag(event.details["lag_s"])
            case AddEvent(event):
                named = event
                with self._stopping_at_a_mistake():
                    named = self._run.add_event(event) if self._run else event
                if named.note_kind is None:
                    self._unshown_markers.append((named.time, named.name))
            case _:
                assert_never(order)

    @property
    def rest_s(self) -> float:
        """How long to let samples gather before the next look."""
        until_due = self._run.pipeline.due - self._newest if self._run else np.inf
        return float(np.clip(until_due - POLL_AHEAD_S, POLL_S, CHUNK_S))

    @contextlib.contextmanager
    def _stopping_at_a_mistake(self) -> Iterator[None]:
        """End the estimates if a lab's own paradigm fails. The scope and the quality go on."""
        try:
            yield
        except InputError as error:
            self._run = None
            self._report(EstimatesStopped(str(error)))

    def _begin(self, order: BeginRun) -> None:
        run, recorded = RunPlan.from_dict(order.plan), order.recorded
        if recorded is not None:
            self._quality = quality_monitor(self._info, self._rig.mains_hz)
        context = run.context(self._info, self._rig)
        pipeline = Pipeline(run.protocol, context, max_trials=run.max_trials, quality=self._quality)
        self._run = _LiveRun(pipeline, run, self._rig, order.unmarked)
        if recorded is not None:
            self._run.catch_up(recorded, order.shift_s)
        self._publish_estimate(self._run)

    def push(self, samples: np.ndarray, stamps: np.ndarray) -> None:
        counter = None if self._counter is None else samples[self._counter]
        times, breaks = self._clock.push(stamps, counter)
        changes = []
        if self._run is None:
            changes = self._quality.push(samples[self._eeg], times, breaks)
        else:
            with self._stopping_at_a_mistake():
                changes = self._run.push(samples, times, breaks)
                self._publish_estimate(self._run)
        for change in changes:
            self._report(ChannelChanged(change))
        self._newest = times[-1]
        self._publish_scope(samples[self._eeg], times)
        if (now := time.monotonic()) >= self._quality_at:
            self._quality_at = now + QUALITY_EVERY_S
            self._publish_quality(samples[:, -1])

    def _publish_estimate(self, run: _LiveRun) -> None:
        if run.n_published != run.pipeline.n_seen:
            run.n_published = run.pipeline.n_seen
            result = run.pipeline.result(final=False)
            values = {**brief(result.values), "computed_at": time.time()}
            values["warnings"] = run.ambiguity + result.values["warnings"]
            self._report(NewEstimate(Result(values, result.panels), run.pipeline.feedback))

    def _publish_scope(self, samples: np.ndarray, times: np.ndarray) -> None:
        samples, times = self._scope.decimate(samples, times)
        mains_hz = (hz,) if (hz := self._quality.mains_hz) else MAINS_HZ
        markers, self._unshown_markers = self._unshown_markers, []
        self._report(ScopeChunk(self._labels, times, samples, self._scope.sfreq, mains_hz, markers))

    def _publish_quality(self, newest: np.ndarray) -> None:
        def readings(kind: ChannelKind) -> dict[str, float]:
            rows = [row for row in self._info.indices(kind) if newest[row] > 0]
            return {self._info.labels[row]: float(newest[row]) for row in rows}

        impedances = readings("impedance").items()
        quality = {
            **self._quality.snapshot(),
            "positions": self._positions,
            "timing": asdict(self._clock.report),
            "battery_percent": next(iter(readings("battery").values()), None),
            "impedance_kohm": {name.removesuffix(" impedance"): kohm for name, kohm in impedances},
        }
        self._report(QualitySnapshot(quality))


def serve(parent: MessagePipe[AnalysisOrder, AnalysisReport]) -> None:
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    setup = await_setup(parent, AnalysisSetup)
    inlet = open_own(EEG_STREAM, setup.source_id)
    analysis = LiveAnalysis(parent.send, setup.info, setup.rig)
    parent.send(Ready())
    while not parent.closed.is_set():
        for order in parent.received():
            analysis.obey(order)
        values, stamps = inlet.pull()
        if stamps.size:
            analysis.push(values.T, stamps)
        time.sleep(analysis.rest_s)
