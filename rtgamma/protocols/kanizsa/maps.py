"""The Kanizsa paper's three time-frequency maps, for a central and a posterior region."""

from typing import Any

import numpy as np

from rtgamma.analysis.peaks import within
from rtgamma.analysis.spectral.wavelet_maps import UnitEnergyWavelets, WaveletMaps
from rtgamma.analysis.stats.rayleigh import rayleigh_threshold
from rtgamma.core.panels import Line, LinePanel, MapPanel, Mark, Panel
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import Summary
from rtgamma.protocols.evoked.figures import FREQUENCY_LABEL, TIME_LABEL, map_marks, shared_range
from rtgamma.protocols.evoked.findings import Findings, rounded
from rtgamma.protocols.evoked.layout import FEW_CHANNELS, Layout

CENTRAL, POSTERIOR = ("Cz", "C4"), ("POz", "O1", "O2")
MAP_HZ = np.arange(20.0, 101.0)
MAP_TIMES_S = np.linspace(-0.2, 0.8, 126)
BASELINE_S = (-0.2, -0.05)
ENERGY_UNIT = "µV²·ms"
_COURSE_HZ = (30, 40)
_LESS_BASELINE = "less its mean from −200 to −50 ms. The conditions share one scale."
_CAPTIONS = {
    "energy": f"The mean wavelet energy of single trials, phase-locked or not, {_LESS_BASELINE}",
    "phase_locking": "How alike the trials' phases are, from 0 to 1. It is higher with few trials.",
    "evoked_energy": f"The wavelet energy of the average, {_LESS_BASELINE}",
}

RegionMaps = dict[str, dict[str, Any]]  # region, then kind of map


class WaveletMapsMeasure:
    def __init__(self, layout: Layout, n_cycles: float) -> None:
        self._layout, self._n_cycles = layout, n_cycles
        self._freqs, self._notes = layout.sampled(MAP_HZ)
        self._wavelets = UnitEnergyWavelets(layout.sfreq, layout.times, self._freqs, n_cycles)
        self._regions = {
            "central": layout.nearest(CENTRAL)[:FEW_CHANNELS],
            "posterior": layout.nearest(POSTERIOR)[:FEW_CHANNELS],
        }
        self._rows = sorted({row for rows in self._regions.values() for row in rows})
        # Every device gets the same time axis, so that a group's maps can be compared.
        native = self._wavelets.times
        self._to_map_times = np.array(
            [np.interp(MAP_TIMES_S, native, unit) for unit in np.eye(native.size)]
        )
        self._running: dict[str, WaveletMaps] = {}
        self._maps: dict[str, RegionMaps] = {}

    def add(self, epoch: Epoch) -> None:
        if epoch.name not in self._running:
            self._running[epoch.name] = WaveletMaps(self._wavelets, len(self._rows), BASELINE_S)
        self._running[epoch.name].add(epoch.data[self._rows], epoch.good[self._rows])
        self._maps.pop(epoch.name, None)

    def _region_maps(self, name: str, alpha: float) -> RegionMaps:
        running = self._running[name]
        kinds = {
            "energy": running.energy(),
            "phase_locking": running.phase_locking(),
            "evoked_energy": running.evoked_energy(),
        }
        regions: RegionMaps = {}
        for region, rows in self._regions.items():
            members = [self._rows.index(row) for row in rows]
            # A channel with few trials would lift the region's phase locking by chance alone.
            n_most = running.n[members].max()
            members = [member for member in members if 2 * running.n[member] >= n_most]
            regions[region] = {
                kind: rounded(maps[members].mean(axis=0) @ self._to_map_times, 3)
                for kind, maps in kinds.items()
            }
            n_least = int(running.n[members].min())
            threshold = rayleigh_threshold(alpha, n_least) if n_least > 2 else np.inf
            regions[region]["phase_locking_threshold"] = round(min(threshold, 1.0), 3)
        return regions

    def summary(self, findings: Findings, final: bool) -> Summary:
        for name in findings.conditions.keys() - self._maps.keys():
            self._maps[name] = self._region_maps(name, findings.alpha)
        maps = {name: self._maps[name] for name in findings.conditions}
        labels = {
            region: [self._layout.labels[row] for row in rows]
            for region, rows in self._regions.items()
        }
        values = {
            "map_times_s": rounded(MAP_TIMES_S, 3),
            "map_hz": self._freqs,
            "regions": labels,
            "conditions": {name: {"maps": regions} for name, regions in maps.items()},
        }
        methods = (
            f"Unit-energy Morlet wavelets (f/σf = {self._n_cycles:g}, {self._freqs[0]:g}–"
            f"{self._freqs[-1]:g} Hz) gave maps of the mean single-trial energy, the phase-locking "
            "factor and the energy of the average; the mean energy from −200 to −50 ms was "
            "subtracted."
        )
        panels = self._panels(maps, labels, findings)
        return Summary("", [], values, panels, (), self._notes, methods=[methods])

    def _panels(
        self, maps: dict[str, RegionMaps], labels: dict[str, list[str]], findings: Findings
    ) -> list[Panel]:
        times_ms = 1000 * MAP_TIMES_S
        panels: list[Panel] = []
        if self._freqs[-1] >= _COURSE_HZ[1]:
            band = within(self._freqs, _COURSE_HZ)
            lines = [
                Line(name, times_ms, regions["posterior"]["energy"][band].mean(axis=0))
                for name, regions in maps.items()
            ]
            title = "{}–{} Hz energy at {}".format(*_COURSE_HZ, " ".join(labels["posterior"]))
            marks = [Mark("", x=0.0), Mark("", y=0.0)]
            axes, caption = (TIME_LABEL, f"Energy ({ENERGY_UNIT})"), _CAPTIONS["energy"]
            panels.append(LinePanel(title, *axes, lines, marks, caption=caption))

        for kind, region, title in (
            ("energy", "posterior", "Total energy"),
            ("phase_locking", "central", "Phase locking"),
            ("evoked_energy", "central", "Evoked energy"),
        ):
            low, high = shared_range(regions[region][kind] for regions in maps.values())
            is_energy = kind != "phase_locking"
            for name, regions in maps.items():
                threshold = regions[region]["phase_locking_threshold"]
                panel = MapPanel(
                    f"{title}: {name}, {' '.join(labels[region])}",
                    TIME_LABEL,
                    FREQUENCY_LABEL,
                    f"Energy less the baseline ({ENERGY_UNIT})"
                    if is_energy
                    else f"Factor (uncorrected p < {findings.alpha:g} above {threshold:.2f})",
                    times_ms,
                    self._freqs,
                    regions[region][kind],
                    diverging=is_energy,
                    value_range=(low if is_energy else 0.0, high),
                    marks=map_marks(findings, self._freqs),
                    caption=_CAPTIONS[kind],
                    leads=kind == "energy",
                )
                panels.append(panel)
        return panels
