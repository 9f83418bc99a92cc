"""The one path from samples and markers to an estimate, live and from a file."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from devices.source import SourceInfo
from rtgamma.core.events import BAD_SPAN, FILE_NOTE, MARKED_BAD, DoubledMarkers, Event
from rtgamma.core.panels import in_reading_order
from rtgamma.core.result import Result, counted
from rtgamma.online.epocher import Epocher, Missed
from rtgamma.online.epochs import Epoch
from rtgamma.online.quality import Change, QualityMonitor
from rtgamma.pipeline import caveats
from rtgamma.pipeline.bad_spans import BadSpans
from rtgamma.pipeline.closed_loop import CLICKS_NOTE, Feedback, noted_clicks
from rtgamma.pipeline.key_presses import SAME_TRIAL_S, KeyPresses
from rtgamma.pipeline.key_summary import key_summary
from rtgamma.pipeline.rereference import Rereferencer
from rtgamma.pipeline.trial_list import JudgedTrial
from rtgamma.protocols.base import Context, RejectsChannels, Summary
from rtgamma.protocols.catalog import Protocol
from rtgamma.recording.onsets import TRIAL_NOTES


def quality_monitor(info: SourceInfo, mains_hz: float | None) -> QualityMonitor:
    labels = [info.labels[row] for row in info.indices("eeg")]
    return QualityMonitor(labels, info.sfreq, info.electrodes, info.full_scale_uv, mains_hz)


def is_user_mark(event: Event) -> bool:
    """Whether the event is the experimenter's marking of a channel.

    The monitor's own notes only tell what it did; it judges afresh in each analysis.
    """
    is_mark = event.note_kind == "channel" and {"label", "bad"} <= event.details.keys()
    return is_mark and event.details.get("by") != "monitor"


class Pipeline:
    """Cuts trials out of samples and markers, and feeds them to a paradigm's analysis.

    How the samples are chunked, and whether markers come early or late, changes nothing.
    """

    def __init__(
        self,
        protocol: Protocol,
        context: Context,
        *,
        max_trials: int | None = None,
        quality: QualityMonitor | None = None,
        keep_epochs: bool = False,
    ) -> None:
        self.protocol, self.context = protocol, context
        self.analysis = protocol.paradigm.analysis(protocol.settings, context)
        self.key_presses = KeyPresses(protocol.settings.key_task, self.analysis.wants)
        self.quality = quality or quality_monitor(context.recorded, context.mains_hz)
        self.n_kept = 0
        self.rejections: Counter[str] = Counter()
        self.trials: list[JudgedTrial] = []
        self.epochs: list[Epoch] = []  # the kept ones, with `keep_epochs`
        self.feedback = Feedback()  # as of the last `result`
        self._keep_epochs, self._max_trials = keep_epochs, max_trials
        self._eeg = context.recorded.indices("eeg")
        spec = self.analysis.spec
        self._rereferencer = Rereferencer(context.info, context.reference, spec.picks)
        if (highpass_hz := protocol.settings.highpass_hz) is not None:
            spec = replace(spec, highpass_hz=highpass_hz or None)
        self._spec = replace(spec, picks=self._rereferencer.rows)
        self._epocher = Epocher(self._spec, context.info.sfreq)
        self._doubled = DoubledMarkers(spec.tmax - spec.tmin)
        self._counts: list[dict[str, Any]] = []
        self._trial_notes: list[Event] = []
        self._user_marks: list[Event] = []
        self._bad_spans = BadSpans(self._spec, context.info.sfreq)

    @property
    def n_seen(self) -> int:
        return self.n_kept + self.rejections.total()

    @property
    def is_full(self) -> bool:
        return self._max_trials is not None and self.n_seen >= self._max_trials

    @property
    def due(self) -> float:
        return self._epocher.due

    def wants(self, name: str) -> bool:
        """Whether markers of this name are analysed, or at least answered by key."""
        return self.analysis.wants(name) or self.key_presses.wants(name)

    def add_event(self, event: Event) -> None:
        self.key_presses.add(event)
        kind = event.note_kind
        if kind is None and self.analysis.wants(event.name):
            self._epocher.expect(event.time, event.name)
        elif kind in TRIAL_NOTES:
            self._trial_notes.append(event)
        elif kind == BAD_SPAN:
            self._bad_spans.add(event)
        elif kind == "count":
            self._counts.append(event.details)
        elif is_user_mark(event):
            self._user_marks.append(event)
        elif kind == "presentation" and not self.n_seen:
            # The screen's rate and the stage's timing are known only once it is open.
            self.revise(
                refresh_hz=event.details.get("refresh_hz") or self.context.refresh_hz,
                timing=replace(self.context.timing, stage=event.details.get("timing")),
            )

    def revise(self, **known: Any) -> None:
        """Change fields of the context, before the first trial."""
        if (context := replace(self.context, **known)) != self.context:
            self.context = context
            self.analysis = self.protocol.paradigm.analysis(self.protocol.settings, context)

    def push(self, samples: np.ndarray, times: np.ndarray, breaks: np.ndarray) -> list[Change]:
        """Take raw (n_channels, n) samples; return the changes in channel quality."""
        changes = []
        for start in range(0, len(times), self.quality.max_chunk):
            span = slice(start, start + self.quality.max_chunk)
            changes += self.quality.push(samples[self._eeg, span], times[span], breaks[span])
            self.cut_trials(samples[:, span], times[span], breaks[span])
        return changes

    def cut_trials(self, samples: np.ndarray, times: np.ndarray, breaks: np.ndarray) -> None:
        """The second half of `push`, for samples that `quality` has seen."""
        if self.context.reference.restored:
            samples = np.pad(samples, ((0, 1), (0, 0)))
        for start in range(0, len(times), self._epocher.max_chunk):
            span = slice(start, start + self._epocher.max_chunk)
            self._epocher.push(samples[:, span], times[span], breaks[span])
            for cut in self.key_presses.once_answered(self._epocher.ready(), times[span][-1]):
                self._take(cut)

    def finish(self) -> None:
        """No more samples will come."""
        last = [*self._epocher.ready(), *self._epocher.left_over()]
        for cut in self.key_presses.once_answered(last, None):
            self._take(cut)

    def _take(self, cut: Epoch | Missed) -> None:
        if self._doubled.is_double(cut.name, cut.onset):
            return
        notes = [note for note in self._trial_notes if abs(note.time - cut.onset) < SAME_TRIAL_S]
        self._trial_notes = [n for n in self._trial_notes if n.time > cut.onset - SAME_TRIAL_S]
        if self.is_full or any(note.note_kind == "practice" for note in notes):
            return
        by_kind = {note.note_kind: note for note in reversed(notes)}
        reason = self._reason_to_reject(cut, by_kind)
        file = by_kind[FILE_NOTE].details.get("file") if FILE_NOTE in by_kind else None
        self.trials.append(JudgedTrial(cut.onset, cut.name, reason, file))
        if reason is None:
            self.n_kept += 1
        else:
            self.rejections[reason] += 1

    def _reason_to_reject(self, cut: Epoch | Missed, notes: dict[str | None, Event]) -> str | None:
        """None once the trial has gone into the analysis. `notes` are its own, by kind."""
        if spoiled := notes.get("bad_trial"):
            return str(spoiled.details.get("reason", "marked bad"))
        if reason := self.key_presses.reason_to_reject(cut.onset):
            return reason
        if isinstance(cut, Missed):
            return cut.reason
        if self._bad_spans.spoil(cut.onset):
            return MARKED_BAD
        clicks_s = noted_clicks(notes[CLICKS_NOTE]) if CLICKS_NOTE in notes else None
        good = cut.good & ~self._bad_picks(cut.onset)
        cut = replace(self._bad_spans.left_out_of(cut), good=good, clicks_s=clicks_s)
        if isinstance(epoch := self._rereferencer.apply(cut), str):
            return epoch
        if reason := self.analysis.add(epoch):
            return reason
        if self._keep_epochs:
            if isinstance(self.analysis, RejectsChannels):
                epoch = replace(epoch, rejected_channels=self.analysis.rejected_channels)
            self.epochs.append(epoch)
        return None

    def _bad_picks(self, onset: float) -> np.ndarray:
        spec, labels = self._spec, self.context.info.labels
        bad = np.zeros(len(labels), bool)
        bad[self._eeg] = self.quality.bad_during(onset + spec.tmin, onset + spec.tmax)
        marked = self.marked_bad(onset + spec.tmax)
        return np.array([bad[row] or labels[row] in marked for row in spec.picks], bool)

    def marked_bad(self, time: float = np.inf) -> set[str]:
        """The channels that the user had marked as bad at `time`."""
        marks = {m.details["label"]: m.details["bad"] for m in self._user_marks if m.time <= time}
        return {label for label, bad in marks.items() if bad}

    def result(self, final: bool, further: Sequence[Summary] = ()) -> Result:
        """Summarise the trials so far, together with any `further` analyses of them."""
        summary = self.analysis.summary(final).joined(*further)
        self.feedback = Feedback(summary.finished, summary.next_clicks_s)
        summary = summary.joined(
            key_summary(self.key_presses.task, self.key_presses.answers(self._max_trials), final),
            caveats.on_stand_ins(summary.departures),
            caveats.on_rejections(self.rejections, self.n_seen, counted(summary.values)),
            caveats.on_counts(self._counts),
        )
        before = [
            caveats.on_reference(self.context, self._rereferencer.left_out, self.n_seen),
            caveats.on_filter(self._spec),
            caveats.on_doubled_markers(self._doubled.n_found),
            caveats.on_mirrored_baselines(self._bad_spans.n_mirrored),
        ]
        methods = [text for each in (*before, summary) for text in each.methods]
        summary = replace(summary.joined(*before), methods=methods)
        return Result(self._values(summary, final), in_reading_order(summary.panels))

    @cached_property
    def _protocol_departures(self) -> list[str]:
        return self.protocol.departures()

    def _values(self, summary: Summary, final: bool) -> dict[str, Any]:
        info, n_rejected = self.context.info, self.rejections.total()
        return {
            "protocol": self.protocol.name,
            "simulated": info.simulated,
            "replayed": info.replayed,
            "final": final,
            "finished": summary.finished,
            "headline": summary.headline,
            "caveats": list(summary.caveats),
            "sentences": list(summary.sentences),
            "n_trials": self.n_kept,
            "n_rejected": n_rejected,
            "rejections": dict(self.rejections),
            "warnings": [*info.warnings, *summary.warnings],
            "departures": [*self._protocol_departures, *summary.departures],
            **({"methods": " ".join(summary.methods)} if final else {}),
            **summary.values,
        }
