"""The figures of the checkerboard's sources."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rtgamma.analysis.peaks import within
from rtgamma.analysis.spatial.dipole import Dipole, Sphere
from rtgamma.analysis.spatial.separation import discrepancy
from rtgamma.analysis.spatial.sorted_trials import Quartiles
from rtgamma.analysis.spatial.visual_sources import VisualSources, VisualTrials
from rtgamma.core.panels import Line, LinePanel, MapPanel, Mark, Panel, TablePanel

NAMES = {
    "electrode": "Best electrode",
    "ica": "FastICA",
    "fss_temporal": "Temporal FSS",
    "fss_spectral": "Spectral FSS",
}
AREAS = {"vep": "VEP area", "p100": "P100 area"}
_SHOWN_S = (-0.1, 0.4)
_TIME_LABEL = "Time (ms)"
_SORTING = "Sorting by area also sorts the background's alpha and beta."


def comparison_table(methods: Mapping[str, Mapping[str, Any]]) -> TablePanel:
    columns = ["Method", "Read at", "P100 (ms)", "P100 p", "Gamma (dB)", "p", "Induced (dB)", "p"]
    columns += ["Discrepancy, P100 (%)", "Discrepancy, gamma (%)"]
    rows = []
    for method, values in methods.items():
        p100, gamma = values["p100"], values["gamma"] or {}
        rows.append(
            [NAMES[method], values["electrode"], p100["latency_ms"], p100["p_value"]]
            + [gamma.get(key) for key in ("total_db", "total_p", "induced_db", "induced_p")]
            + list(values["discrepancy_percent"].values())
        )
    return TablePanel("Sources; gamma and all p-values are from held-out trials", columns, rows)


def response_panels(
    found: VisualSources, standing: Sequence[str], data: VisualTrials, labels: list[str]
) -> list[Panel]:
    """Only the `standing` sources get a VEP: the others' would be fitted noise."""
    shown = within(data.times, _SHOWN_S)
    ms, evoked = 1000 * data.times[shown], found.evoked[:, shown]
    veps, left, spectra = [], [Line("EEG", ms, evoked.std(axis=0), style="dashed")], []
    for method, source in found.methods.items():
        name = f"{NAMES[method]}, {labels[source.electrode]}"
        if method in (*standing, "electrode"):
            veps.append(Line(name, ms, source.trials[:, shown].mean(axis=0)))
        if method in standing:
            remainder = discrepancy(source.separation) @ evoked
            left.append(Line(f"Less {NAMES[method]}", ms, remainder.std(axis=0)))
        if source.gamma:
            spectra.append(Line(NAMES[method], data.spectra.freqs, source.gamma.spectrum_db))
    panels: list[Panel] = [
        LinePanel(
            "Back-projected VEP",
            _TIME_LABEL,
            "Potential (µV)",
            veps,
            caption="Each source's average, as the named electrode sees it.",
        ),
        LinePanel(
            "Discrepancy: what each source leaves",
            _TIME_LABEL,
            "Field power (µV)",
            left,
            caption="The SD over channels of the average, before and after a source is subtracted.",
        ),
    ]
    if spectra:
        title = "Stimulation against rest, held-out trials"
        panels.append(LinePanel(title, "Frequency (Hz)", "Power (dB)", spectra, [Mark("", y=0.0)]))
    return panels


def dipole_panels(dipoles: Mapping[str, Dipole], head: Sphere) -> list[Panel]:
    rows = [
        [NAMES[method], *np.round(1000 * each.position).tolist(), round(each.residual_variance, 1)]
        for method, each in dipoles.items()
    ]
    columns = ["Method", "x, right (mm)", "y, front (mm)", "z, up (mm)", "Residual variance (%)"]
    panels: list[Panel] = [TablePanel("Dipoles, on standard electrode positions", columns, rows)]
    around = np.linspace(0, 2 * np.pi, 73)
    for view, axes in (("from above", [0, 1]), ("from the right", [1, 2])):
        outline = head.centre[axes] + head.radius * np.c_[np.cos(around), np.sin(around)]
        lines = [Line("Scalp", 1000 * outline[:, 0], 1000 * outline[:, 1], style="dashed")]
        for method, each in dipoles.items():
            ends = each.position + np.outer([0, 0.02], each.orientation)
            lines.append(Line(NAMES[method], *(1000 * ends[:, axes].T)))
        marks = [Mark("", *(1000 * each.position[axes])) for each in dipoles.values()]
        x_label, y_label = (columns[axis + 1] for axis in axes)
        caption = "Each dot is a dipole in a spherical head, and its line gives the orientation."
        title = f"Dipoles {view}"
        panels.append(
            LinePanel(title, x_label, y_label, lines, marks, caption=caption, equal_axes=True)
        )
    return panels


def trial_image(
    title: str, unit: str, times: np.ndarray, trials: np.ndarray, area: np.ndarray
) -> MapPanel:
    """Trials from the smallest area up, smoothed over a twentieth of them."""
    shown, n = within(times, _SHOWN_S), max(1, len(trials) // 20)
    ordered = trials[np.argsort(area, kind="stable"), shown]
    smooth = np.lib.stride_tricks.sliding_window_view(ordered, n, axis=0).mean(axis=-1)
    ranks = np.arange(len(smooth)) + (n + 1) / 2
    caption = f"Trials from the smallest area up, each row a mean of {n}. {_SORTING}"
    axes = _TIME_LABEL, "Rank of the trial", unit, 1000 * times[shown], ranks
    return MapPanel(title, *axes, smooth, True, caption=caption)


def quartile_panel(title: str, centres: np.ndarray, bands: Mapping[str, Quartiles]) -> LinePanel:
    lines = []
    for band, quartiles in bands.items():
        lines.append(
            Line(band.replace("_", " "), 1000 * centres, quartiles.upper - quartiles.lower)
        )
    labels = _TIME_LABEL, "Upper less lower quartile (dB)"
    return LinePanel(title, *labels, lines, [Mark("", y=0.0)], caption=_SORTING)


def quartile_table(title: str, compared: Mapping[str, Mapping[str, Any]]) -> TablePanel:
    def cell(values: Mapping[str, Any]) -> str:
        return "{:+z.1f} ({:+z.1f} to {:+z.1f})".format(values["db"], *values["ci_db"])

    rows = [
        [AREAS[area], part, *map(cell, bands.values())]
        for area, parts in compared.items()
        for part, bands in parts.items()
    ]
    bands = [band.replace("_", " ").capitalize() for band in compared["vep"]["total"]]
    return TablePanel(title, ["Sorted by", "Power", *bands], rows, caption=_SORTING)
