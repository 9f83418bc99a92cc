"""Giving all that a group compares the same number of trials, and saying how."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rtgamma.analysis.stats.subsampling import N_DRAWS, TRIAL_COUNTS, matched_counts
from rtgamma.group import measures as names
from rtgamma.group.cohort import Cohort, Member
from rtgamma.group.entries import Entry, analyse_all
from rtgamma.group.participants import GAMMA_STATUS
from rtgamma.group.summary import GroupSummary
from rtgamma.group.trials import Cell

UNEQUAL_FROM = 1.1  # a ratio of trials below which noise differs by under 5%
NEEDS_RECORDINGS = "stored results hold no single trials; run it on their recordings"

_HOW = {
    names.EARLY_BURST: (
        "The early burst's energy was that of the average, less the share of the single trials' "
        "energy that is left in it."
    ),
    names.POWER: "Power in dB was corrected for the logarithm's bias with few trials.",
    names.PHASE_LOCKING: (
        "Phase locking, which grows as trials get fewer, was compared as pairwise phase "
        "consistency, which does not."
    ),
}


def at_equal_counts(
    members: Sequence[Member], cells: Sequence[Cell], groups: Sequence[str], n_sessions: int = 1
) -> tuple[list[Member], dict[str, int]]:
    """The members with their first sessions' peaks at one number of trials each, and those."""
    counts = np.array(
        [
            [min(e.counts.get(cell, 0) for e in member.sessions[:n_sessions]) for cell in cells]
            for member in members
        ]
    )
    is_usual = 2 * (counts >= TRIAL_COUNTS[0]).sum(axis=0) > len(members)
    if not (is_usual.any() and any(member.first.by_count for member in members)):
        return list(members), {}
    available, is_placed = counts[:, is_usual].min(axis=1), np.array([bool(g) for g in groups])
    n_trials = np.zeros(len(members), int)
    for rows in (is_placed, ~is_placed):  # who is in no group costs no group any trials
        n_trials[rows] = matched_counts(available[rows], np.array(groups)[rows].tolist())
    given = {m.name: int(n) for m, n in zip(members, n_trials, strict=True) if n}
    return [
        replace(m, sessions=[_at(entry, given[m.name]) for entry in m.sessions])
        if m.name in given
        else m
        for m in members
    ], given


def count_range(counts: Mapping[str, int]) -> str:
    return "–".join(map(str, sorted({min(counts.values()), max(counts.values())})))


def _at(entry: Entry, n_trials: int) -> Entry:
    index = TRIAL_COUNTS.tolist().index(n_trials)
    measures, controls = {}, dict(entry.controls)
    for name, cells in entry.by_count.items():
        pairs = {cell: rows[index] for cell, rows in cells.items() if index < len(rows)}
        measures[name] = {cell: value for cell, (value, _) in pairs.items()}
        controls[name] = {cell: value - noise for cell, (value, noise) in pairs.items()}
    return replace(entry, measures=measures | entry.measures, controls=controls)


def describe_measures(
    summary: GroupSummary, cohort: Cohort, measures: Sequence[str], counts: Mapping[str, int]
) -> None:
    """Say how each of `measures` was freed of the number of trials."""
    firsts = [member.first for member in cohort.members]
    if counts:
        equalised = [name for name in measures if any(name in e.by_count for e in firsts)]
        summary.values["equalised"] = {"n_trials": counts, "measures": equalised}
        what = "Peaks and gamma sizes" if names.GAMMA_SIZE in equalised else "Peaks"
        summary.sentences.append(
            f"{what} are those of averages of equally many trials ({count_range(counts)})."
        )
        summary.methods.append(
            f"{what} were the mean over {N_DRAWS} seeded draws of equally many trials in each of a "
            f"participant's conditions and sites ({count_range(counts)} trials"
            f"{', matched between groups by rank' if cohort.factors else ''}). An effect of site "
            "or group on them also had to hold after subtracting what the same draws gave for "
            "noise alone (the trials less their mean, with random signs)."
        )
    elif any("focus_channels" in entry.values for entry in firsts):
        too_few = f"it takes {TRIAL_COUNTS[0]} trials in each condition and site"
        why = too_few if firsts[0].has_trials else NEEDS_RECORDINGS
        summary.not_run("The comparison of peaks, latencies and evoked gamma", why)
    if any("mean amplitude" in name for name in measures):
        summary.methods.append("Mean amplitudes took all kept trials, over each peak's window.")
    summary.methods += [_HOW[name] for name in measures if name in _HOW]
    if any(names.POWER in entry.controls for entry in firsts):
        summary.methods.append(
            "An effect on power also had to hold for its rise over the time without the stimulus."
        )


def with_matched_groups(cohort: Cohort, options: Mapping[str, Any], jobs: int | None) -> Cohort:
    """Analyse the groups with more trials again, cut to the mean of the one with fewest.

    Whether a response is detected grows with the trials, and no formula takes that out.
    """
    firsts = [member.first.values for member in cohort.members]
    if not any("igf" in values or values.get(GAMMA_STATUS) for values in firsts):
        return cohort
    if all(values["settings"].get("stop_early") for values in firsts):
        return cohort  # one rule stopped them all, so their lengths are themselves an outcome
    factors = [factor for factor in cohort.factors if factor != GAMMA_STATUS]
    groups: dict[tuple[str, ...], list[Entry]] = {}
    for member in cohort.members:
        if factors and set(factors) <= member.levels.keys():
            groups.setdefault(tuple(map(member.levels.__getitem__, factors)), []).append(
                member.first
            )
    means = {key: np.mean([e.values["n_trials"] for e in group]) for key, group in groups.items()}
    fewest = min(means.values(), default=0)
    if max(means.values(), default=0) <= UNEQUAL_FROM * fewest:
        return cohort
    if not cohort.members[0].first.has_trials:
        return replace(cohort, unmatched=NEEDS_RECORDINGS)
    cut = {
        entry.path: {
            **options,
            "extras": (),
            "max_trials": max(1, round(fewest / means[key] * _n_seen(entry))),
        }
        for key, group in groups.items()
        if means[key] > fewest
        for entry in group
    }
    found = analyse_all(cut, jobs)
    shortened = {path: entry for path, entry in found.items() if isinstance(entry, Entry)}
    if len(shortened) < len(cut):
        return replace(cohort, unmatched="a recording could not be read again")
    members = [replace(m, shortened=shortened.get(m.first.path)) for m in cohort.members]
    return replace(cohort, members=members)


def _n_seen(entry: Entry) -> int:
    return int(entry.values["n_trials"] + entry.values["n_rejected"])


def can_compare_outcomes(summary: GroupSummary, cohort: Cohort, what: str) -> bool:
    """Whether the groups' `matched` entries are comparable; the summary is told how or why not."""
    if cohort.unmatched:
        why = f"they differ in their number of trials, and {cohort.unmatched}"
        summary.not_run(f"{what}: the comparison between groups", why)
    elif counts := [m.shortened.values["n_trials"] for m in cohort.members if m.shortened]:
        summary.values["matched_n_trials"] = n_trials = round(float(np.mean(counts)))
        text = (
            f"{what} was compared between groups in the first trials of the longer recordings, "
            f"{n_trials} on average, as in the group with fewest."
        )
        summary.sentences.append(text)
        summary.methods.append(text)
    return bool(cohort.factors) and not cohort.unmatched
