"""The oddball paper's frequency analysis: the AFC, and the average filtered to gamma."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from rtgamma.analysis.averages import RunningMean, RunningWave
from rtgamma.analysis.peaks import excursion_p, t_values, within
from rtgamma.analysis.spectral.afc import AmplitudeFrequency
from rtgamma.analysis.spectral.ersp import decibels
from rtgamma.analysis.spectral.sharp_waves import RunningSharpWaves, SharpWaveFinder
from rtgamma.analysis.stats.p_values import p_rounded
from rtgamma.analysis.zero_phase import band_pass
from rtgamma.core.panels import Line, LinePanel, Mark, Panel
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import Summary
from rtgamma.protocols.claims import NOT_TOLD, corrected_p, corrected_text
from rtgamma.protocols.evoked.design import milliseconds
from rtgamma.protocols.evoked.figures import FREQUENCY_LABEL, TIME_LABEL
from rtgamma.protocols.evoked.findings import Findings, rounded
from rtgamma.protocols.evoked.layout import Layout
from rtgamma.protocols.scalp import scalp_panel

AFC_HZ = np.arange(1.0, 100.5, 0.5)
EARLY_S = (0.0, 0.15)
PRESTIMULUS_S = (-1.024, -0.05)  # the zero-phase filter spreads the response this far back
SHARE = 0.2  # of the result's level
_DRAWN_S = (-0.4, 0.5)
_CREST_RATE_HZ = 900.0  # at which samples miss a 46 Hz crest by about 1% at most
_AFC_METHODS = (
    "The amplitude-frequency characteristic was the one-sided Fourier transform of the average."
)


@dataclass(frozen=True)
class _Sizes:
    """Each is (n_channels,)."""

    peak_to_peak_uv: np.ndarray
    prestimulus_uv: np.ndarray
    ratio: np.ndarray
    p_value: np.ndarray


class GammaResponse:
    def __init__(self, layout: Layout, band_hz: tuple[float, float]) -> None:
        self._layout, self._band_hz = layout, band_hz
        self._afc_hz, self._notes = layout.sampled(AFC_HZ)
        self._is_sampled = band_hz[1] <= layout.top_hz
        self._upsample = int(np.ceil(_CREST_RATE_HZ / layout.sfreq))
        steps = np.arange(layout.times.size * self._upsample)
        times = layout.times[0] + steps / (layout.sfreq * self._upsample)
        self._kept = within(times, (PRESTIMULUS_S[0], _DRAWN_S[1]))
        self._times = times[self._kept]
        self._early = within(self._times, EARLY_S)
        self._filtered: dict[str, RunningMean] = {}
        self._tested: dict[str, RunningWave] = {}
        self._measured: dict[str, _Sizes] = {}
        self._waves: dict[str, RunningSharpWaves] = {}
        if self._is_sampled:
            self._finder = SharpWaveFinder(layout.sfreq, layout.times, EARLY_S, band_hz)
        self._n_afc = int(-PRESTIMULUS_S[0] * layout.sfreq)
        self._transform = AmplitudeFrequency(layout.sfreq, self._n_afc, self._afc_hz)

    def add(self, epoch: Epoch) -> None:
        if not self._is_sampled:
            return
        if epoch.name not in self._filtered:
            self._filtered[epoch.name] = RunningMean(len(epoch.data), self._times.size)
            self._tested[epoch.name] = RunningWave(len(epoch.data), self._times[self._early])
            self._waves[epoch.name] = RunningSharpWaves(self._finder, len(epoch.data))
        self._waves[epoch.name].add(epoch.data, epoch.good)
        gamma = band_pass(epoch.data, self._layout.sfreq, self._band_hz, self._upsample)
        self._filtered[epoch.name].add(gamma[:, self._kept], epoch.good)
        self._tested[epoch.name].add(gamma[:, self._kept][:, self._early], epoch.good)
        self._measured.pop(epoch.name, None)

    def _sizes(self, name: str) -> _Sizes:
        early = self._tested[name].wave()
        size = np.where(early.n_trials > 0, np.ptp(early.mean, axis=1), np.nan)
        before, width = (
            self._filtered[name].mean[:, within(self._times, PRESTIMULUS_S)],
            early.times.size,
        )
        swing = ndimage.maximum_filter1d(before, width) - ndimage.minimum_filter1d(before, width)
        swing = np.where(swing.any(axis=1), swing.max(axis=1), np.nan)
        t = np.abs(t_values(early.mean, early.error)).max(axis=1)
        p = 2 * excursion_p(t, early.n_trials, early.neighbour_r)
        return _Sizes(size, swing, size / swing, np.minimum(p, 1))

    def summary(self, findings: Findings, final: bool) -> Summary:
        layout, band = self._layout, "{:g}–{:g} Hz".format(*self._band_hz)
        for name in self._filtered.keys() - self._measured.keys():
            self._measured[name] = self._sizes(name)
        sizes = {name: self._measured[name] for name in findings.conditions if self._is_sampled}
        afc = {name: self._afc(findings, name) for name in findings.conditions}
        values = {
            "afc_hz": self._afc_hz,
            "conditions": {
                name: {"channels": self._channel_values(name, afc[name][0], findings, final)}
                for name in findings.conditions
            },
        }
        lead = findings.lead_channel()
        panels = [self._afc_panel(afc, lead)]
        if not sizes:
            note = f"The {band} response is left out: it needs a faster device."
            return Summary("", [], values, panels, (), [*self._notes, note], methods=[_AFC_METHODS])

        verdicts = {name: self._verdict(name, findings) for name in sizes}
        claimed = [
            (sizes[name].p_value[row], name, row)
            for name, (row, _) in verdicts.items()
            if row is not None
        ]
        panels.append(self._gamma_panel(list(sizes), min(claimed)[2] if claimed else lead, band))
        if claimed:
            clearest = min(claimed)[1]
            title, size = f"{band} response, {clearest}", sizes[clearest].peak_to_peak_uv
            panels += scalp_panel(title, "Peak to peak (µV)", layout.labels, size, diverging=False)
        sentences = [
            f"{name}, {band} response in {milliseconds(EARLY_S)}: {verdict}."
            for name, (_, verdict) in verdicts.items()
        ]
        methods = (
            f"The gamma response was the average filtered to {band} without phase shift, measured "
            f"peak to peak from {milliseconds(EARLY_S)} and divided by the largest such value in "
            "any 150 ms of the prestimulus. It was not counted where sharp waves, fitted to the "
            "average's wide spectrum, explained it."
        )
        return Summary(
            "", sentences, values, panels, (), self._notes, methods=[_AFC_METHODS, methods]
        )

    def _verdict(self, name: str, findings: Findings) -> tuple[int | None, str]:
        """The channel at which a response is claimed, if any, and the words."""
        sizes, focus = self._measured[name], self._layout.focus
        n_tests, verdict = (
            len(focus) * len(findings.conditions),
            "does not stand out from the noise",
        )
        for row in sorted(focus, key=lambda row: sizes.p_value[row]):
            if (p := corrected_p(sizes.p_value[row], n_tests, SHARE)) >= findings.level:
                break
            if not self._may_be_sharp_waves(name, row):
                return row, (
                    f"{sizes.peak_to_peak_uv[row]:.2f} µV peak to peak, {sizes.ratio[row]:.1f} "
                    f"times the prestimulus ({self._layout.labels[row]}, {corrected_text(p)})"
                )
            verdict = NOT_TOLD
        return None, verdict

    def _may_be_sharp_waves(self, name: str, row: int) -> bool:
        """A rare tone's few trials can hide a sharp wave that the frequent tone's show plainly."""
        own = self._waves[name].fit(row)
        frequent = max(self._tested, key=lambda each: self._tested[each].n[row])
        is_plain_there = not own.has_clear_burst and self._waves[frequent].fit(row).explain_band
        return own.explain_band or is_plain_there

    def _afc(self, findings: Findings, name: str) -> np.ndarray:
        """(2, n_mapped, n_freqs) dB re the response's top: after the stimulus, and before it."""
        condition = findings.conditions[name]
        erp, zero = condition.erp[self._layout.mapped], np.abs(condition.smooth.times).argmin()
        halves = np.stack([erp[:, zero:][:, : self._n_afc], erp[:, zero::-1][:, : self._n_afc]])
        power = self._transform.of(halves) ** 2
        return decibels(power, power[0].max(axis=1, keepdims=True))

    def _channel_values(
        self, name: str, afc_db: np.ndarray, findings: Findings, final: bool
    ) -> dict[str, Any]:
        labels, sizes = self._layout.labels, self._measured.get(name)
        channels: dict[str, Any] = {label: {"gamma": None} for label in labels}
        for row, values in zip(self._layout.mapped, afc_db, strict=True):
            channels[labels[row]]["afc_db"] = rounded(values, 2)
        if sizes is None:
            return channels
        for row, label in enumerate(labels):
            is_clear = bool(sizes.p_value[row] < findings.alpha)
            is_fitted = final or row in self._layout.focus  # a whole cap takes too long, live
            is_sharp = is_clear and is_fitted and self._may_be_sharp_waves(name, row)
            channels[label]["gamma"] = {
                "present": is_clear and not is_sharp,
                "sharp_waves": is_sharp,
                "p_value": p_rounded(sizes.p_value[row]),
                "peak_to_peak_uv": round(float(sizes.peak_to_peak_uv[row]), 3),
                "prestimulus_uv": round(float(sizes.prestimulus_uv[row]), 3),
                "ratio": round(float(sizes.ratio[row]), 3),
            }
        return channels

    def _afc_panel(self, afc: dict[str, np.ndarray], row: int) -> Panel:
        index, first = self._layout.mapped.index(row), next(iter(afc))
        lines = [Line(name, self._afc_hz, db[0, index]) for name, db in afc.items()]
        noise = afc[first][1, index]
        lines.append(Line(f"{first}, prestimulus", self._afc_hz, noise, style="dashed"))
        return LinePanel(
            f"Amplitude-frequency characteristic at {self._layout.labels[row]}",
            FREQUENCY_LABEL,
            "Amplitude (dB re the largest)",
            lines,
            [Mark(f"{hz:g} Hz", x=hz) for hz in self._band_hz if self._is_sampled],
            log_x=True,
            caption="The spectrum of the average after the stimulus. The dashed curve is that of "
            "the time before it, and shows what noise alone gives.",
        )

    def _gamma_panel(self, names: list[str], row: int, band: str) -> Panel:
        drawn = within(self._times, _DRAWN_S)
        lines = [
            Line(name, 1000 * self._times[drawn], self._filtered[name].mean_or_nan()[row, drawn])
            for name in names
        ]
        marks = [Mark("", x=1000 * edge) for edge in EARLY_S]
        title = f"{band} response at {self._layout.labels[row]}"
        caption = "The band-passed average. Its size is measured between the dashed lines."
        labels = TIME_LABEL, "Amplitude (µV)"
        return LinePanel(title, *labels, lines, marks, caption=caption, leads=True)
