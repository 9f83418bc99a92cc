"""`analyze --with tfca`: the components of each condition's ERP in time and frequency."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtgamma.analysis.mains import MainsTracker, edge_taper
from rtgamma.analysis.peaks import within
from rtgamma.analysis.resample import USABLE_SHARE_OF_SFREQ
from rtgamma.analysis.spectral.sharp_waves import SharpWaveFinder
from rtgamma.analysis.tfca.component import Component
from rtgamma.analysis.tfca.decompose import MAX_COMPONENTS, Decomposition, tfca
from rtgamma.core.montage import nearest_channels
from rtgamma.core.panels import Line, LinePanel, MapPanel, Mark, Panel, TablePanel, on_one_scale
from rtgamma.protocols.base import KeptTrials, Summary
from rtgamma.protocols.claims import EXTRA_SHARE, NOT_TOLD, RESULT_ALPHA
from rtgamma.protocols.evoked.figures import FREQUENCY_LABEL, TIME_LABEL
from rtgamma.protocols.evoked.findings import rounded
from rtgamma.protocols.oddball.gamma_status import SITES

MOST_CHANNELS = 5
FEWEST_TRIALS = 10  # fewer have too few sign flips for the test
WINDOW_S = (-1.024, 1.024)
_SFREQ = 250.0  # faster recordings are brought down towards this
_TAPER_S = 0.15
_TOP_HZ = 100.0
_RINGS_FROM_HZ = 20.0  # a faster component could be read as an oscillation
_NEAR_HZ = 4.0
_SHOWN_S = (-0.3, 0.9)
_MAP_DEPTH = 0.03  # the colours reach this far under the weakest component's peak


@dataclass(frozen=True)
class _Erp:
    name: str
    times: np.ndarray
    freqs: np.ndarray
    average: np.ndarray
    found: Decomposition
    described: list[dict[str, Any]]


def tfca_summary(kept: KeptTrials[Any]) -> Summary:
    if not kept.epochs:
        return Summary("", [], {"tfca": None}, [], ["TFCA was left out: no trial was kept."])
    labels, times, trials, usable = _clean_trials(kept)
    sfreq = 1 / (times[1] - times[0])
    freqs = np.arange(0.5, min(_TOP_HZ, sfreq / 2) + 0.1, 0.5)
    names = np.array([epoch.name for epoch in kept.epochs])
    alpha = EXTRA_SHARE * RESULT_ALPHA / (len(set(names.tolist())) * len(labels))
    conditions: dict[str, dict[str, Any]] = {}
    sentences, warnings, panels, everything = [], [], [], []
    for name in sorted(set(names.tolist()), key=lambda name: (name != "target", name)):
        conditions[name], erps = {}, []
        for row, label in enumerate(labels):
            own = trials[(names == name) & usable[:, row], row]
            if len(own) < FEWEST_TRIALS:
                warnings.append(
                    f"TFCA left out {name} at {label}: it needs {FEWEST_TRIALS} clean trials, and "
                    f"there are {len(own)}."
                )
                continue
            found, average = tfca(own, sfreq, freqs, alpha), own.mean(axis=0)
            described = [_describe(each, times, freqs, average) for each in found.components]
            for each in described:
                each["sharp_waves"] = _is_of_sharp_waves(each, own, times)
            erps.append(_Erp(f"{name}, {label}", times, freqs, average, found, described))
            conditions[name][label] = {
                "n_trials": len(own),
                "components": described,
                "residual_uv": rounded(found.residual, 3),
            }
            if len(described) == MAX_COMPONENTS:
                warnings.append(f"TFCA stopped at {MAX_COMPONENTS} components of {erps[-1].name}.")
        if erps:
            lead = max(erps, key=lambda erp: (len(erp.described), erp.found.distribution.sum()))
            sentences.append(_sentence(lead))
            panels += _panels(lead)
        everything += erps
    panels = on_one_scale(panels)
    if any(erp.described for erp in everything):
        panels.append(_table(everything, alpha))
    values = {"times_s": rounded(times, 6), "conditions": conditions}
    methods = (
        "Time-frequency component analysis (TFCA) took components from each average while they "
        f"passed a sign-flip test at p < {alpha:.2g}."
    )
    return Summary(
        "", sentences, {"tfca": values}, panels, warnings, methods=[methods] * bool(everything)
    )


def _clean_trials(kept: KeptTrials[Any]) -> tuple[list[str], np.ndarray, np.ndarray, np.ndarray]:
    """Labels, times, tapered (n_trials, n_channels, n_times) µV, and where they are usable."""
    from scipy.signal import resample_poly

    info, picks = kept.context.info, kept.spec.picks
    wanted = kept.context.picks or nearest_channels(info, SITES)[0]
    chosen = [pick for pick in wanted if pick in picks][:MOST_CHANNELS]
    rows = [picks.index(pick) for pick in chosen]
    times = kept.spec.times(info.sfreq)
    span = within(times, WINDOW_S)
    mains = MainsTracker(info.sfreq, kept.context.mains_hz)
    trials = np.array([mains.clean(epoch.data)[rows] for epoch in kept.epochs])
    usable = np.array([epoch.usable[rows] for epoch in kept.epochs])

    trials, times = trials[..., span], times[span]
    trials = trials - trials[..., times < 0].mean(axis=-1, keepdims=True)
    trials *= edge_taper(len(times), round(_TAPER_S * info.sfreq))
    step = max(1, int(info.sfreq // _SFREQ))
    labels = [info.channels[pick].label for pick in chosen]
    return labels, times[::step], resample_poly(trials, 1, step, axis=-1), usable


def _describe(
    component: Component, times: np.ndarray, freqs: np.ndarray, average: np.ndarray
) -> dict[str, Any]:
    wave = component.analytic.real
    in_time = np.abs(component.analytic) ** 2
    in_frequency = np.maximum(component.distribution.sum(axis=1), 0)

    def middle(axis: np.ndarray, energy: np.ndarray) -> np.ndarray:
        return np.interp([0.05, 0.5, 0.95], np.cumsum(energy) / energy.sum(), axis)

    start, latency, stop = rounded(1000 * middle(times, in_time), 0)
    low, hz, high = rounded(middle(freqs, in_frequency), 1)
    return {
        "latency_ms": latency,
        "span_ms": [start, stop],
        "hz": hz,
        "band_hz": [low, high],
        "peak_to_peak_uv": round(np.ptp(wave), 2),
        "energy_percent": round(100 * (wave @ wave) / (average @ average), 2),
        "over_noise_db": round(10 * np.log10(component.over_noise), 1),
        "rotation_deg": round(np.degrees(component.angle)),
        "waveform_uv": rounded(wave, 3),
    }


def _is_of_sharp_waves(component: dict[str, Any], trials: np.ndarray, times: np.ndarray) -> bool:
    """Whether a fast component may be no more than the edge of the average's sharp waves."""
    hz, at_s, sfreq = component["hz"], component["latency_ms"] / 1000, 1 / (times[1] - times[0])
    if not _RINGS_FROM_HZ <= hz <= USABLE_SHARE_OF_SFREQ * sfreq:
        return False
    span_s, band_hz = (at_s - 1 / hz, at_s + 1 / hz), (hz - _NEAR_HZ, hz + _NEAR_HZ)
    finder = SharpWaveFinder(sfreq, times, span_s, band_hz)
    return finder.of_trials(finder.spectrum(trials)).explain_band


