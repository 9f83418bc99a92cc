"""Grand averages of waves, their differences and spectra, with groups and sessions drawn apart."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rtgamma.core.panels import Line, LinePanel, Mark, on_one_scale
from rtgamma.core.settings import merged
from rtgamma.group.cohort import Cohort, Part
from rtgamma.group.entries import Entry
from rtgamma.group.measures import PHASE_CONSISTENCY
from rtgamma.group.names import titled
from rtgamma.group.summary import MEAN_AND_ERROR, GroupSummary, mean_line
from rtgamma.group.trials import Cell
from rtgamma.protocols.evoked.differences import condition_pairs
from rtgamma.protocols.evoked.figures import FREQUENCY_LABEL, TIME_LABEL

# By a channel's key: the result's key of the x axis, the factor to its label's unit, and the words.
_OTHER_CURVES = {
    "spectrum_db": ("spectrum_hz", 1, "Spectrum", FREQUENCY_LABEL, "Power (dB re 1 µV²/Hz)"),
    "ppc_course": ("course_times_s", 1000, "Locking over time", TIME_LABEL, PHASE_CONSISTENCY),
    "ppc_by_rate": ("rates_hz", 1, "Locking along the chirp", "Rate (Hz)", PHASE_CONSISTENCY),
}


@dataclass(frozen=True)
class Curves:
    """One kind of curve, and how it is drawn."""

    title: str
    x_label: str
    y_label: str
    x_of: Callable[[Entry], np.ndarray]
    of: Callable[[Entry], Mapping[Cell, np.ndarray]]
    marks: Sequence[Mark] = ()


def add_grand_averages(summary: GroupSummary, cohort: Cohort) -> None:
    first = cohort.members[0].first
    waves = Curves(
        "Grand average", TIME_LABEL, "Amplitude (µV)", lambda e: 1000 * e.times, lambda e: e.erps
    )
    if found := _add_curves(summary, cohort, waves, "erp_uv"):
        summary.values["grand_average"] = {"times_s": found[0] / 1000, "conditions": found[1]}
    if first.windows:  # steady states at two rates share no wave
        differences = replace(waves, title="Difference", of=_differences, marks=[Mark("", y=0.0)])
        found = _add_curves(summary, cohort, differences, "erp_uv")
        summary.values["differences"] = {"conditions": found[1] if found else {}}
    for key, (axis, factor, title, x_label, y_label) in _OTHER_CURVES.items():
        curves = Curves(
            title, x_label, y_label, partial(_axis, axis, factor), partial(_curves_of, key)
        )
        if found := _add_curves(summary, cohort, curves, key):
            average = {axis: found[0] / factor, "conditions": found[1]}
            summary.values["grand_average"] = merged(
                summary.values.get("grand_average", {}), average
            )


def _axis(key: str, factor: float, entry: Entry) -> np.ndarray:
    return factor * np.array(entry.values[key], float)


def _curves_of(key: str, entry: Entry) -> Mapping[Cell, np.ndarray]:
    return entry.curves.get(key, {})


def _differences(entry: Entry) -> dict[Cell, np.ndarray]:
    return {
        (name, site): entry.erps[a, site] - entry.erps[b, site]
        for name, (a, b) in condition_pairs(entry.conditions).items()
        for site in entry.sites
        if {(a, site), (b, site)} <= entry.erps.keys()
    }


def _add_curves(
    summary: GroupSummary, cohort: Cohort, curves: Curves, key: str
) -> tuple[np.ndarray, dict[str, Any]] | None:
    """Draw the curves that most have. Returns x, and everyone's means by condition and channel."""
    firsts, parts = [member.first for member in cohort.members], cohort.parts()
    counts = Counter(cell for entry in firsts for cell in curves.of(entry))
    if not (cells := [cell for cell, n in counts.items() if 2 * n > len(firsts)]):
        return None
    # Devices differ in rate, so all go onto the coarsest grid, within the span they share.
    grids = [curves.x_of(e) for m in cohort.members for e in m.sessions if curves.of(e)]
    x = max(grids, key=lambda grid: grid[1] - grid[0])
    x = x[(x >= max(grid[0] for grid in grids)) & (x <= min(grid[-1] for grid in grids))]

    def stacked(entries: Sequence[Entry], cell: Cell) -> np.ndarray:
        own = ((curves.x_of(entry), curves.of(entry)) for entry in entries if curves.of(entry))
        return np.array([np.interp(x, grid, each[cell]) for grid, each in own if cell in each])

    def part_lines(cell: Cell) -> Iterator[Line]:
        for part in parts:
            if len(each := stacked(part.entries, cell)):
                yield _styled(mean_line(part.name, x, each), part, parts)

    drawn: dict[str, list[Line]] = {}
    means: dict[str, Any] = {}
    for condition, site in cells:
        each, title = stacked(firsts, (condition, site)), f"{curves.title} at {site}"
        mean = {"n": len(each), key: each.mean(axis=0).round(4)}
        means.setdefault(condition, {"channels": {}})["channels"][site] = mean
        if len(parts) == 1:
            drawn.setdefault(title, []).append(mean_line(cohort.shown(condition), x, each))
        else:
            drawn[titled(title, cohort.shown(condition))] = list(part_lines((condition, site)))
    summary.panels += on_one_scale(
        LinePanel(
            title, curves.x_label, curves.y_label, lines, curves.marks, caption=MEAN_AND_ERROR
        )
        for title, lines in drawn.items()
    )
    summary.methods.append("Each participant has the same weight in the grand averages.")
    return x, means


def _styled(line: Line, part: Part, parts: Sequence[Part]) -> Line:
    """With two sessions a group keeps its colour, and the first session is dashed."""
    groups = list(dict.fromkeys(each.group for each in parts))
    sessions = list(dict.fromkeys(each.session for each in parts))
    if len(groups) == 1 or len(sessions) != 2:
        return replace(line, colour=[each.name for each in parts].index(part.name))
    is_first = part.session == sessions[0]
    return replace(line, colour=groups.index(part.group), style="dashed" if is_first else "solid")
