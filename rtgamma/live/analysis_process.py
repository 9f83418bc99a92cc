"""The live analysis: from the EEG stream to scope, quality and estimates.

Nothing depends on this process. If it dies, a new one catches up from the recording.
"""

import os
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from devices.clock import SampleClock
from devices.source import SourceInfo
from rtgamma.core.events import Event
from rtgamma.core.montage import flat_positions
from rtgamma.core.result import Result, brief
from rtgamma.core.rig import Rig
from rtgamma.live.lsl.own_streams import EEG_STREAM, open_own
from rtgamma.live.worker import Channel, next_order
from rtgamma.online.scope import Scope
from rtgamma.pipeline.pipeline import Pipeline, quality_monitor
from rtgamma.pipeline.plan import RunPlan
from rtgamma.recording.onsets import latency_s, moved
from rtgamma.recording.xdf.reader import read_own

# Small chunks cost more in overhead than in arithmetic, so only a trial's end is polled for.
CHUNK_S = 0.125
POLL_S = 0.005
QUALITY_EVERY_S = 0.5


class _LiveRun:
    def __init__(self, pipeline: Pipeline, plan: RunPlan, rig: Rig) -> None:
        self.pipeline, self._plan = pipeline, plan
        replayed = pipeline.context.info.replayed
        self._latency_s = 0.0 if replayed else latency_s(rig, plan.protocol.paradigm.modality)
        self._known: set[tuple[float, str]] = set()
        self._caught_up_to: float | None = None
        self.n_published = -1

    def add_event(self, event: Event) -> Event:
        named = self._plan.named(event)
        if (round(event.time, 5), event.name) not in self._known:
            self.pipeline.add_event(moved(named, self._latency_s))
        return named

    def catch_up(self, path: Path, shift_s: float) -> None:
        """Take what has been recorded so far; its stamps are `shift_s` ahead of the stream's."""
        recording = read_own(path)
        events = [Event(e.time - shift_s, e.name, e.details) for e in recording.events]
        for event in events:
            self.add_event(event)
        self._known = {(round(event.time, 5), event.name) for event in events}
        for _, samples, times, breaks in recording.blocks():
            self.pipeline.push(samples, times - shift_s, breaks)
            self._caught_up_to = times[-1] - shift_s

    def push(self, samples: np.ndarray, times: np.ndarray, breaks: np.ndarray) -> list[Any]:
        if self._caught_up_to is not None:
            new = times > self._caught_up_to + 0.5 / self.pipeline.context.info.sfreq
            if not new.any():
                return []
            samples, times, breaks = samples[:, new], times[new], breaks[new]
            breaks[0], self._caught_up_to = True, None
        return self.pipeline.push(samples, times, breaks)


class LiveAnalysis:
    def __init__(self, parent: Channel, info: SourceInfo, rig: Rig) -> None:
        self._parent, self._info, self._rig = parent, info, rig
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

    def obey(self, kind: str, payload: Any) -> None:
        if kind == "begin":
            self._begin(**payload)
        elif kind == "end":
            self._run = None
        elif kind == "event":
            event = self._run.add_event(payload) if self._run else payload
            if event.note_kind is None:
                self._unshown_markers.append((event.time, event.name))

    @property
    def rest_s(self) -> float:
        """How long to let samples gather before the next look."""
        until_due = self._run.pipeline.due - self._newest if self._run else np.inf
        return float(np.clip(until_due - 0.04, POLL_S, CHUNK_S))

    def _begin(self, plan: dict[str, Any], recorded: Path | None, shift_s: float) -> None:
        run = RunPlan.from_dict(plan)
        if recorded is not None:
            self._quality = quality_monitor(self._info, self._rig.mains_hz)
        context = run.context(self._info, self._rig)
        pipeline = Pipeline(run.protocol, context, max_trials=run.max_trials, quality=self._quality)
        self._run = _LiveRun(pipeline, run, self._rig)
        if recorded is not None:
            self._run.catch_up(recorded, shift_s)
        self._publish_estimate(self._run)

    def push(self, samples: np.ndarray, stamps: np.ndarray) -> None:
        counter = None if self._counter is None else samples[self._counter]
        times, breaks = self._clock.push(stamps, counter)
        if self._run is None:
            changes = self._quality.push(samples[self._eeg], times, breaks)
        else:
            changes = self._run.push(samples, times, breaks)
            self._publish_estimate(self._run)
        for change in changes:
            self._parent.send("channel", change)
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
            self._parent.send("estimate", Result(values, result.panels))

    def _publish_scope(self, samples: np.ndarray, times: np.ndarray) -> None:
        samples, times = self._scope.thin(samples, times)
        chunk = {"labels": self._labels, "times": times, "samples": samples}
        self._parent.send("scope", {**chunk, "markers": self._unshown_markers})
        self._unshown_markers = []

    def _publish_quality(self, newest: np.ndarray) -> None:
        def readings(kind: Any) -> dict[str, float]:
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
        self._parent.send("quality", quality)


def serve(parent: Channel) -> None:
    if hasattr(os, "nice"):
        os.nice(5)  # sound and recording come first
    info, rig, source_id = next_order(parent)
    inlet = open_own(EEG_STREAM, source_id)
    analysis = LiveAnalysis(parent, info, rig)
    parent.send("ready")
    while not parent.closed.is_set():
        for kind, payload in parent.received():
            analysis.obey(kind, payload)
        values, stamps = inlet.pull()
        if stamps.size:
            analysis.push(values.T, stamps)
        time.sleep(analysis.rest_s)
