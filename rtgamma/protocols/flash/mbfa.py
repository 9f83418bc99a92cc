"""The flash paper's MBFA map, and its four 200 ms epochs."""

from typing import Any

import numpy as np
from scipy import special

from rtgamma.analysis.averages import RunningMean
from rtgamma.analysis.peaks import FEWEST_TRIALS
from rtgamma.analysis.spectral.ersp import decibels
from rtgamma.analysis.spectral.mbfa import BandBank
from rtgamma.core.panels import Line, LinePanel, MapPanel, Mark, Panel
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import Summary
from rtgamma.protocols.evoked.design import milliseconds
from rtgamma.protocols.evoked.figures import FREQUENCY_LABEL, TIME_LABEL, map_marks, near_mains
from rtgamma.protocols.evoked.findings import Findings, rounded
from rtgamma.protocols.evoked.layout import Layout

MAP_HZ = np.arange(10.0, 101.0)
SPAN_S = (-0.2, 0.6)
EPOCHS_S = ((-0.2, 0.0), (0.0, 0.2), (0.2, 0.4), (0.4, 0.6))
# Each later epoch against the prestimulus, and, as in the paper, against the one before it.
_PAIRS = ((1, 0), (2, 0), (3, 0), (2, 1), (3, 2))
_MAINS_REACH_HZ = 1.5  # the bands of 1 Hz that mains removal takes power from


def _by_epoch(values: np.ndarray) -> np.ndarray:
    return values.reshape(*values.shape[:-1], len(EPOCHS_S), -1).mean(axis=-1)


class MbfaMeasure:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._freqs, self._notes = layout.sampled(MAP_HZ)
        self._bank = BandBank(layout.sfreq, layout.times, self._freqs, SPAN_S)
        self._power: dict[str, RunningMean] = {}
        self._changes: dict[str, RunningMean] = {}

    def add(self, epoch: Epoch) -> None:
        rows = self._layout.mapped
        amplitude = self._bank.amplitude(epoch.data[rows])
        means = _by_epoch(amplitude)
        later, earlier = (means[..., list(side)] for side in zip(*_PAIRS, strict=True))
        change = (later - earlier) / (later + earlier + 1e-30)
        for running, values in ((self._power, amplitude**2), (self._changes, change)):
            if epoch.name not in running:
                running[epoch.name] = RunningMean(*values.shape)
            running[epoch.name].add(values, epoch.good[rows])

    def _channel_values(self, name: str, index: int, holes: np.ndarray) -> dict[str, Any]:
        from scipy.stats import false_discovery_control

        power = np.where(holes[:, None], np.nan, self._power[name].mean_or_nan()[index])
        epochs, changes = _by_epoch(power), self._changes[name]
        n_trials, t = changes.n[index], changes.t()[index]
        p = np.ones_like(t)
        if n_trials >= FEWEST_TRIALS:
            alone = 2 * special.stdtr(n_trials - 1, -np.abs(t[~holes]))
            p[~holes] = false_discovery_control(alone, axis=None).reshape(alone.shape)
        return {
            "db": rounded(decibels(power, epochs[:, :1]), 2),
            "epochs_uv": rounded(np.sqrt(epochs.T), 4),
            "epochs_db": rounded(decibels(epochs, epochs[:, :1]).T, 2),
            "p_against_prestimulus": rounded(p[:, :3].T, 6),
            "p_against_previous": rounded(p[:, [0, 3, 4]].T, 6),
        }

    def summary(self, findings: Findings, final: bool) -> Summary:
        layout = self._layout
        holes = near_mains(findings, self._freqs, _MAINS_REACH_HZ)
        lead = layout.labels[findings.lead_channel()]
        conditions, sentences, panels = {}, [], []
        for name in findings.conditions:
            channels = {
                layout.labels[row]: {"mbfa": self._channel_values(name, index, holes)}
                for index, row in enumerate(layout.mapped)
            }
            conditions[name] = {"channels": channels}
            mbfa = channels[lead]["mbfa"]
            changes = self._changed_bands(mbfa, findings.alpha)
            sentences.append(f"{name}, power at {lead} against the prestimulus: {changes}.")
            panels += self._panels(f"{name}, {lead}", mbfa, findings)
        values = {
            "map_times_s": rounded(self._bank.bin_times, 3),
            "map_hz": self._freqs,
            "epochs_s": EPOCHS_S,
            "conditions": conditions,
        }
        return Summary("", sentences, values, panels, (), self._notes)

    def _changed_bands(self, mbfa: dict[str, Any], alpha: float) -> str:
        parts = []
        for span_s, db, p in zip(
            EPOCHS_S[1:], mbfa["epochs_db"][1:], mbfa["p_against_prestimulus"], strict=True
        ):
            for word, side in (("up", db > 0), ("down", db < 0)):
                if (bands := self._freqs[(p < alpha) & side]).size:
                    parts.append(f"{word} at {_runs(bands)} Hz in {milliseconds(span_s)}")
        return "; ".join(parts) or "no band changes beyond chance"

    def _panels(self, where: str, mbfa: dict[str, Any], findings: Findings) -> list[Panel]:
        freqs, later = self._freqs, mbfa["epochs_db"][1:]
        lines = [
            Line(milliseconds(span_s), freqs, db)
            for span_s, db in zip(EPOCHS_S[1:], later, strict=True)
        ]
        is_clear = mbfa["p_against_prestimulus"] < findings.alpha
        if is_clear.any():
            hz = np.broadcast_to(freqs, later.shape)[is_clear]
            lines.append(Line(f"p < {findings.alpha:g}", hz, later[is_clear], style="dots"))
        label = "Power (dB re the prestimulus)"
        return [
            MapPanel(
                f"MBFA (each band rings for 0.3 s): {where}",
                TIME_LABEL,
                FREQUENCY_LABEL,
                label,
                1000 * self._bank.bin_times,
                freqs,
                mbfa["db"],
                diverging=True,
                marks=map_marks(findings, freqs),
            ),
            LinePanel(
                f"The four epochs: {where}",
                FREQUENCY_LABEL,
                label,
                lines,
                [Mark(milliseconds(EPOCHS_S[0]), y=0.0)],
            ),
        ]


def _runs(freqs: np.ndarray) -> str:
    """Neighbouring bands joined, as in "10–13, 40"."""
    runs = np.split(freqs, np.flatnonzero(np.diff(freqs) > 1) + 1)
    return ", ".join(f"{run[0]:g}–{run[-1]:g}" if run.size > 1 else f"{run[0]:g}" for run in runs)
