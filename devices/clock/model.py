"""The sample clock's results: times, breaks, and a report with its verdict."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from devices.clock.limits import CLOSEST_SPACING_PERIODS

Verdict = Literal["good", "marginal", "poor", "unknown"]

# Derived: jitter of these SDs leaves 93% and 64% of the phase locking at 60 Hz.
GOOD_MS = 1.0
MARGINAL_MS = 2.5
# Earliest arrivals that scatter this much show a link that is never idle. Measured: 0.4 to 0.8 ms
# on real links, one of them congested for a fifth of the time.
MARGINAL_SCATTER_MS = 2.0
POOR_SCATTER_MS = 4.0
# Markers of several programs come out of order without any reset, but not by more than this.
_MARKER_DISORDER_S = 1


@dataclass(frozen=True)
class ClockReport:
    nominal_hz: float
    true_hz: float
    uncertainty_ms: float | None = None  # SD of the error of the times, a constant delay aside
    verdict: Verdict = "unknown"
    lost_samples: int = 0
    n_gaps: int = 0
    n_resets: int = 0
    raw_jitter_ms: float | None = None  # SD of the stamps around the times
    used_counter: bool = False
    reason: str = ""  # why the verdict is not "good", if the link is not the cause

    @property
    def sentence(self) -> str:
        if self.uncertainty_ms is None:
            text = f"The sample clock was not measured; {self.nominal_hz:g} Hz is assumed."
            return f"{text} {self.reason}".strip()
        text = (
            f"The sample clock is {self.verdict}: {self.true_hz:.3f} Hz (nominal "
            f"{self.nominal_hz:g}), times within {self.uncertainty_ms:.2f} ms (SD)."
        )
        if self.n_gaps:
            text += f" Samples lost: {self.lost_samples}, in {self.n_gaps} gap(s)."
        if self.n_resets:
            text += f" The clock or the device restarted {self.n_resets} time(s)."
        if self.reason:
            text += f" {self.reason}"
        elif self.verdict == "poor":
            text += " The link is congested: move the receiver closer, or use a cable."
        return text


def judge(uncertainty_ms: float, scatter_ms: float = 0.0) -> Verdict:
    """Grade timing by its SD and, for a link, by the scatter of its earliest arrivals."""
    if uncertainty_ms > MARGINAL_MS or scatter_ms > POOR_SCATTER_MS:
        return "poor"
    if uncertainty_ms > GOOD_MS or scatter_ms > MARGINAL_SCATTER_MS:
        return "marginal"
    return "good"


@dataclass(frozen=True)
class SampleTimes:
    times: np.ndarray  # (n,) seconds, strictly increasing
    breaks: np.ndarray  # (n,) bool, True at the first sample after a gap or reset
    report: ClockReport
    # Where the stamps stepped back: (first sample, seconds added to the stamps from there on).
    shifts: tuple[tuple[int, float], ...] = ()

    def place(self, stamps: np.ndarray) -> np.ndarray:
        """Put markers, stamped by the same clock as the samples, on the axis of `times`.

        `stamps` (n_markers,) must be in the order of recording: after a step back the same stamp
        occurs twice, and only the order tells which is meant.
        """
        placed = np.array(stamps, dtype=float)
        if not self.shifts:
            return placed
        starts = np.array([0, *(start for start, _ in self.shifts)])
        added = np.array([0.0, *(seconds for _, seconds in self.shifts)])
        first = self.times[starts] - added
        last = self.times[np.r_[starts[1:], self.times.size] - 1] - added
        part, previous = 0, -np.inf
        for index, stamp in enumerate(placed.tolist()):
            distance = np.maximum(0, np.maximum(first - stamp, stamp - last))[part:]
            if distance.size > 1:
                disorder_s = min(_MARKER_DISORDER_S, (added[part + 1] - added[part]) / 2)
                if stamp < previous - disorder_s:
                    distance[0] = np.inf
            part += int(np.argmin(distance))
            placed[index], previous = stamp + added[part], stamp
        return placed


def regular_sample_times(n: int, sfreq: float) -> SampleTimes:
    """Space `n` samples evenly, for a file with no stamps and so an unknown clock."""
    return SampleTimes(np.arange(n) / sfreq, np.zeros(n, bool), ClockReport(sfreq, sfreq))


def keep_increasing(times: np.ndarray, previous: float, period: float) -> None:
    """Where `times` (n,) step back, or before `previous`, crowd them until they have caught up."""
    ramp = np.arange(1, len(times) + 1) * (period * CLOSEST_SPACING_PERIODS)
    least = np.maximum.accumulate(np.maximum(times - ramp, previous))
    np.copyto(times, least + ramp, where=least > times - ramp)
