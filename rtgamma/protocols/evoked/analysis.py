"""The running analysis of an evoked response: averages and peaks, plus a paradigm's measures."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from rtgamma.analysis.averages import RunningMean, RunningWave
from rtgamma.analysis.peaks import FEWEST_TRIALS, Peak, PeakWindow, find_peaks, within
from rtgamma.analysis.zero_phase import low_pass
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import Context, Summary
from rtgamma.protocols.claims import (
    corrected_text,
    inconclusive_caveat,
    inconclusive_sentences,
    missing_word,
)
from rtgamma.protocols.evoked.cleaner import Cleaner
from rtgamma.protocols.evoked.design import Design, EvokedSettings
from rtgamma.protocols.evoked.differences import Differences
from rtgamma.protocols.evoked.figures import evoked_panels
from rtgamma.protocols.evoked.findings import (
    LARGEST,
    Condition,
    Findings,
    condition_values,
    rounded,
)
from rtgamma.protocols.evoked.layout import Layout, plan_layout

_SAME_PEAK_S = 0.02  # a deflection this near to a named peak is that peak


class Measure(Protocol):
    """A further running estimate on the same trials."""

    def add(self, epoch: Epoch) -> None:
        """Take a kept trial, as `Cleaner.clean` returns it."""

    def summary(self, findings: Findings, final: bool) -> Summary:
        """Summarise the trials, once there are any. All but the headline joins the result."""


class _Average:
    """One condition's trials, as recorded and smoothed."""

    def __init__(self, n_channels: int, times: np.ndarray, windows: list[PeakWindow]) -> None:
        self._n_trials, self._windows = 0, windows
        self._plain = RunningMean(n_channels, times.size)
        self._smooth = RunningWave(n_channels, times)
        self._condition: Condition | None = None

    def add(self, plain: np.ndarray, smooth: np.ndarray, usable: np.ndarray) -> None:
        self._n_trials += 1
        self._plain.add(plain, usable)
        self._smooth.add(smooth, usable)
        self._condition = None

    def condition(self) -> Condition:
        if self._condition is None:
            wave, erp = self._smooth.wave(), rounded(self._plain.mean_or_nan(), 3)
            self._condition = Condition(self._n_trials, erp, wave, find_peaks(wave, self._windows))
        return self._condition


