"""The flash paper's MBFA map, and its four 200 ms epochs."""

from typing import Any

import numpy as np
from scipy import special

from rtgamma.analysis.averages import RunningMean
from rtgamma.analysis.peaks import FEWEST_TRIALS
from rtgamma.analysis.spectral.ersp import decibels
from rtgamma.analysis.spectral.mbfa import BandBank
from rtgamma.analysis.spectral.narrow_band import LOWEST_GAMMA_HZ, is_narrow, weighted_rise
from rtgamma.core.panels import Line, LinePanel, MapPanel, Mark, Panel
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import Summary
from rtgamma.protocols.claims import NOT_TOLD
from rtgamma.protocols.evoked.design import milliseconds
from rtgamma.protocols.evoked.figures import FREQUENCY_LABEL, TIME_LABEL, map_marks, near_mains
from rtgamma.protocols.evoked.findings import Findings, rounded
from rtgamma.protocols.evoked.layout import Layout

MAP_HZ = np.arange(10.0, 101.0)
SPAN_S = (-0.2, 0.6)
EPOCHS_S = ((-0.2, 0.0), (0.0, 0.2), (0.2, 0.4), (0.4, 0.6))
# Each later epoch against the prestimulus, and, as in the paper, against the one before it.
_PAIRS = ((1, 0), (2, 0), (3, 0), (2, 1), (3, 2))
# Of the result's level. More is free, but on dry electrodes the test passes twice its level.
SHARE = 0.2
_INDEPENDENT_HZ = 2.5  # a band's power shares noise with its neighbours'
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
        self._rises: dict[str, RunningMean] = {}

    def add(self, epoch: Epoch) -> None:
        rows = self._layout.mapped
        amplitude = self._bank.amplitude(epoch.data[rows])
        means = _by_epoch(amplitude)
        later, earlier = (means[..., list(side)] for side in zip(*_PAIRS, strict=True))
        change = (later - earlier) / (later + earlier + 1e-30)
        power = (means**2).swapaxes(-1, -2)
        rise = weighted_rise(power[:, 1:], power[:, :1])
        for running, values in (
            (self._power, amplitude**2),
            (self._changes, change),
            (self._rises, rise),
        ):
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
        lead_row = findings.lead_channel()
        lead, alpha = layout.labels[lead_row], SHARE * findings.level / len(findings.conditions)
        conditions, sentences, panels = {}, [], []
        for name in findings.conditions:
            channels = {
                layout.labels[row]: {"mbfa": self._channel_values(name, index, holes)}
                for index, row in enumerate(layout.mapped)
            }
            conditions[name] = {"channels": channels}
            mbfa = channels[lead]["mbfa"]
            rises, index = self._rises[name], layout.mapped.index(lead_row)
            rise = np.where(holes, np.nan, rises.mean[index])
            changes = self._changed_bands(mbfa, rise, rises.error()[index], alpha)
            if rises.n[index] < FEWEST_TRIALS:
                changes = "too few trials for a test"
            sentences.append(f"{name}, power at {lead} against the prestimulus: {changes}.")
            panels += self._panels(f"{name}, {lead}", mbfa, findings, alpha)
        values = {
            "map_times_s": rounded(self._bank.bin_times, 3),
            "map_hz": self._freqs,
            "epochs_s": EPOCHS_S,
            "conditions": conditions,
        }
        methods = (
            "For multiple band frequency analysis, the signal was passed through causal two-pole "
            f"band-passes 1 Hz wide at {self._freqs[0]:g}–{self._freqs[-1]:g} Hz, whose amplitude "
            "decays with a time constant of 318 ms. Their amplitude was averaged per 10 ms, and "
            "its square, averaged over trials, was expressed in dB against the 200 ms prestimulus. "
            f"At {lead}, the four 200 ms epochs were compared by t tests of each trial's relative "
            f"change, at a false discovery rate of {alpha:.2g} (Benjamini–Hochberg)."
        )
        return Summary("", sentences, values, panels, (), self._notes, methods=[methods])

    def _changed_bands(
        self, mbfa: dict[str, Any], rise: np.ndarray, error: np.ndarray, alpha: float
    ) -> str:
        """`rise` and its `error` are (3, n_freqs): each later epoch's, over the prestimulus."""
        parts = []
        for index, span_s in enumerate(EPOCHS_S[1:]):
            db, is_clear = (
                mbfa["epochs_db"][index + 1],
                mbfa["p_against_prestimulus"][index] < alpha,
            )
            up, broad = [], []
            for run in _runs(self._freqs[is_clear & (db > 0)]):
                gamma_hz = (max(run[0], LOWEST_GAMMA_HZ), run[-1])
                if run[-1] < LOWEST_GAMMA_HZ or is_narrow(
                    self._freqs, rise[index], error[index], gamma_hz, _INDEPENDENT_HZ
                ):
                    up.append(run)
                else:
                    broad.append(run)
            for runs, words in (
                (up, "up at {}"),
                (broad, f"a rise at {{}} that {NOT_TOLD}"),
                (_runs(self._freqs[is_clear & (db < 0)]), "down at {}"),
            ):
                if runs:
                    parts.append(words.format(f"{_listed(runs)} Hz in {milliseconds(span_s)}"))
        return "; ".join(parts) or "no band changes beyond chance"

    def _panels(
        self, where: str, mbfa: dict[str, Any], findings: Findings, alpha: float
    ) -> list[Panel]:
        freqs, later = self._freqs, mbfa["epochs_db"][1:]
        lines = [
            Line(milliseconds(span_s), freqs, db)
            for span_s, db in zip(EPOCHS_S[1:], later, strict=True)
        ]
        is_clear = mbfa["p_against_prestimulus"] < alpha
        if is_clear.any():
            hz = np.broadcast_to(freqs, later.shape)[is_clear]
            lines.append(Line(f"p < {alpha:.2g}", hz, later[is_clear], style="dots"))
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
                caption="The power in 1 Hz bands, against the prestimulus. A narrow band smears a "
                "brief response over the time after it.",
                leads=True,
            ),
            LinePanel(
                f"The four epochs: {where}",
                FREQUENCY_LABEL,
                label,
                lines,
                [Mark(milliseconds(EPOCHS_S[0]), y=0.0)],
                caption="Dots mark the bands that differ from the prestimulus; p is corrected "
                "for the false discovery rate.",
            ),
        ]


def _runs(freqs: np.ndarray) -> list[np.ndarray]:
    """Neighbouring bands together."""
    return np.split(freqs, np.flatnonzero(np.diff(freqs) > 1) + 1) if freqs.size else []


def _listed(runs: list[np.ndarray]) -> str:
    """As in "10–13, 40"."""
    return ", ".join(f"{run[0]:g}–{run[-1]:g}" if run.size > 1 else f"{run[0]:g}" for run in runs)
