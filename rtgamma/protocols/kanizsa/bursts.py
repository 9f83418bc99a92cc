"""The Kanizsa paper's early phase-locked and late induced gamma bursts, on every channel."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from rtgamma.analysis.averages import RunningMean
from rtgamma.analysis.peaks import FEWEST_TRIALS, within
from rtgamma.analysis.spectral.narrow_band import LIKELY_GAIN, SURE_GAIN, PowerRise, is_narrow
from rtgamma.analysis.spectral.sharp_waves import RunningSharpWaves, SharpWaveFinder
from rtgamma.analysis.spectral.wavelet_maps import UnitEnergyWavelets, WaveletMaps
from rtgamma.analysis.stats.p_values import p_rounded
from rtgamma.analysis.stats.rayleigh import rayleigh_p
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import Summary
from rtgamma.protocols.claims import corrected_p
from rtgamma.protocols.evoked.findings import Findings
from rtgamma.protocols.evoked.layout import Layout
from rtgamma.protocols.kanizsa.maps import BASELINE_S, CENTRAL, ENERGY_UNIT, POSTERIOR
from rtgamma.protocols.kanizsa.wording import CONTROL, TriangleEffect, burst_summary
from rtgamma.protocols.scalp import scalp_panel

BURST_HZ = np.arange(30.0, 71.0, 2)
TRIANGLES = ("illusory", "real")
SHARES = {"early": 0.2, "late": 0.3, "triangle": 0.2}  # of the result's level


@dataclass(frozen=True)
class Box:
    span_s: tuple[float, float]
    band_hz: tuple[float, float]


EARLY = Box((0.07, 0.12), (30, 50))
LATE = Box((0.25, 0.35), (30, 70))
TRIANGLE_EFFECT = Box((0.2, 0.3), (30, 40))
_REFRESH_REACH_SD = 2.5  # of a wavelet's spectrum, where its gain has fallen to 4%
# As long as the late windows, so that in steady noise either is as likely to be the larger.
_BEFORE_S = (-0.175, -0.075)
_EARLY_REACH_S = (0.04, 0.15)  # the wavelets of the early window see a burst this far away
_SPECTRUM_AT_S, _SPECTRUM_WINDOW_S = (-0.15, 0.29), 0.25  # before, and over both late windows


class _Sums:
    def __init__(
        self,
        wavelets: UnitEnergyWavelets,
        finder: SharpWaveFinder,
        rise: PowerRise,
        n_channels: int,
    ) -> None:
        self.waves = RunningSharpWaves(finder, n_channels)
        self.spectrum = RunningMean(n_channels, rise.freqs.size)
        self.maps = WaveletMaps(wavelets, n_channels, BASELINE_S)
        self.late_rise = RunningMean(n_channels)
        self.triangle_rise = RunningMean(1)
        self.measured: dict[str, np.ndarray] | None = None
        self.channels: dict[bool, dict[str, Any]] = {}  # their JSON, live and final
        self.is_narrow: dict[int, bool] = {}


class Bursts:
    def __init__(self, layout: Layout, n_cycles: float) -> None:
        self._layout, self._n_cycles = layout, n_cycles
        self._is_sampled = layout.top_hz >= EARLY.band_hz[1]
        self._posterior = layout.nearest(POSTERIOR)
        self._sums: dict[str, _Sums] = {}
        if self._is_sampled:
            freqs, _ = layout.sampled(BURST_HZ)
            self._wavelets = UnitEnergyWavelets(layout.sfreq, layout.times, freqs, n_cycles)
            self._finder = SharpWaveFinder(
                layout.sfreq, layout.times, _EARLY_REACH_S, EARLY.band_hz
            )
            self._spectrum = PowerRise(
                layout.sfreq, layout.times, _SPECTRUM_AT_S, _SPECTRUM_WINDOW_S
            )

    def add(self, epoch: Epoch) -> None:
        if not self._is_sampled:
            return
        if epoch.name not in self._sums:
            self._sums[epoch.name] = _Sums(
                self._wavelets, self._finder, self._spectrum, len(epoch.data)
            )
        sums = self._sums[epoch.name]
        energy = sums.maps.add(epoch.data, epoch.good)
        sums.late_rise.add(self._rise(energy, LATE), epoch.good)
        region = energy[self._posterior].sum(axis=0, keepdims=True)
        has_region = np.array([epoch.good[self._posterior].any()])
        sums.triangle_rise.add(self._rise(region, TRIANGLE_EFFECT), has_region)
        sums.waves.add(epoch.data, epoch.good)
        sums.spectrum.add(self._spectrum.of_trial(epoch.data), epoch.good)
        sums.measured, sums.channels, sums.is_narrow = None, {}, {}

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

    def _is_narrow(
        self, rise: np.ndarray, error: np.ndarray, box: Box, gain: float = SURE_GAIN
    ) -> bool:
        spectrum = self._spectrum
        return is_narrow(spectrum.freqs, rise, error, box.band_hz, spectrum.independent_hz, gain)

    def _may_be_sharp_waves(self, name: str, which: str, row: int) -> bool:
        sums = self._sums[name]
        if which == "early":
            return sums.waves.fit(row).explain_band
        if row not in sums.is_narrow:
            rise, error = sums.spectrum.mean[row], sums.spectrum.error()[row]
            sums.is_narrow[row] = self._is_narrow(rise, error, LATE)
        return not sums.is_narrow[row]

    def _burst(
        self, name: str, which: str, row: int, is_clear: bool, is_fitted: bool = True
    ) -> dict[str, Any]:
        measured = self._measured(name)
        is_sharp = is_clear and is_fitted and self._may_be_sharp_waves(name, which, row)
        burst = {
            "present": is_clear and not is_sharp,
            "sharp_waves": is_sharp,
            "p_value": p_rounded(measured[f"{which}_p"][row]),
            "energy": round(float(measured[f"{which}_energy"][row]), 3),
            "phase_locking": round(float(measured[f"{which}_locking"][row]), 3),
        }
        if which == "late":
            burst["phase_locking_p"] = p_rounded(measured["late_locking_p"][row])
        return burst

    def _channel_values(self, name: str, alpha: float, final: bool) -> dict[str, Any]:
        """Live, fitting sharp waves to every channel would take too long."""
        known, measured = self._sums[name].channels, self._measured(name)
        if final not in known:
            known[final] = {
                label: {
                    f"{which}_burst": self._burst(
                        name, which, row, bool(measured[f"{which}_p"][row] < alpha), final
                    )
                    for which in ("early", "late")
                }
                for row, label in enumerate(self._layout.labels)
            }
        return known[final]

    def _best_burst(self, name: str, which: str, findings: Findings) -> dict[str, Any]:
        """The burst at the clearest focus channel, or at the next if sharp waves explain that."""
        focus, p = self._layout.focus, self._measured(name)[f"{which}_p"]
        tried = []
        for row in sorted(focus, key=lambda row: p[row]):
            corrected = corrected_p(p[row], len(focus) * len(findings.conditions), SHARES[which])
            tried.append(
                {
                    "channel": self._layout.labels[row],
                    **self._burst(name, which, row, bool(corrected < findings.level)),
                    "p_value": p_rounded(min(1.0, p[row] * len(focus))),
                    "p_corrected": p_rounded(corrected),
                }
            )
            if tried[-1]["present"]:
                return tried[-1]
            if which == "late":  # spikes reach every channel, and each look could let them pass
                break
        return tried[0]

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

    def _judged(self, name: str, p: float, level: float) -> TriangleEffect:
        corrected = corrected_p(p, len(TRIANGLES), SHARES["triangle"])
        if corrected >= level:
            return TriangleEffect(corrected, is_larger=False, is_narrow=False)
        pair, rows = [self._sums[each].spectrum for each in (name, CONTROL)], self._posterior
        rise = (pair[0].mean - pair[1].mean)[rows].mean(axis=0)
        error = np.hypot(pair[0].error(), pair[1].error())[rows].mean(axis=0)
        # A difference is twice as noisy, so it need only lean the way of a burst that is sure.
        row = min(rows, key=lambda row: self._measured(name)["late_p"][row])
        gain = SURE_GAIN if self._may_be_sharp_waves(name, "late", row) else LIKELY_GAIN
        return TriangleEffect(corrected, True, self._is_narrow(rise, error, TRIANGLE_EFFECT, gain))

    def summary(self, findings: Findings, final: bool) -> Summary:
        if not self._is_sampled:
            note = "The gamma bursts are left out: they need a device of 125 Hz or more."
            return Summary("", [], {}, [], (), [note])
        conditions: dict[str, dict[str, Any]] = {
            name: {
                "channels": self._channel_values(name, findings.alpha, final),
                **{
                    f"{which}_burst": self._best_burst(name, which, findings)
                    for which in ("early", "late")
                },
            }
            for name in findings.conditions
        }
        doubts = {
            name: {
                "early": findings.why_inconclusive(name, CENTRAL),
                "late": findings.why_inconclusive(name, POSTERIOR, needs_timing=False),
            }
            for name in conditions
            if self._sums[name].late_rise.n.max() >= FEWEST_TRIALS
        }
        effect = self._triangle_effect()
        judged = {
            name: self._judged(name, p, findings.level)
            for name, p in effect.items()
            if p is not None
        }

        first, panels = next(iter(conditions)), []
        for which, what in (("early", "Evoked energy"), ("late", "Energy")):
            if conditions[first][f"{which}_burst"]["present"]:
                energy = self._measured(first)[f"{which}_energy"]
                title = f"{which.capitalize()} burst, {first}"
                panels += scalp_panel(title, f"{what} ({ENERGY_UNIT})", self._layout.labels, energy)
        values = {"conditions": conditions, "triangle_effect_p": effect}
        words = burst_summary(conditions, doubts, judged, findings.alpha)
        return words.joined(Summary("", [], values, panels))
