"""The checkerboard paper's ANOVAs of its separation methods (Porcaro et al. 2011).

Methods are compared within participants, and so on the same trials.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats

from rtgamma.analysis.spatial.sorted_trials import BANDS_HZ
from rtgamma.analysis.spatial.visual_sources import ALPHA as SOURCE_ALPHA
from rtgamma.core.panels import Panel
from rtgamma.group.anova import add_anova
from rtgamma.group.cohort import Member
from rtgamma.group.counts import chance_of
from rtgamma.group.names import listed
from rtgamma.group.summary import GroupSummary, describe, is_found, table_panel
from rtgamma.protocols.checkerboard.source_figures import NAMES

SEPARATIONS = ("ica", "fss_temporal", "fss_spectral")
MEAN_COLUMNS = {"n": "n", "mean": "Mean", "sd": "SD"}
# Each measure, its kind, and its keys in a method's values.
_OF_SEPARATIONS = (
    *((f"Dipole {x} (mm)", "dipole", ("dipole", "position_mm", n)) for n, x in enumerate("xyz")),
    ("Dipole's residual variance (%)", "dipole", ("dipole", "residual_variance_percent")),
    ("Discrepancy of the P100 (%)", "discrepancy", ("discrepancy_percent", "p100")),
)


def band_name(band: str) -> str:
    return "{} {}–{} Hz".format(band.replace("_", " "), *BANDS_HZ[band])


def add_sources(summary: GroupSummary, members: Sequence[Member]) -> None:
    values = summary.values["sources"] = {"means": [], "pairs": []}
    methods = ("electrode", *SEPARATIONS)
    db = np.stack([_read(members, methods, ("bands_db", band)) for band in BANDS_HZ], axis=-1)
    # A band that some device does not sample is dropped, rather than its participants.
    n_with = np.isfinite(db).all(axis=1).sum(axis=0)
    bands = [band for band, n in zip(BANDS_HZ, n_with, strict=True) if n == n_with.max()]
    if not _has_gamma(members):
        why = "gamma rises in no more participants than chance gives"
        summary.not_run("The source power ANOVA", why)
    elif len(db := _whole(summary, members, "source power", db[..., n_with == n_with.max()])):
        add_anova(summary, "Source power over rest (dB)", db, ["method", "band"], {})
        for column, band in enumerate(bands):
            measure = f"Source power, {band_name(band)} (dB)"
            _compare_methods(summary, measure, methods, db[..., column])
        summary.methods.append("The sources' band power came from held-out blocks.")
    for measure, kind, keys in _OF_SEPARATIONS:
        if len(found := _whole(summary, members, kind, _read(members, SEPARATIONS, keys))):
            _compare_methods(summary, measure, SEPARATIONS, found)
    columns = {"measure": "Measure", "method": "Method", **MEAN_COLUMNS}
    summary.table("Sources", columns, values["means"])
    if values["pairs"]:
        summary.methods.append(
            "The separation methods were compared by repeated-measures ANOVAs, with participants "
            "as the units, and then by paired t tests with Bonferroni correction."
        )


def _has_gamma(members: Sequence[Member]) -> bool:
    """Without a response, the methods would differ only in the artifacts that they pass."""
    rises = _read(members, SEPARATIONS, ("gamma", "total_p")) < SOURCE_ALPHA
    n_found, alpha = int(rises.any(axis=1).sum()), len(SEPARATIONS) * SOURCE_ALPHA
    return chance_of(n_found, len(members), alpha) <= SOURCE_ALPHA


def _read(members: Sequence[Member], methods: Sequence[str], keys: Sequence[Any]) -> np.ndarray:
    """(n_members, n_methods); NaN where a source was not found or does not stand out."""

    def value(found: Any, method: str) -> Any:
        for key in ["sources", "methods", method, *keys]:
            found = found[int(key)] if isinstance(found, list) else (found or {}).get(key)
        return found

    return np.array([[value(m.first.values, method) for method in methods] for m in members], float)


def _whole(
    summary: GroupSummary, members: Sequence[Member], kind: str, values: np.ndarray
) -> np.ndarray:
    """The rows of those in whom every method gave a value; the others are named."""
    is_whole = np.isfinite(values).reshape(len(members), -1).all(axis=1)
    if not is_whole.any():
        fix = "" if members[0].first.has_trials else "; the recordings may give more than results"
        summary.not_run(f"The {kind} ANOVA", f"in nobody did every method give a value{fix}")
    elif lacking := [m.name for m, whole in zip(members, is_whole, strict=True) if not whole]:
        summary.warnings.append(
            f"Left out of the {kind} ANOVA, for lack of a value: {listed(lacking)}."
        )
    return values[is_whole]


def _compare_methods(
    summary: GroupSummary, measure: str, methods: Sequence[str], values: np.ndarray
) -> None:
    summary.values["sources"]["means"] += [
        {"measure": measure, "method": NAMES[method], **describe(values[:, column].tolist())}
        for column, method in enumerate(methods)
    ]
    if not (rows := add_anova(summary, measure, values, ["method"], {})):
        return
    pairs, records = list(combinations(range(len(methods)), 2)), []
    for a, b in pairs:
        differences = values[:, a] - values[:, b]
        p_value = stats.ttest_1samp(differences, 0).pvalue if np.ptp(differences) > 1e-9 else np.nan
        records.append(
            {"measure": measure, "a": NAMES[methods[a]], "b": NAMES[methods[b]]}
            | {
                "difference": differences.mean(),
                "p_bonferroni": np.minimum(p_value * len(pairs), 1),
            }
        )
    summary.values["sources"]["pairs"] += records
    columns = {"a": "First", "b": "Second", "difference": "First − second"}

    def post_hocs() -> Panel | None:
        headings = columns | {"p_bonferroni": f"p × {len(pairs)}"}
        return table_panel(f"{measure}, in pairs", headings, records if is_found(rows[0]) else [])

    summary.panels.append(post_hocs)
