"""Several runs of one session, as one recording with gaps."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from devices.clock import SampleTimes
from rtgamma.core.errors import InputError
from rtgamma.core.events import Event
from rtgamma.pipeline.pipeline import is_user_mark
from rtgamma.recording.model import Recording, Samples

_GAP_S = 60.0  # longer than any epoch
_WORST_FIRST = ("poor", "marginal", "unknown", "good")  # verdicts on a clock


class _InSequence:
    """The parts' samples one after another, each read only when asked for."""

    def __init__(self, parts: Sequence[Samples]) -> None:
        self._parts, self._starts = parts, np.cumsum([0, *(part.shape[1] for part in parts)])
        self.shape: tuple[int, ...] = (parts[0].shape[0], int(self._starts[-1]))

    def __getitem__(self, key: tuple[slice, slice], /) -> np.ndarray:
        rows, (first, stop, _) = key[0], key[1].indices(self.shape[1])
        pieces = [
            part[rows, max(first - start, 0) : min(stop - start, part.shape[1])]
            for part, start in zip(self._parts, self._starts.tolist(), strict=False)
            if start < stop and first < start + part.shape[1]
        ]
        return np.concatenate(pieces or [self._parts[0][rows, 0:0]], axis=1)


def joined(runs: Sequence[Recording]) -> Recording:
    first = runs[0]
    if len(runs) == 1:
        return first
    if not all(run.info.continues(first.info) for run in runs):
        raise InputError("Their channels differ.")
    times: list[np.ndarray] = []
    breaks: list[np.ndarray] = []
    events: list[Event] = []
    for run in runs:
        starts = [run.clock.times[0], *(event.time for event in run.events)]
        shift_s = times[-1][-1] + _GAP_S - min(starts) if times else 0.0
        breaks.append(np.r_[bool(times), run.clock.breaks[1:]])
        times.append(run.clock.times + shift_s)
        events += _shifted(run, shift_s)
    reports = [run.clock.report for run in runs]
    worst = min(reports, key=lambda report: _WORST_FIRST.index(report.verdict))
    return replace(
        first,
        samples=_InSequence([run.samples for run in runs]),
        clock=SampleTimes(np.concatenate(times), np.concatenate(breaks), worst),
        events=sorted(events, key=lambda event: event.time),
        run=first.run | ({"max_trials": None} if first.run else {}),
        warnings=list(dict.fromkeys(text for run in runs for text in run.warnings)),
    )


def _shifted(run: Recording, shift_s: float) -> Iterator[Event]:
    end_s = run.clock.times[-1]
    for event in run.events:
        if event.note_kind != "end" and event.time < end_s + _GAP_S / 2:
            onset = {"onset": event.time + shift_s} if "onset" in event.details else {}
            yield Event(event.time + shift_s, event.name, event.details | onset)
    # Without its count of trials, which is not true of the whole.
    ends = [event.time for event in run.events if event.note_kind == "end"]
    yield Event.note(max(ends, default=end_s) + shift_s, "end")
    for label in dict.fromkeys(e.details["label"] for e in run.events if is_user_mark(e)):
        # A channel that was marked as bad in this run may have been mended before the next.
        yield Event.note(end_s + _GAP_S / 2 + shift_s, "channel", label=label, bad=False, by="user")
