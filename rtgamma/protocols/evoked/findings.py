"""The averages and peaks so far, and their JSON."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rtgamma.analysis.peaks import AverageWave, Peak
from rtgamma.analysis.stats.p_values import p_rounded
from rtgamma.protocols.evoked.layout import Layout

LARGEST = ("largest_positive", "largest_negative")


@dataclass(frozen=True)
class Condition:
    n_trials: int
    erp: np.ndarray  # (n_channels, n_times) µV, NaN for a channel without trials
    smooth: AverageWave
    peaks: dict[str, list[Peak]]  # by name, then by channel


@dataclass(frozen=True)
class Findings:
    """The averages and peaks so far, as each measure's summary gets them."""

    layout: Layout
    conditions: dict[str, Condition]  # those with trials; the first is the headline's
    alpha: float
    mains_hz: float | None

    def best(
        self, condition: str, peak: str, rows: Sequence[int] | None = None
    ) -> tuple[int, Peak]:
        """The focus channel with the largest such peak; the p-value allows for the choice."""
        rows = rows or self.layout.focus
        peaks = self.conditions[condition].peaks[peak]
        if present := [row for row in rows if peaks[row].p_value * len(rows) < self.alpha]:
            row = max(present, key=lambda row: abs(peaks[row].amplitude_uv))
        else:
            row = min(rows, key=lambda row: peaks[row].p_value)
        return row, replace(peaks[row], p_value=min(1.0, peaks[row].p_value * len(rows)))

    def largest(self, condition: str, rows: Sequence[int] | None = None) -> tuple[int, Peak] | None:
        """The largest deflection of either sign at any time, if one stands out."""
        found = [self.best(condition, name, rows) for name in LARGEST]
        clear = [(row, peak) for row, peak in found if peak.p_value * len(found) < self.alpha]
        return max(clear, key=lambda pair: abs(pair[1].amplitude_uv), default=None)

    def lead_channel(self) -> int:
        """Which of `layout.mapped` to show: the largest response, or else a first with data."""
        rows = self.layout.mapped
        for name in self.conditions:
            if found := self.largest(name, rows):
                return found[0]
        counts = np.sum([each.smooth.n_trials for each in self.conditions.values()], axis=0)
        return next(row for row in rows if 2 * counts[row] >= counts[rows].max())


def rounded(values: np.ndarray, decimals: int) -> np.ndarray:
    """Round in double precision, in which the rounded numbers also print short."""
    return np.round(np.asarray(values, float), decimals)


def peak_values(peak: Peak, alpha: float) -> dict[str, Any]:
    present = peak.p_value < alpha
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
        channel = labels[row] if peak.p_value < alpha else None
        peaks[peak_name] = {"channel": channel, **peak_values(peak, alpha)}
    channels = {
        label: {
            "n_trials": int(condition.smooth.n_trials[row]),
            "erp_uv": condition.erp[row],
            "peaks": {key: peak_values(each[row], alpha) for key, each in condition.peaks.items()},
        }
        for row, label in enumerate(labels)
    }
    return {"n_trials": condition.n_trials, "peaks": peaks, "channels": channels}
