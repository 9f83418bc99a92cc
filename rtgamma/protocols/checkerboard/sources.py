"""`analyze --with sources`: the checkerboard paper's source analysis."""

from typing import Any

import numpy as np

from rtgamma.analysis.peaks import within
from rtgamma.analysis.spatial.dipole import FEWEST_ELECTRODES, Dipole, fit_dipoles
from rtgamma.analysis.spatial.fss import P100_S
from rtgamma.analysis.spatial.sorted_trials import (
    BANDS_HZ,
    band_perturbation,
    compare_quartiles,
    trial_areas,
    without_average,
)
from rtgamma.analysis.spatial.visual_sources import (
    FEWEST_BLOCKS,
    VisualSource,
    VisualSources,
    VisualTrials,
    separate_visual_sources,
)
from rtgamma.analysis.stats.p_values import p_rounded, p_text
from rtgamma.core.errors import require
from rtgamma.core.montage import positions
from rtgamma.core.panels import Panel, on_one_scale
from rtgamma.protocols.base import KeptTrials, Summary
from rtgamma.protocols.checkerboard import source_figures
from rtgamma.protocols.checkerboard.source_figures import AREAS, NAMES
from rtgamma.protocols.checkerboard.source_trials import (
    FEWEST_CHANNELS,
    SegmentCutter,
    visual_trials,
)
from rtgamma.protocols.claims import EXTRA_SHARE, NOT_TOLD, RESULT_ALPHA
from rtgamma.protocols.evoked.findings import rounded
from rtgamma.protocols.scalp import pattern_panel, standard_head

ALPHA = EXTRA_SHARE * RESULT_ALPHA / len(NAMES)  # for each method's test
FEWEST_TRIALS = 20
POOR_FIT_PERCENT = 15.0


def sources_summary(kept: KeptTrials[Any]) -> Summary:
    cutter = SegmentCutter(kept.context, kept.spec, kept.settings.reversal_s)
    if cutter.obstacle:
        return _not_done(cutter.obstacle)
    require("sklearn.decomposition", "papers")
    prepared = visual_trials(cutter, kept.epochs) if kept.epochs else None
    n_trials = len(prepared[0].trials) if prepared else 0
    if prepared is None or n_trials < FEWEST_TRIALS:
        return _not_done(f"it needs {FEWEST_TRIALS} clean reversals, and there are {n_trials}")
    data, labels = prepared
    if len(labels) < FEWEST_CHANNELS:
        return _not_done(f"it needs {FEWEST_CHANNELS} steady channels, and there are {len(labels)}")

    found = separate_visual_sources(data)
    standing = [method for method, each in found.methods.items() if _stands_out(method, each)]
    maps = {method: _map(found.methods[method]) for method in standing}
    dipoles, warnings = _dipoles(maps, labels)
    methods: dict[str, dict[str, Any]] = {
        method: _method_values(source, data, labels, is_real=method in (*standing, "electrode"))
        | {
            "pattern": rounded(maps[method], 4) if method in maps else None,
            "dipole": _dipole_values(dipoles[method]) if method in dipoles else None,
            "quartiles": None,
        }
        for method, source in found.methods.items()
    }
    panels: list[Panel] = [source_figures.comparison_table(methods)]
    for method, pattern in maps.items():
        panels += pattern_panel(NAMES[method], labels, pattern)
    panels += source_figures.response_panels(found, standing, data, labels)
    if dipoles:
        panels += source_figures.dipole_panels(dipoles, standard_head())
    with_p100 = [method for method in standing if methods[method]["p100"]["present"]]
    for method in with_p100:
        methods[method]["quartiles"], sorted_panels = _sorted(method, found.methods[method], data)
        panels += sorted_panels if method == with_p100[-1] else []

    n_blocks = len(data.spectra.paired_blocks)
    if n_blocks < FEWEST_BLOCKS:
        warnings.append(
            f"FastICA and spectral FSS were left out: they need {FEWEST_BLOCKS} blocks with a "
            f"clean rest of {kept.spec.rest_s + 1:g} s before them, and there are {n_blocks}."
        )
    values = {
        "n_trials": n_trials,
        "n_blocks": n_blocks,
        "channels": labels,
        "left_out": [label for label in cutter.labels if label not in labels],
        "times_s": rounded(data.times, 6),
        "n_ica_components": found.n_components,
        "ica_explained_share": found.explained_share,
        "methods": methods,
    }
    done = (
        f"Signals were extracted by {', '.join(NAMES[method] for method in found.methods)}, and "
        f"each was tested on held-out trials at p < {ALPHA:g}."
    )
    sentences = _sentences(found, values)
    return Summary("", sentences, {"sources": values}, panels, warnings, methods=[done])


def _not_done(reason: str) -> Summary:
    return Summary("", [], {"sources": None}, [], [f"No sources were separated: {reason}."])


def _stands_out(method: str, source: VisualSource) -> bool:
    """Whether held-out trials show what the source was chosen for."""
    if method == "fss_temporal":
        return source.p100_p < ALPHA
    return method != "electrode" and source.gamma is not None and source.gamma.total.p_value < ALPHA


def _map(source: VisualSource) -> np.ndarray:
    pattern = source.separation.patterns[:, 0]
    return pattern / pattern[source.electrode]


