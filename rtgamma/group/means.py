"""Tables of a group's means, and of their differences between conditions and sessions."""

from collections.abc import Sequence
from itertools import combinations, product

import numpy as np
from scipy import stats

from rtgamma.group.cohort import Cohort
from rtgamma.group.comparisons import Grid
from rtgamma.group.entries import Entry
from rtgamma.group.summary import FEWEST, GroupSummary, Record, corrected_text, describe, is_found
from rtgamma.group.trials import Cell
from rtgamma.protocols.evoked.differences import condition_pairs

_SPREAD = {"n": "n", "mean": "Mean", "sd": "SD"}
_INTERVAL = _SPREAD | {"low": "Lower limit", "high": "Upper limit"}
_NOT_CORRECTED = "The limits are each mean's 95% confidence interval, uncorrected for their number."


def add_means(summary: GroupSummary, cohort: Cohort, grids: Sequence[Grid]) -> None:
    firsts = [member.first for member in cohort.members]
    parts = [("all", firsts[0].session if cohort.sessions else "", firsts)]
    for part in cohort.parts():
        if (part.group or "all", part.session) != parts[0][:2]:
            parts.append((part.group or "all", part.session, part.entries))
    records = [
        {"measure": grid.measure, "group": group, "session": session}
        | {"condition": cell[0], "site": cell[1]}
        | describe(_values_at(entries, grid.measure, cell))
        for grid in grids
        for group, session, entries in parts
        for cell in grid.usual
    ]
    summary.values["means"] = records
    is_biased = any("phase locking" in grid.measure.lower() for grid in grids)
    caption = (
        "Phase locking depends on the number of trials; compare phase consistency." * is_biased
    )
    summary.table("Means", _headings(records) | _SPREAD, records, caption)


def add_differences(summary: GroupSummary, cohort: Cohort, grids: Sequence[Grid]) -> None:
    """Between conditions, in the first session."""
    firsts = [member.first.measures for member in cohort.members]
    records = [
        {"measure": grid.measure, "conditions": name, "site": site} | _with_interval(differences)
        for grid in grids
        for name, (a, b) in condition_pairs(grid.conditions).items()
        for site in grid.sites
        if (
            differences := [
                own[a, site] - own[b, site]
                for own in (measures.get(grid.measure, {}) for measures in firsts)
                if {(a, site), (b, site)} <= own.keys()
            ]
        )
    ]
    if records:
        summary.values.setdefault("differences", {})["means"] = records
    title = f"Differences{cohort.in_first_session}"
    summary.table(title, _headings(records) | _INTERVAL, records, _NOT_CORRECTED)


def add_contrasts(summary: GroupSummary, cohort: Cohort, grid: Grid) -> None:
    """Which of three conditions or more differ, in the mean over the sites and sessions."""
    if len(grid.conditions) < 3 or not grid.sites:
        return
    own = (member.in_sessions(cohort.sessions) or [member.first] for member in cohort.members)
    values = np.array([np.mean(list(map(grid.read, each)), axis=(0, 2)) for each in own])
    by_name, records = dict(zip(grid.conditions, values.T, strict=True)), []
    for name, (a, b) in condition_pairs(grid.conditions).items():
        differences = (by_name[a] - by_name[b])[np.isfinite(by_name[a] - by_name[b])]
        if len(differences) >= FEWEST and np.ptp(differences) > 1e-9 * abs(differences).max():
            record: Record = {"measure": grid.measure, "conditions": name}
            record |= _with_interval(differences.tolist())
            record["p_value"] = stats.ttest_1samp(differences, 0).pvalue
            record["larger"], record["smaller"] = (a, b) if record["mean"] > 0 else (b, a)
            summary.count_test("pairs of conditions", record["p_value"], record, is_main=True)
            records.append(record)
    if not records:
        return
    summary.values.setdefault("contrasts", []).extend(records)
    columns = {"conditions": "Conditions", **_INTERVAL, "p_value": "p", "p_holm": "Corrected p"}
    summary.table(f"{grid.measure} in pairs of conditions", columns, records, _NOT_CORRECTED)
    summary.methods.append(
        "Pairs of conditions were compared by paired t tests, in the mean over sites and sessions."
    )

    def sentence() -> str:
        found = [
            f"{each['larger']} > {each['smaller']} ({corrected_text(each)})"
            for each in filter(is_found, records)
        ]
        listing = "; ".join(found) or "no significant difference"
        return f"{grid.measure} in pairs of conditions: {listing}."

    summary.sentences.append(sentence)


def add_changes(summary: GroupSummary, cohort: Cohort, grids: Sequence[Grid]) -> None:
    """From one session to a later one, in each group, as the mean over the sites."""
    records = []
    groups = cohort.groups(cohort.members).items()
    for grid, (group, members), pair in product(grids, groups, combinations(cohort.sessions, 2)):
        both = [own for member in members if len(own := member.in_sessions(pair)) == 2]
        if not (both and grid.sites):
            continue
        changes = np.array([grid.read(later) - grid.read(first) for first, later in both])
        records += [
            {"measure": grid.measure, "group": group, "sessions": f"{pair[1]} - {pair[0]}"}
            | {"condition": condition}
            | _with_interval(each[np.isfinite(each)].tolist())
            for condition, each in zip(grid.conditions, changes.mean(axis=2).T, strict=True)
        ]
    if records:
        summary.values["changes"] = records
    caption = f"Values are means over the sites. {_NOT_CORRECTED}"
    summary.table("Changes between sessions", _headings(records) | _INTERVAL, records, caption)


def _values_at(entries: Sequence[Entry], measure: str, cell: Cell) -> list[float]:
    return [e.measures[measure][cell] for e in entries if cell in e.measures.get(measure, ())]


def _with_interval(values: Sequence[float]) -> Record:
    record = describe(values) | {"low": None, "high": None}
    if (n := len(values)) > 1:
        reach = stats.t.ppf(0.975, n - 1) * record["sd"] / np.sqrt(n)
        record |= {"low": record["mean"] - reach, "high": record["mean"] + reach}
    return record


def _headings(records: Sequence[Record]) -> dict[str, str]:
    """Those of the columns of text that hold any."""
    used = {key for record in records for key, x in record.items() if x and isinstance(x, str)}
    return {key: key.capitalize() for record in records[:1] for key in record if key in used}