def _place(values: dict[str, Any]) -> str:
    if values["sharp_waves"]:
        return f"one at {values['latency_ms']:.0f} ms that {NOT_TOLD}"
    return f"{values['hz']:.0f} Hz at {values['latency_ms']:.0f} ms"


def _sentence(erp: _Erp) -> str:
    if not erp.described:
        return f"TFCA, {erp.name}: no component stands out from the averaging noise."
    listed = (f"{_place(each)} ({each['peak_to_peak_uv']:.1f} µV)" for each in erp.described)
    return f"TFCA, {erp.name}, components peak to peak: {'; '.join(listed)}."


def _panels(erp: _Erp) -> list[Panel]:
    shown = within(erp.times, _SHOWN_S)
    ms = 1000 * erp.times[shown]
    lines = [Line("ERP", ms, erp.average[shown], style="dashed")]
    lines += [Line(_place(each), ms, each["waveform_uv"][shown]) for each in erp.described]
    if erp.described:
        lines.append(Line("Residual", ms, erp.found.residual[shown], style="dashed"))
    caption = "Only the components that stand out from the averaging noise are drawn."
    title = f"TFCA components: {erp.name}"
    waves = LinePanel(title, TIME_LABEL, "Potential (µV)", lines, caption=caption)
    if not erp.described:
        return [waves]
    distribution = erp.found.distribution
    floor = _MAP_DEPTH * min(each.distribution.max() for each in erp.found.components)
    summed = MapPanel(
        f"TFCA, sum of the components' distributions: {erp.name}",
        TIME_LABEL,
        FREQUENCY_LABEL,
        "Energy density (dB re 1 µV²/Hz)",
        ms,
        erp.freqs,
        10 * np.log10(np.maximum(distribution[:, shown], floor)),
        marks=[Mark("", x=0.0)],
        caption=caption,
    )
    return [summed, waves]


def _table(erps: Sequence[_Erp], alpha: float) -> TablePanel:
    columns = {
        "Latency (ms)": "latency_ms",
        "Frequency (Hz)": "hz",
        "Peak to peak (µV)": "peak_to_peak_uv",
        "Energy (%)": "energy_percent",
        "Over noise (dB)": "over_noise_db",
        "Rotation (°)": "rotation_deg",
    }
    return TablePanel(
        f"TFCA components that stand out from the averaging noise (p < {alpha:.2g} for each ERP)",
        ["ERP", *columns, "May be a sharp wave"],
        [
            [erp.name, *map(each.get, columns.values()), "yes" if each["sharp_waves"] else ""]
            for erp in erps
            for each in erp.described
        ],
    )
