"""The maps, curves and table of the response to short trains."""

from collections.abc import Iterator, Sequence

import numpy as np

from rtgamma.analysis.peaks import within
from rtgamma.analysis.spectral.wavelet_maps import UnitEnergyWavelets, WaveletMaps
from rtgamma.analysis.stats.p_values import p_rounded
from rtgamma.analysis.stats.rayleigh import rayleigh_p
from rtgamma.core.panels import Line, LinePanel, MapPanel, Mark, Panel, TablePanel, on_one_scale
from rtgamma.protocols.assr.settings import AssrSettings
from rtgamma.protocols.assr.trains import TrainResponse
from rtgamma.protocols.assr.wording import span_ms
from rtgamma.protocols.auditory import ITC_LABEL, TABLE_CHANNELS, Verdict, itc_map, ranking
from rtgamma.protocols.scalp import scalp_panel

_HAS_PHASE_P = 0.01  # the delay is drawn where the locking is this clear
_HEADINGS = {
    "itc": "Phase locking",
    "total_power_db": "Total power (dB)",
    "evoked_power_db": "Evoked power (dB)",
    "harmonic_itc": "Locking at twice the rate",
}
Judged = Sequence[tuple[TrainResponse, Verdict]]


class TrainFigures:
    def __init__(
        self,
        settings: AssrSettings,
        labels: Sequence[str],
        wavelets: UnitEnergyWavelets,
        shown_s: tuple[float, float],
    ) -> None:
        self._settings, self._labels, self._freqs = settings, labels, wavelets.freqs
        self.shown = within(wavelets.times, shown_s)
        self.times = wavelets.times[self.shown]
        self._marks = [Mark("sound on", x=0), Mark("off", x=1000 * settings.duration_s)]

    def panels(
        self,
        maps: Sequence[WaveletMaps],
        states: Sequence[TrainResponse],
        verdicts: Sequence[Verdict],
    ) -> list[Panel]:
        """All at one channel, so that rates can be compared; none before the first test."""
        if not (rows := ranking(self._labels, verdicts)):
            return []
        row, judged = rows[0], list(zip(states, verdicts, strict=True))
        by_rate = [
            self._maps(each, state.hz, row)
            for each, (state, verdict) in zip(maps, judged, strict=True)
            if np.isfinite(verdict.p[row])
        ]
        panels: list[Panel] = [panel for kind in zip(*by_rate, strict=True) for panel in kind]
        panels += self._courses(judged, row)
        for state in states:
            title, itc = f"Phase locking at {state.hz:g} Hz", state.measures["itc"]
            panels += scalp_panel(title, ITC_LABEL, self._labels, itc, diverging=False)
        return [*on_one_scale(panels), self._table(judged, rows[:TABLE_CHANNELS])]

    def _maps(self, maps: WaveletMaps, hz: float, row: int) -> list[MapPanel]:
        means = maps.means(slice(row, row + 1))
        where = f"{self._labels[row]}, {hz:g} Hz sound"
        baseline = f"against its mean over {span_ms(self._settings.baseline_s)}."

        def power(kind: str, energy: np.ndarray, caption: str) -> MapPanel:
            return MapPanel(
                f"{kind} power at {where}",
                "Time (ms)",
                "Frequency (Hz)",
                f"{kind} power (dB)",
                1000 * self.times,
                self._freqs,
                maps.over_baseline_db(energy)[0, :, self.shown],
                diverging=True,
                marks=self._marks,
                caption=caption,
            )

        return [
            itc_map(
                f"Phase locking at {where}",
                self.times,
                self._freqs,
                means.itc[0, :, self.shown],
                int(means.n[0]),
                marks=self._marks,
            ),
            power("Total", means.energy, f"The single trials' mean power, {baseline}"),
            power(
                "Evoked",
                means.evoked,
                f"The average's power, {baseline} That baseline is noise, so a response's value "
                "grows with the number of trials.",
            ),
        ]

    def _courses(self, judged: Judged, row: int) -> Iterator[LinePanel]:
        ms, label = 1000 * self.times, self._labels[row]
        is_on = (self.times >= 0) & (self.times <= self._settings.duration_s)
        locking, delays = [], []
        for colour, (state, verdict) in enumerate(judged):
            name, phasors = f"{state.hz:g} Hz", state.course.phasors[row, 0, self.shown]
            locking.append(Line(name, ms, np.abs(phasors), colour=colour))
            if verdict.found[row]:
                ahead = np.angle(phasors * np.exp(-1j * state.phase[row]))
                delay = state.delay_ms[row] - 1000 * ahead / (2 * np.pi * state.hz)
                is_clear = rayleigh_p(np.abs(phasors), state.following.n[row]) < _HAS_PHASE_P
                if (is_drawn := is_clear & is_on).any():
                    delays.append(Line(name, ms, np.where(is_drawn, delay, np.nan), colour=colour))
        yield LinePanel(
            f"Phase locking at the rate, {label}",
            "Time (ms)",
            ITC_LABEL,
            locking,
            self._marks,
            caption="Locking in the first 150 ms may be the response to the sound's start.",
        )
        if delays:
            yield LinePanel(
                f"Phase delay, {label}",
                "Time (ms)",
                "Delay (ms)",
                delays,
                self._marks,
                caption="From the start of each cycle of the sound to the response's positive "
                "peak, where the phase is locked. Whole cycles are not counted, an uncorrected "
                "latency of the rig adds to it, and an inverted response differs by half a cycle.",
            )

    def _table(self, judged: Judged, rows: Sequence[int]) -> TablePanel:
        return TablePanel(
            f"Means over {span_ms(self._settings.measured_s)}",
            ["Rate (Hz)", "Channel", *_HEADINGS.values(), "Phase delay (ms)", "p", "Response"],
            [
                [
                    f"{state.hz:g}",
                    self._labels[row],
                    *(float(state.measures[key][row]) for key in _HEADINGS),
                    float(state.delay_ms[row]) if verdict.found[row] else None,
                    p_rounded(verdict.p[row]),
                    "yes" if verdict.found[row] else "not shown",
                ]
                for state, verdict in judged
                for row in rows
                if verdict.is_tested
            ],
            caption="The mapped channel and the clearest others. p is not corrected for channels "
            "and rates; the last column is.",
        )
