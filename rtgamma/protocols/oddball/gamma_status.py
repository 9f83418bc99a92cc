"""The gamma status of a running oddball average. See docs/gamma-status.md."""

from dataclasses import replace
from typing import Any

import numpy as np

from rtgamma.analysis.gamma_status.decision import ABSENT, PRESENT, UNCLASSIFIABLE, Decision, decide
from rtgamma.analysis.gamma_status.features import STFT_HZ, STFT_TIMES, gamma_band, stft_magnitude
from rtgamma.analysis.stats.p_values import p_rounded, p_text
from rtgamma.core.panels import MapPanel, Mark, Panel, TablePanel
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import Summary
from rtgamma.protocols.evoked.findings import Findings
from rtgamma.protocols.evoked.layout import Layout

MIN_SFREQ = 110.0  # the band reaches 50 Hz, and amplifiers filter near half their rate
METHODS = (
    "Gamma status came from the early-gamma detector of Karakaş et al. (2006), applied to the "
    "average of all kept trials over the analysed channels. Its network was trained on planted "
    "responses, not on expert ratings. A status was given only where a sign-flip permutation "
    "test agreed."
)


class GammaStatus:
    """Classifies the early gamma response, keeping only the 26–48 Hz band of each trial."""

    def __init__(self, layout: Layout) -> None:
        self._rows = list(layout.focus)
        self._labels = [layout.labels[row] for row in self._rows]
        self._times = layout.times
        self._too_slow = layout.sfreq < MIN_SFREQ
        self._names: list[str] = []
        self._bands: list[np.ndarray] = []  # (n_focus, n_times), NaN where a channel was bad
        self._pooled: list[np.ndarray] = []

    def add(self, epoch: Epoch) -> None:
        good = epoch.good[self._rows]
        if self._too_slow or not good.any():
            return
        band = gamma_band(epoch.data[self._rows], self._times)
        self._names.append(epoch.name)
        self._pooled.append(band[good].mean(axis=0))
        self._bands.append(np.where(good[:, None], band, np.nan).astype(np.float32))

    def summary(self, findings: Findings, final: bool) -> Summary:
        if self._too_slow:
            return Summary("", [], {"gamma_status": None}, [])
        trials = np.array(self._pooled)
        decision = decide(trials)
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
        panels: list[Panel] = [_map(trials, decision)] if len(trials) else []
        if parts:
            panels.append(_table(values))
        return Summary("", [_sentence(decision)], {"gamma_status": values}, panels)

    def _parts(self, pooled: np.ndarray) -> dict[str, Any]:
        names, bands = np.array(self._names), np.array(self._bands)
        parts = {
            "by_condition": {name: pooled[names == name] for name in sorted(set(self._names))},
            "by_channel": {
                label: bands[np.isfinite(bands[:, row, 0]), row]
                for row, label in enumerate(self._labels)
            },
        }
        return {
            key: {name: _values(decide(trials), len(trials)) for name, trials in subsets.items()}
            for key, subsets in parts.items()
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