def _dipoles(maps: dict[str, np.ndarray], labels: list[str]) -> tuple[dict[str, Dipole], list[str]]:
    placed = positions(labels)
    if not maps:
        return {}, []
    if len(placed) < FEWEST_ELECTRODES:
        return {}, [
            f"No dipole was fitted: that needs {FEWEST_ELECTRODES} channels with 10-05 names, and "
            f"there are {len(placed)}. A rig file's montage can name them."
        ]
    fields = np.column_stack(list(maps.values()))[[labels.index(label) for label in placed]]
    fits = fit_dipoles(fields, np.array(list(placed.values())), standard_head())
    dipoles = dict(zip(maps, fits, strict=True))
    return dipoles, [
        f"One dipole does not explain the map of {NAMES[method]} (residual variance "
        f"{dipole.residual_variance:.0f}%), so its position means little."
        for method, dipole in dipoles.items()
        if dipole.residual_variance > POOR_FIT_PERCENT
    ]


def _dipole_values(dipole: Dipole) -> dict[str, Any]:
    return {
        "position_mm": rounded(1000 * dipole.position, 1),
        "orientation": rounded(dipole.orientation, 3),
        "residual_variance_percent": round(dipole.residual_variance, 2),
    }


def _method_values(
    source: VisualSource, data: VisualTrials, labels: list[str], *, is_real: bool
) -> dict[str, Any]:
    vep, search = source.trials.mean(axis=0), within(data.times, P100_S)
    peak, has_p100 = search.start + int(vep[search].argmax()), is_real and source.p100_p < ALPHA
    gamma, left = source.gamma, source.discrepancy
    has_gamma = gamma is not None and gamma.total.p_value < ALPHA
    return {
        "electrode": labels[source.electrode] if is_real else None,
        "n_sources": len(source.separation.filters),
        "vep_uv": rounded(vep, 3) if is_real else None,
        "p100": {
            "present": has_p100,
            "p_value": p_rounded(source.p100_p),
            "latency_ms": round(1000 * data.times[peak], 1) if has_p100 else None,
            "amplitude_uv": round(vep[peak], 3) if has_p100 else None,
        },
        "gamma": gamma
        and {
            "detected": has_gamma and gamma.induced.p_value < ALPHA,
            "total_db": round(gamma.total.db, 2),
            "total_p": p_rounded(gamma.total.p_value),
            "induced_db": round(gamma.induced.db, 2),
            "induced_p": p_rounded(gamma.induced.p_value),
        },
        "bands_db": gamma
        and {
            band: round(float(db.mean()), 2)
            for band, hz in BANDS_HZ.items()
            if (db := gamma.spectrum_db[within(data.spectra.freqs, hz)]).size
        },
        "discrepancy_percent": {
            name: round(left[name], 2) if is_real and present and name in left else None
            for name, present in (("p100", has_p100), ("gamma", has_gamma))
        },
    }


def _sorted(
    method: str, source: VisualSource, data: VisualTrials
) -> tuple[dict[str, Any], list[Panel]]:
    centres, total = band_perturbation(source.trials, data.times, data.sfreq)
    _, induced = band_perturbation(without_average(source.trials), data.times, data.sfreq)
    values: dict[str, Any] = {}
    panels: list[Panel] = []
    for key, area in trial_areas(source.trials, data.times).items():
        compared = {
            part: {band: compare_quartiles(db, centres, area) for band, db in bands.items()}
            for part, bands in (("total", total), ("induced", induced))
        }
        values[key] = {
            part: {
                band: {"db": round(each.difference_db, 2), "ci_db": np.round(each.interval_db, 2)}
                for band, each in bands.items()
            }
            for part, bands in compared.items()
        }
        by = f"by {AREAS[key]}, {NAMES[method]}"
        panels.append(
            source_figures.trial_image(
                f"Trials {by}", "Potential (µV)", data.times, source.trials, area
            )
        )
        if "low_gamma" in induced:
            title = f"Induced 31–60 Hz power {by}"
            panels.append(
                source_figures.trial_image(title, "Power (dB)", centres, induced["low_gamma"], area)
            )
        panels.append(
            source_figures.quartile_panel(f"Induced power {by}", centres, compared["induced"])
        )
    title = f"Upper less lower quartile in dB (95% interval), {NAMES[method]}"
    return values, [*on_one_scale(panels), source_figures.quartile_table(title, values)]


def _sentences(found: VisualSources, values: dict[str, Any]) -> list[str]:
    methods = values["methods"]
    temporal = methods["fss_temporal"]
    p100 = temporal["p100"]
    finding = (
        f"a P100 source, {p100['amplitude_uv']:+.1f} µV at {p100['latency_ms']:.0f} ms at "
        f"{temporal['electrode']}"
        if p100["present"]
        else "no P100 source"
    )
    sentences = [
        f"Sources, from {values['n_trials']} reversals on {len(values['channels'])} channels and "
        f"judged on held-out trials: temporal FSS finds {finding} ({p_text(p100['p_value'])})."
    ]
    for method in ("fss_spectral", "ica", "electrode"):
        if method not in found.methods or (gamma := found.methods[method].gamma) is None:
            continue
        total, induced = gamma.total, gamma.induced
        if total.p_value >= ALPHA:
            finding = f"no clear rise in gamma ({total.db:+.1f} dB, {p_text(total.p_value)})"
        elif induced.p_value >= ALPHA:
            finding = (
                f"no clear induced gamma ({p_text(induced.p_value)}); its rise of "
                f"{total.db:+.1f} dB may be phase-locked, as the VEP's own sharp edges are"
            )
        else:
            finding = (
                f"gamma {total.db:+.1f} dB over rest at {methods[method]['electrode']}, "
                f"{induced.db:+.1f} dB without the average response ({p_text(induced.p_value)}); "
                f"over so wide a band, it {NOT_TOLD}"
            )
        sentences.append(f"{NAMES[method]}: {finding}.")
    return sentences
