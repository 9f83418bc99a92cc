"""The Kanizsa paper's early phase-locked and late induced gamma bursts, on every channel."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from rtgamma.analysis.averages import RunningMean
from rtgamma.analysis.peaks import FEWEST_TRIALS, within
from rtgamma.analysis.spectral.wavelet_maps import UnitEnergyWavelets, WaveletMaps
from rtgamma.analysis.stats.p_values import p_rounded, p_text
from rtgamma.analysis.stats.rayleigh import rayleigh_p
from rtgamma.core.panels import Panel, TablePanel
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import Summary
from rtgamma.protocols.evoked.findings import Findings
from rtgamma.protocols.evoked.layout import Layout
from rtgamma.protocols.kanizsa.maps import BASELINE_S, ENERGY_UNIT, POSTERIOR
from rtgamma.protocols.scalp import scalp_panel

BURST_HZ = np.arange(30.0, 71.0, 2)
TRIANGLES, CONTROL = ("illusory", "real"), "no_triangle"


@dataclass(frozen=True)
class Box:
    span_s: tuple[float, float]
    band_hz: tuple[float, float]


EARLY = Box((0.07, 0.12), (30, 50))
LATE = Box((0.25, 0.35), (30, 70))
TRIANGLE_EFFECT = Box((0.2, 0.3), (30, 40))
# As long as the late windows, so that in steady noise either is as likely to be the larger.
_REFRESH_REACH_SD = 2.5  # of a wavelet's spectrum, where its gain has fallen to 4%
_BEFORE_S = (-0.175, -0.075)


class _Sums:
    def __init__(self, wavelets: UnitEnergyWavelets, n_channels: int) -> None:
        self.maps = WaveletMaps(wavelets, n_channels, BASELINE_S)
        self.late_rise = RunningMean(n_channels)
        self.triangle_rise = RunningMean(1)
        self.measured: dict[str, np.ndarray] | None = None
        self.values: dict[str, Any] | None = None


class Bursts:
    def __init__(self, layout: Layout, n_cycles: float) -> None:
        self._layout, self._n_cycles = layout, n_cycles
        self._is_sampled = layout.top_hz >= EARLY.band_hz[1]
        self._posterior = layout.nearest(POSTERIOR)
        self._sums: dict[str, _Sums] = {}
        if self._is_sampled:
            freqs, _ = layout.sampled(BURST_HZ)
            self._wavelets = UnitEnergyWavelets(layout.sfreq, layout.times, freqs, n_cycles)

    def add(self, epoch: Epoch) -> None:
        if not self._is_sampled:
            return
        if epoch.name not in self._sums:
            self._sums[epoch.name] = _Sums(self._wavelets, len(epoch.data))
        sums = self._sums[epoch.name]
        energy = sums.maps.add(epoch.data, epoch.good)
        sums.late_rise.add(self._rise(energy, LATE), epoch.good)
        region = energy[self._posterior].sum(axis=0, keepdims=True)
        has_region = np.array([epoch.good[self._posterior].any()])
        sums.triangle_rise.add(self._rise(region, TRIANGLE_EFFECT), has_region)
        sums.measured = sums.values = None

    def _cut(self, maps: np.ndarray, box: Box) -> np.ndarray:
        wavelets = self._wavelets
        return maps[:, within(wavelets.freqs, box.band_hz), within(wavelets.times, box.span_s)]

    def _rise(self, energy: np.ndarray, box: Box) -> np.ndarray:
        """Each channel's rise in energy, from −1 to 1 so that no one trial carries the test."""
        after = self._cut(energy, box).mean(axis=(1, 2))
        before = self._cut(energy, Box(_BEFORE_S, box.band_hz)).mean(axis=(1, 2))
        return (after - before) / (after + before + 1e-30)

    def _locking_p(self, locking: np.ndarray, n_trials: np.ndarray, box: Box) -> np.ndarray:
        """Rayleigh's test on a coarse grid over the box, corrected for the number of points."""
        freqs = self._wavelets.freqs[within(self._wavelets.freqs, box.band_hz)]
        rows = np.arange(0, freqs.size, 3)
        if refresh_hz := self._layout.context.refresh_hz:  # which locks phase all the time
            is_clear = (
                np.abs(freqs[rows] - refresh_hz) > _REFRESH_REACH_SD * freqs[rows] / self._n_cycles
            )
            rows = rows[is_clear]
        points = self._cut(locking, box)[:, rows, 1::2].reshape(len(locking), -1)
        best = np.nan_to_num(points).max(axis=1, initial=0)
        p = rayleigh_p(best.astype(float), n_trials) * max(points.shape[1], 1)
        return np.where(n_trials >= FEWEST_TRIALS, np.minimum(p, 1), 1.0)

    def _measured(self, name: str) -> dict[str, np.ndarray]:
        sums = self._sums[name]
        if sums.measured is None:
            maps, locking = sums.maps, sums.maps.phase_locking()
            rise_p = special.stdtr(np.maximum(maps.n - 1, 1), -sums.late_rise.t())
            sums.measured = {
                "early_energy": self._cut(maps.evoked_energy(), EARLY).mean(axis=(1, 2)),
                "early_locking": self._cut(locking, EARLY).mean(axis=(1, 2)),
                "early_p": self._locking_p(locking, maps.n, EARLY),
                "late_energy": self._cut(maps.energy(), LATE).mean(axis=(1, 2)),
                "late_locking": self._cut(locking, LATE).mean(axis=(1, 2)),
                "late_p": np.where(maps.n >= FEWEST_TRIALS, rise_p, 1.0),
                "late_locking_p": self._locking_p(locking, maps.n, LATE),
            }
        return sums.measured

    def _burst(
        self, name: str, which: str, row: int, alpha: float, n_tried: int = 1
    ) -> dict[str, Any]:
        measured = self._measured(name)
        p = min(1.0, float(measured[f"{which}_p"][row]) * n_tried)
        burst = {
            "present": p < alpha,
            "p_value": p_rounded(p),
            "energy": round(float(measured[f"{which}_energy"][row]), 3),
            "phase_locking": round(float(measured[f"{which}_locking"][row]), 3),
        }
        if which == "late":
            burst["phase_locking_p"] = p_rounded(measured["late_locking_p"][row])
        return burst

    def _condition_values(self, name: str, alpha: float) -> dict[str, Any]:
        if known := self._sums[name].values:
            return known
        labels, focus = self._layout.labels, self._layout.focus
        values: dict[str, Any] = {"channels": {label: {} for label in labels}}
        for which in ("early", "late"):
            for row, label in enumerate(labels):
                values["channels"][label][f"{which}_burst"] = self._burst(name, which, row, alpha)
            row = focus[self._measured(name)[f"{which}_p"][focus].argmin()]
            best = self._burst(name, which, row, alpha, len(focus))
            values[f"{which}_burst"] = {"channel": labels[row], **best}
        self._sums[name].values = values
        return values

    def _triangle_effect(self) -> dict[str, float | None]:
        """For each triangle, Welch's one-sided p that its late burst beats the control's."""
        effect: dict[str, float | None] = dict.fromkeys(TRIANGLES)
        for name in TRIANGLES:
            if name not in self._sums or CONTROL not in self._sums:
                continue
            pair = [self._sums[each].triangle_rise for each in (name, CONTROL)]
            n, variance = np.array([[rise.n[0], rise.error()[0] ** 2] for rise in pair]).T
            if n.min() >= FEWEST_TRIALS and variance.all():
                dof = variance.sum() ** 2 / (variance**2 / (n - 1)).sum()
                t = (pair[0].mean[0] - pair[1].mean[0]) / np.sqrt(variance.sum())
                effect[name] = p_rounded(special.stdtr(dof, -t))
        return effect

    def summary(self, findings: Findings, final: bool) -> Summary:
        if not self._is_sampled:
            note = "The gamma bursts are left out: they need a device of 125 Hz or more."
            return Summary("", [], {}, [], (), [note])
        alpha = findings.alpha
        conditions = {name: self._condition_values(name, alpha) for name in findings.conditions}
        sentences = [
            _sentence(name, values, alpha)
            for name, values in conditions.items()
            if name in self._sums and self._sums[name].late_rise.n.max() >= FEWEST_TRIALS
        ]
        effect = self._triangle_effect()
        if tested := {name: p for name, p in effect.items() if p is not None}:
            verdicts = [
                f"{name} {'larger' if p < alpha else 'not shown to be larger'} ({p_text(p)})"
                for name, p in tested.items()
            ]
            sentences.append(f"30–40 Hz in 200–300 ms against {CONTROL}: {'; '.join(verdicts)}.")

        first = next(iter(conditions))
        panels = [_table(conditions)]
        for which, what in (("early", "Evoked energy"), ("late", "Energy")):
            if conditions[first][f"{which}_burst"]["present"]:
                energy = self._measured(first)[f"{which}_energy"]
                title = f"{which.capitalize()} burst, {first}"
                panels += scalp_panel(title, f"{what} ({ENERGY_UNIT})", self._layout.labels, energy)
        values = {"conditions": conditions, "triangle_effect_p": effect}
        return Summary("", sentences, values, panels)


def _sentence(name: str, values: dict[str, Any], alpha: float) -> str:
    early, late = values["early_burst"], values["late_burst"]
    first, second = "early burst absent", "late burst absent"
    if early["present"]:
        first = f"early phase-locked burst at {early['channel']} ({p_text(early['p_value'])})"
    if late["present"]:
        kind = "phase-locked" if late["phase_locking_p"] < alpha else "induced"
        second = f"late {kind} burst at {late['channel']} ({p_text(late['p_value'])})"
    return f"{name}, gamma: {first}; {second}."


def _table(conditions: dict[str, dict[str, Any]]) -> Panel:
    rows = []
    for name, values in conditions.items():
        for which in ("early", "late"):
            burst = values[f"{which}_burst"]
            cells = ["absent", None, None]
            if burst["present"]:
                energy, locking = round(burst["energy"], 1), round(burst["phase_locking"], 2)
                cells = [burst["channel"], energy, locking]
            rows.append([name, which, *cells, burst["p_value"]])
    columns = ["Figure", "Burst", "Channel", f"Energy ({ENERGY_UNIT})", "Phase locking", "p"]
    return TablePanel("Gamma bursts", columns, rows)
