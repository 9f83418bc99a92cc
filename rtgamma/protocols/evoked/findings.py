"""The averages and peaks so far, and their JSON."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rtgamma.analysis.peaks import AverageWave, Peak
from rtgamma.analysis.stats.p_values import p_rounded
from rtgamma.protocols.claims import PEAKS_SHARE, RESULT_ALPHA, corrected_p, why_inconclusive
from rtgamma.protocols.evoked.layout import Layout

LARGEST = ("largest_positive", "largest_negative")
_RESULT_OVER_PEAK_ALPHA = 5  # as by default, so that a stricter peak_alpha holds for the text too


def result_level(peak_alpha: float) -> float:
    return min(RESULT_ALPHA, _RESULT_OVER_PEAK_ALPHA * peak_alpha)


@dataclass(frozen=True)
class Condition:
    n_trials: int
    erp: np.ndarray  # (n_channels, n_times) µV, NaN for a channel without trials
    smooth: AverageWave
    peaks: dict[str, list[Peak]]  # by name, then by channel
    doubt: str | None = None  # why its missing peaks prove nothing, as a clause to follow "since"


@dataclass(frozen=True)
class Findings:
    """The averages and peaks so far, as each measure's summary gets them."""

    layout: Layout
    conditions: dict[str, Condition]  # those with trials; the first is the headline's
    alpha: float  # for one channel's own values
    mains_hz: float | None

    @property
    def level(self) -> float:
        """What a corrected p must stay under, for the text or a figure to claim a finding."""
        return result_level(self.alpha)

    def corrected(self, p: float) -> float:
        """A peak's p, corrected over every peak of every condition."""
        n_tests = sum(len(condition.peaks) for condition in self.conditions.values())
        return corrected_p(p, n_tests, PEAKS_SHARE)

    def stands(self, p: float) -> bool:
        return self.corrected(p) < self.level

    def best(self, condition: str, peak: str) -> tuple[int, Peak]:
        """The focus channel with the largest such peak; the p-value allows for the choice."""
        rows, peaks = self.layout.focus, self.conditions[condition].peaks[peak]
        if present := [row for row in rows if self.stands(peaks[row].p_value * len(rows))]:
            row = max(present, key=lambda row: abs(peaks[row].amplitude_uv))
        else:
            row = min(rows, key=lambda row: peaks[row].p_value)
        return row, replace(peaks[row], p_value=min(1.0, peaks[row].p_value * len(rows)))

    def claimed(self, condition: str, peak: str) -> tuple[int, Peak] | None:
        """`best`, if the result claims it. Text, tables and figures all go by this."""
        found = self.best(condition, peak)
        return found if self.stands(found[1].p_value) else None

    def largest(self, condition: str) -> tuple[int, Peak] | None:
        """The largest deflection of either sign at any time, if one stands out."""
        clear = [found for name in LARGEST if (found := self.claimed(condition, name))]
        return max(clear, key=lambda pair: abs(pair[1].amplitude_uv), default=None)

    def why_inconclusive(
        self, condition: str, sites: Sequence[str], *, needs_timing: bool = True
    ) -> str | None:
        """Why what the focus channels do not show may not be denied; None if it may."""
        layout, counts = self.layout, self.conditions[condition].smooth.n_trials
        n_trials = {layout.labels[row]: int(counts[row]) for row in layout.focus}
        why = why_inconclusive(layout.context, n_trials, sites, needs_timing=needs_timing)
        return why or self.conditions[condition].doubt

    def lead_channel(self) -> int:
        """Which of `layout.mapped` to show: the largest response, or else a first with data."""
        rows = self.layout.mapped
        for condition in self.conditions.values():
            peaks = [(row, condition.peaks[name][row]) for name in LARGEST for row in rows]
            if clear := [pair for pair in peaks if pair[1].p_value * len(peaks) < self.alpha]:
                return max(clear, key=lambda pair: abs(pair[1].amplitude_uv))[0]
        counts = np.sum([each.smooth.n_trials for each in self.conditions.values()], axis=0)
        return next(row for row in rows if 2 * counts[row] >= counts[rows].max())


def rounded(values: np.ndarray, decimals: int) -> np.ndarray:
    """Round in double precision, in which the rounded numbers also print short."""
    return np.round(np.asarray(values, float), decimals)


def peak_values(peak: Peak, present: bool) -> dict[str, Any]:
    latency_ms, amplitude_uv = round(1000 * peak.latency_s, 1), round(peak.amplitude_uv, 3)
    return {
        "present": present,
        "p_value": p_rounded(peak.p_value),
        "latency_ms": latency_ms if present else None,
        "amplitude_uv": amplitude_uv if present else None,
        "best_latency_ms": latency_ms,
        "best_amplitude_uv": amplitude_uv,
    }


def condition_values(name: str, findings: Findings) -> dict[str, Any]:
    condition, labels, alpha = findings.conditions[name], findings.layout.labels, findings.alpha
    peaks = {}
    for peak_name in condition.peaks:
        row, peak = findings.best(name, peak_name)
        present = findings.stands(peak.p_value)
        peaks[peak_name] = {
            "channel": labels[row] if present else None,
            **peak_values(peak, present),
            "p_corrected": p_rounded(findings.corrected(peak.p_value)),
        }
    channels = {
        label: {
            "n_trials": int(condition.smooth.n_trials[row]),
            "erp_uv": condition.erp[row],
            "peaks": {
                key: peak_values(each[row], each[row].p_value < alpha)
                for key, each in condition.peaks.items()
            },
        }
        for row, label in enumerate(labels)
    }
    return {"n_trials": condition.n_trials, "peaks": peaks, "channels": channels}
