"""Gamma-band maps of each condition, to look at. They test nothing."""

from typing import Any

import numpy as np

from rtgamma.analysis.peaks import within
from rtgamma.analysis.spectral.wavelet_maps import UnitEnergyWavelets, WaveletMaps
from rtgamma.core.panels import MapPanel, on_one_scale
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import Summary
from rtgamma.protocols.evoked.figures import FREQUENCY_LABEL, TIME_LABEL, map_marks
from rtgamma.protocols.evoked.findings import Findings, rounded
from rtgamma.protocols.evoked.layout import Layout

MAP_HZ = np.arange(20.0, 101.0, 2.0)
N_CYCLES = 7.0
BASELINE_S = (-0.2, -0.05)  # ends early, since a wavelet spreads the response back in time
PADDING_S = 0.2  # beyond the baseline and the epoch: 3.6 SD of the longest wavelet
_KINDS = {
    "energy": ("Total energy", "Energy less the baseline (µV²·ms)"),
    "phase_locking": ("Phase locking", "Factor"),
}


class GammaMaps:
    def __init__(self, layout: Layout, epoch_s: tuple[float, float]) -> None:
        self._layout = layout
        self._freqs, self._notes = layout.sampled(MAP_HZ)
        self._wavelets = UnitEnergyWavelets(layout.sfreq, layout.times, self._freqs, N_CYCLES)
        self._shown = within(self._wavelets.times, epoch_s)
        self._running: dict[str, WaveletMaps] = {}

    def add(self, epoch: Epoch) -> None:
        rows = self._layout.mapped
        if epoch.name not in self._running:
            self._running[epoch.name] = WaveletMaps(self._wavelets, len(rows), BASELINE_S)
        self._running[epoch.name].add(epoch.data[rows], epoch.good[rows])

    def summary(self, findings: Findings, final: bool) -> Summary:
        row = findings.lead_channel()
        at, label = self._layout.mapped.index(row), self._layout.labels[row]
        times, panels = self._wavelets.times[self._shown], []
        conditions: dict[str, Any] = {name: {"maps": {}} for name in findings.conditions}
        for kind, (title, unit) in _KINDS.items():
            for name, values in conditions.items():
                running = self._running[name]
                values["maps"][kind] = shown = rounded(
                    getattr(running, kind)()[at, :, self._shown], 3
                )
                panel = MapPanel(
                    f"{title}: {name}, {label}",
                    TIME_LABEL,
                    FREQUENCY_LABEL,
                    unit,
                    1000 * times,
                    self._freqs,
                    shown,
                    diverging=kind == "energy",
                    marks=map_marks(findings, self._freqs),
                    caption=f"From {running.n[at]} trials, and not tested. Fewer trials give more "
                    "noise and higher phase locking, and sharp waves and muscle show here too.",
                )
                panels.append(panel)
        axes = {"map_channel": label, "map_times_s": rounded(times, 4), "map_hz": self._freqs}
        methods = (
            f"Unit-energy Morlet wavelets (f/σf = {N_CYCLES:g}, {self._freqs[0]:g}–"
            f"{self._freqs[-1]:g} Hz) gave maps of phase locking, and of the mean single-trial "
            "energy less its mean from −200 to −50 ms; the maps were not tested."
        )
        values = {**axes, "conditions": conditions}
        return Summary("", [], values, on_one_scale(panels), (), self._notes, methods=[methods])