class EvokedAnalysis:
    """Averages trials and finds their peaks. Each of `measures` is built from the layout."""

    def __init__(
        self,
        settings: EvokedSettings,
        context: Context,
        design: Design,
        measures: Sequence[Callable[[Layout], Measure]] = (),
    ) -> None:
        self._settings, self._design = settings, design
        self._layout = layout = plan_layout(design, context)
        self.spec = replace(
            layout.spec, measured_s=design.screen_s or (settings.baseline_s[0], design.window_s[1])
        )
        self.rejected_channels: tuple[int, ...] = ()
        names = dict.fromkeys(context.conditions or design.conditions)
        self._names = sorted(names, key=lambda name: name != design.conditions[0])
        self._cleaner = Cleaner(settings, design, layout)
        self._measures = [*(build(layout) for build in measures), Differences(design.peaks)]
        self._window = within(layout.times, design.window_s)
        self._baseline = within(layout.times, settings.baseline_s)
        after = (0.0, design.window_s[1])
        self._peak_windows = [*design.peaks, *map(PeakWindow, LARGEST, (1, -1), (after, after))]
        self._averages: dict[str, _Average] = {}
        self._condition_values: dict[str, dict[str, Any]] = {}
        self._n_conditions = 0

    def wants(self, name: str) -> bool:
        return name in self._names

    def add(self, epoch: Epoch) -> str | None:
        clean = self._cleaner.clean(epoch)
        self._condition_values.pop(epoch.name, None)  # a rejected blink can change them too
        if isinstance(clean, str):
            return clean
        self.rejected_channels = tuple(np.flatnonzero(~clean.good).tolist())
        layout = self._layout
        if epoch.name not in self._averages:
            times = layout.times[self._window]
            self._averages[epoch.name] = _Average(len(layout.labels), times, self._peak_windows)
        plain = clean.data - clean.data[:, self._baseline].mean(axis=1, keepdims=True)
        smooth = low_pass(plain, layout.sfreq, self._settings.peak_lowpass_hz)
        self._averages[epoch.name].add(plain[:, self._window], smooth[:, self._window], clean.good)
        for measure in self._measures:
            measure.add(clean)
        return None

    def summary(self, final: bool) -> Summary:
        layout = self._layout
        conditions = {
            name: self._cleaner.without_blinks(name, self._averages[name].condition())
            for name in self._names
            if name in self._averages
        }
        findings = Findings(layout, conditions, self._settings.peak_alpha, self._cleaner.mains_hz)
        values = self._values(findings)
        departures = layout.departures + self._cleaner.departures()
        eyes = self._cleaner.summary(conditions.values())
        if not conditions:
            none = Summary("No trials", ["No trial has been kept."], values, [], (), departures)
            return none.joined(eyes)

        sites = self._design.peak_sites or self._design.channels
        doubts = {name: findings.why_inconclusive(name, sites) for name in conditions}
        own = Summary(
            "",
            self._sentences(findings, doubts),
            values,
            evoked_panels(findings, self._design.peaks, doubts, self._settings),
            self._warnings(findings) if final else [],
            departures,
        )
        parts = [each.summary(findings, final) for each in self._measures]
        joined = own.joined(eyes, *parts)
        joined = replace(joined, methods=[*joined.methods, _correction_methods(findings)])
        if self._design.measure_leads and parts[0].headline:
            sentences = list(dict.fromkeys([*parts[0].sentences, *joined.sentences]))
            return replace(joined, headline=parts[0].headline, sentences=sentences)
        headline, caveats = self._headline(findings, doubts)
        return replace(joined, headline=headline, caveats=[*caveats, *joined.caveats])

    def _values(self, findings: Findings) -> dict[str, Any]:
        layout = self._layout
        if len(findings.conditions) != self._n_conditions:  # which changes every correction
            self._condition_values, self._n_conditions = {}, len(findings.conditions)
        for name in findings.conditions.keys() - self._condition_values.keys():
            self._condition_values[name] = condition_values(name, findings)
        return {
            "times_s": rounded(layout.times[self._window], 6),
            "focus_channels": [layout.labels[row] for row in layout.focus],
            "conditions": {
                name: self._condition_values.get(name, {"n_trials": 0, "peaks": {}, "channels": {}})
                for name in self._names
            },
        }

    def _headline(self, findings: Findings, doubts: dict[str, str | None]) -> tuple[str, list[str]]:
        """The headline, and its caveats."""
        name, key = next(iter(findings.conditions)), self._design.peaks[0].name
        if findings.conditions[name].n_trials < FEWEST_TRIALS:
            return "Too few trials", []
        if found := findings.claimed(name, key):
            return f"{key} {_size_and_time(found[1])}", []
        found, why = findings.largest(name), doubts[name]
        other = f"; {_size_and_time(found[1])}" if found else ""
        if why:
            return f"Inconclusive for {key}{other}", [inconclusive_caveat(why)]
        return f"No {key}{other}", []

    def _sentences(self, findings: Findings, doubts: dict[str, str | None]) -> list[str]:
        lacking = {
            f"{name}'s missing peaks": doubts[name]
            for name, condition in findings.conditions.items()
            if condition.n_trials >= FEWEST_TRIALS
            and not all(findings.claimed(name, window.name) for window in self._design.peaks)
        }
        said = [self._sentence(name, findings, doubts[name]) for name in findings.conditions]
        return said + inconclusive_sentences(lacking)

    def _sentence(self, name: str, findings: Findings, doubt: str | None) -> str:
        n_trials, labels = findings.conditions[name].n_trials, self._layout.labels
        if n_trials < FEWEST_TRIALS:
            return f"{name}: only {n_trials} of the {FEWEST_TRIALS} trials that a test needs."
        parts, latencies = [], []
        for window in sorted(self._design.peaks, key=lambda window: window.span_s):
            row, peak = findings.best(name, window.name)
            if not findings.stands(peak.p_value):
                parts.append(f"{window.name} {missing_word(doubt)}")
                continue
            where = f"{labels[row]}, {corrected_text(findings.corrected(peak.p_value))}"
            parts.append(f"{window.name} {_size_and_time(peak)} ({where})")
            latencies.append(peak.latency_s)
        found = findings.largest(name)
        if found and all(abs(found[1].latency_s - other) > _SAME_PEAK_S for other in latencies):
            parts.append(f"largest deflection {_size_and_time(found[1])} ({labels[found[0]]})")
        return f"{name}, {n_trials} trials: {'; '.join(parts)}."

    def _warnings(self, findings: Findings) -> list[str]:
        conditions = findings.conditions.values()
        usable = np.sum([condition.smooth.n_trials for condition in conditions], axis=0)
        n_trials = sum(condition.n_trials for condition in conditions)
        return [
            f"{self._layout.labels[row]} was usable in only {usable[row]} of {n_trials} trials."
            for row in self._layout.focus
            if 2 * usable[row] < n_trials
        ] + [f"No {name} trial was kept." for name in self._names if name not in self._averages]


def _correction_methods(findings: Findings) -> str:
    return (
        "Reported findings were corrected over channels, conditions and measures (weighted "
        f"Bonferroni), to a level of {findings.level:g} for the whole result."
    )


def _size_and_time(peak: Peak) -> str:
    return f"{peak.amplitude_uv:+.1f} µV at {1000 * peak.latency_s:.0f} ms".replace("-", "−")
