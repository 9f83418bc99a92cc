"""Grand averages, means and ANOVAs of whatever measures a protocol has."""

from collections.abc import Sequence

import numpy as np

from rtgamma.group.averages import add_grand_averages
from rtgamma.group.cohort import Cohort
from rtgamma.group.comparisons import Grid, compare_cells
from rtgamma.group.entries import Entry
from rtgamma.group.figures import measure_panels
from rtgamma.group.matching import describe_measures
from rtgamma.group.means import add_changes, add_contrasts, add_differences, add_means
from rtgamma.group.measures import (
    GAMMA_SIZE,
    LATE_BURST,
    PHASE_LOCKING,
    POWER,
    TESTED_AS,
    peak_amplitude,
    window_mean,
)
from rtgamma.group.names import listed, titled
from rtgamma.group.retest import add_retest
from rtgamma.group.summary import GroupSummary, describe
from rtgamma.group.trials import WHOLE_RUN
from rtgamma.report.numbers import cell_text

_ALSO_DRAWN = (GAMMA_SIZE, LATE_BURST)


def analyse_measures(cohort: Cohort, summary: GroupSummary) -> None:
    firsts = [member.first for member in cohort.members]
    names = dict.fromkeys(name for entry in firsts for name in entry.measures)
    grids = {name: grid for name in names if (grid := Grid.of(cohort.members, name)).usual}
    cells = [cell for grid in grids.values() for cell in grid.usual]
    conditions, sites = (list(filter(None, dict.fromkeys(c[n] for c in cells))) for n in (0, 1))
    if not sites and any(entry.erps for entry in firsts):
        why = "most recordings share no channel and condition; choose with --picks"
        summary.not_run("The grand average", why)
    summary.values["sites"] = sites
    said = [f"{k}: {listed(x)}." for k, x in (("Conditions", conditions), ("Sites", sites)) if x]
    summary.sentences.append(" ".join(said))
    describe_measures(summary, cohort, list(grids))

    main = _main_measures(firsts)
    untested = {scalar.name for entry in firsts for scalar in entry.scalars if not scalar.is_tested}
    untested |= {free for biased, free in TESTED_AS.items() if biased in grids}
    tested = {
        name: grids[key]
        for name in sorted(grids, key=lambda name: name not in main)
        if name not in untested and (key := TESTED_AS.get(name, name)) in grids
    }
    for name, grid in tested.items():
        if name in main and grid.usual == [WHOLE_RUN]:
            summary.sentences.append(_mean_sentence(cohort, name))
        if name in (*main, *_ALSO_DRAWN) or not any(grid.sites):
            summary.panels += measure_panels(cohort, grid)
    add_grand_averages(summary, cohort)
    add_means(summary, cohort, list(grids.values()))
    add_differences(summary, cohort, [g for k, g in tested.items() if _is_subtracted(k, firsts[0])])
    add_changes(summary, cohort, list(tested.values()))
    for name, grid in tested.items():
        if "latency (ms)" not in name:  # that of a peak that may be noise
            compare_cells(summary, cohort, name, grid, name in main)
        if name in main and name != POWER:  # a resting rhythm may lie at one of the rates
            add_contrasts(summary, cohort, grid)
    _add_retest(summary, cohort, tested)


def _mean_sentence(cohort: Cohort, measure: str) -> str:
    own = (member.first.measures.get(measure, {}).get(WHOLE_RUN) for member in cohort.members)
    found = describe([value for value in own if value is not None])
    mean, sd = (cell_text(found[key], measure) for key in ("mean", "sd"))
    return (
        f"{measure}{cohort.in_first_session} is {mean} ± {sd} (mean and SD) in the {found['n']} "
        f"of {len(cohort.members)} who have a value."
    )


def _main_measures(firsts: Sequence[Entry]) -> list[str]:
    """The measures that the paradigm is run for."""
    if any(LATE_BURST in entry.measures for entry in firsts):
        return []  # Quade's test asks the Kanizsa paper's question
    own = [scalar.name for entry in firsts for scalar in entry.scalars if scalar.is_main]
    peaks = [window.name for entry in firsts for window in entry.windows][:1]
    of_peaks = [name(peak) for peak in peaks for name in (peak_amplitude, window_mean)]
    return [*own, *(of_peaks or (POWER, PHASE_LOCKING))]


def _is_subtracted(measure: str, entry: Entry) -> bool:
    """The peak of a difference wave is not the difference of two peaks, but its mean is."""
    return "mean amplitude" in measure or measure not in entry.by_count or not entry.windows


def _add_retest(summary: GroupSummary, cohort: Cohort, grids: dict[str, Grid]) -> None:
    """Each measure and condition, as the mean over the sites that both sessions have."""
    pairs: dict[str, list[tuple[float, float]]] = {}
    for member in cohort.retested():
        for measure, grid in grids.items():
            values = np.array(list(map(grid.read, member.sessions))).swapaxes(0, 1)
            for condition, own in zip(grid.conditions, values, strict=True):
                both = pairs.setdefault(titled(measure, condition), [])
                if (shared := np.isfinite(own).all(axis=0)).any():
                    both.append(tuple(own[:, shared].mean(axis=1)))
    add_retest(summary, pairs)
