"""The gamma status of a running oddball average. See docs/gamma-status.md."""

from dataclasses import replace
from typing import Any

import numpy as np

from rtgamma.analysis.gamma_status.decision import (
    ABSENT,
    ABSENT_P,
    MIN_TRIALS,
    PRESENT,
    SHARP_WAVES,
    UNCLASSIFIABLE,
    Decision,
    decide,
)
from rtgamma.analysis.gamma_status.features import (
    BAND_HZ,
    EARLY_S,
    STFT_HZ,
    STFT_TIMES,
    TIMES,
    gamma_band,
    stft_magnitude,
)
from rtgamma.analysis.spectral.sharp_waves import SharpWaveFinder
from rtgamma.analysis.stats.p_values import p_rounded, p_text
from rtgamma.core.panels import MapPanel, Mark, Panel, TablePanel
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import Summary
from rtgamma.protocols.claims import why_inconclusive
from rtgamma.protocols.evoked.findings import Findings
from rtgamma.protocols.evoked.layout import Layout

SITES = ("Fz", "Cz", "Pz")
MIN_SFREQ = 110.0  # the band reaches 50 Hz, and amplifiers filter near half their rate
_METHODS = (
    "Gamma status came from the early-gamma detector of Karakaş et al. (2006), applied to the "
    "average of all kept trials over the analysed channels, less the sharp waves fitted to its "
    "wide spectrum. Its network was trained on planted responses, not on expert ratings. A status "
    "was given only where a sign-flip permutation test agreed."
)


class GammaStatus:
    """Classifies the early gamma response.

    Of each trial it keeps one row a channel: the 26–48 Hz band, and then its wide spectrum.
    """

    def __init__(self, layout: Layout) -> None:
        self._rows = list(layout.focus)
        self._labels = [layout.labels[row] for row in self._rows]
        self._times, self._context = layout.times, layout.context
        self._too_slow = layout.sfreq < MIN_SFREQ
        if not self._too_slow:
            self._finder = SharpWaveFinder(layout.sfreq, layout.times, EARLY_S, BAND_HZ)
        self._names: list[str] = []
        self._channels: list[np.ndarray] = []  # NaN where a channel was bad
        self._pooled: list[np.ndarray] = []
        self._n_usable = np.zeros(len(self._rows), int)

    def add(self, epoch: Epoch) -> None:
        good = epoch.good[self._rows]
        if self._too_slow or not good.any():
            return
        data = epoch.data[self._rows]
        kept = np.hstack([gamma_band(data, self._times), self._finder.spectrum(data)])
        self._names.append(epoch.name)
        self._pooled.append(kept[good].mean(axis=0))
        self._channels.append(np.where(good[:, None], kept, np.nan).astype(np.float32))
        self._n_usable += good

    def _decide(self, trials: np.ndarray, labels: list[str]) -> Decision:
        if len(trials) < MIN_TRIALS:
            return decide(trials)
        usable = dict(zip(self._labels, self._n_usable.tolist(), strict=True))
        doubt = why_inconclusive(self._context, {label: usable[label] for label in labels}, SITES)
        bands, waves = trials[:, : TIMES.size], self._finder.of_trials(trials[:, TIMES.size :])
        ringing = gamma_band(waves.waveform(self._times), self._times) if waves.waves else None
        decision = decide(bands, ringing, doubt)
        if waves.explain_band and (decision.p_value or 1) <= ABSENT_P:
            return replace(decision, status=UNCLASSIFIABLE, why=SHARP_WAVES)
        return decision

    def summary(self, findings: Findings, final: bool) -> Summary:
        if self._too_slow:
            return Summary("", [], {"gamma_status": None}, [])
        trials = np.array(self._pooled)
        decision = self._decide(trials, self._labels)
        parts = self._parts(trials) if final and len(trials) else {}
        at = [
            label
            for label, part in parts.get("by_channel", {}).items()
            if part["status"] == PRESENT
        ]
        if at and decision.status == ABSENT:
            why = f"it shows at {', '.join(at)}, but not in the channels' mean"
            decision = replace(decision, status=UNCLASSIFIABLE, why=why)
        values = _values(decision, len(trials)) | parts
        values |= {"channels": self._labels, "trained_on": "planted responses"}
        panels: list[Panel] = [_map(trials[:, : TIMES.size], decision)] if len(trials) else []
        if parts:
            panels.append(_table(values))
        methods = [_METHODS] if decision.features else []
        return Summary("", [_sentence(decision)], {"gamma_status": values}, panels, methods=methods)

    def _parts(self, pooled: np.ndarray) -> dict[str, Any]:
        names, channels = np.array(self._names), np.array(self._channels)

        def values(trials: np.ndarray, labels: list[str]) -> dict[str, Any]:
            return _values(self._decide(trials, labels), len(trials))

        return {
            "by_condition": {
                name: values(pooled[names == name], self._labels)
                for name in sorted(set(self._names))
            },
            "by_channel": {
                label: values(channels[np.isfinite(channels[:, row, 0]), row], [label])
                for row, label in enumerate(self._labels)
            },
        }


def _values(decision: Decision, n_trials: int) -> dict[str, Any]:
    features = decision.features
    return {
        "status": decision.status,
        "why": decision.why,
        "n_trials": n_trials,
        "network_output": decision.network_output,
        "p_value": decision.p_value,
        "peak_to_peak_uv": decision.peak_to_peak_uv,
        "upper_uv": decision.upper_uv,
        "enhancement": features.enhancement if features else None,
        "peak_ratio": features.peak_ratio if features else None,
        "energy_ratio": features.energy_ratio if features else None,
    }


def _sentence(decision: Decision) -> str:
    sentence = f"Gamma status is {decision.status.replace('-', '−')}: {decision.why}"
    if decision.p_value is None:
        return sentence + "."
    return (
        f"{sentence} (detector {decision.network_output:+.2f} on a scale from −1 to +1, trained "
        f"on planted responses; permutation {p_text(decision.p_value)})."
    )


def _map(trials: np.ndarray, decision: Decision) -> MapPanel:
    peak = decision.features if decision.status == PRESENT else None
    return MapPanel(
        f"Early gamma in the average: {decision.status.replace('-', '−')}",
        "Time (ms)",
        "Frequency (Hz)",
        "Amplitude (µV)",
        STFT_TIMES * 1000,
        STFT_HZ,
        stft_magnitude(trials.mean(axis=0)),
        marks=[Mark("onset", x=0), *([Mark("G+", peak.latency_s * 1000, peak.hz)] if peak else [])],
        caption="The short-time spectrum of the average. It is a research measure, no diagnosis.",
    )


def _table(values: dict[str, Any]) -> TablePanel:
    columns = {
        "status": "Status",
        "n_trials": "Trials",
        "network_output": "Detector",
        "p_value": "Permutation p",
        "peak_to_peak_uv": "Peak to peak (µV)",
        "enhancement": "Enhancement",
        "peak_ratio": "Peak ratio",
        "energy_ratio": "Energy ratio",
    }
    parts = [("all", values), *values["by_condition"].items(), *values["by_channel"].items()]
    rows = []
    for name, part in parts:
        shown = {**part, "p_value": part["p_value"] and p_rounded(part["p_value"])}
        rows.append([name, *(shown[key] for key in columns)])
    return TablePanel("Gamma status", ["Average of", *columns.values()], rows)
