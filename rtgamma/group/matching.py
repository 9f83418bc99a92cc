"""Giving all that a group compares the same number of trials, and saying how."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rtgamma.analysis.stats.subsampling import N_DRAWS, TRIAL_COUNTS, matched_counts
from rtgamma.group import measures as names
from rtgamma.group.cohort import Cohort, Member
from rtgamma.group.entries import Entry
from rtgamma.group.names import listed
from rtgamma.group.participants import GAMMA_STATUS
from rtgamma.group.reading import Task, analyse_all
from rtgamma.group.runs import n_seen
from rtgamma.group.summary import GroupSummary
from rtgamma.group.trials import WHOLE_RUN

UNEQUAL_FROM = 1.1  # a ratio of trials below which noise differs by under 5%
NEEDS_RECORDINGS = "stored results hold no single trials; run it on their recordings"

_HOW = {
    names.EARLY_BURST: (
        "The early burst's energy was that of the average, less the share of the single trials' "
        "energy that is left in it."
    ),
    names.REACTION_TIME: "Reaction time was the mean over correct key presses.",
    names.POWER: "Power in dB was corrected for the logarithm's bias with few trials.",
    names.PHASE_CONSISTENCY: (
        "Phase locking, which grows as trials get fewer, was compared as pairwise phase "
        "consistency, which does not."
    ),
}


def at_equal_counts(cohort: Cohort) -> Cohort:
    """The cohort with each participant's `by_count` measures at one number of trials.

    That number is the same in all of a participant's conditions, sites and compared sessions.
    """
    people = cohort.members + cohort.late
    firsts = [member.first for member in cohort.members]
    if not any(entry.by_count for entry in firsts):
        return cohort
    enough = Counter(
        cell
        for entry in firsts
        for cell, n in entry.counts.items()
        if entry.is_tested(cell) and n >= TRIAL_COUNTS[0]
    )
    cells = [cell for cell, n in enough.items() if 2 * n > len(firsts)] or [WHOLE_RUN]

    def n_available(member: Member) -> int:
        entries = [member.first, *member.in_sessions(cohort.sessions)]
        counts = (min(entry.counts.get(cell, 0) for cell in cells) for entry in entries)
        return min((n for n in counts if n >= TRIAL_COUNTS[0]), default=0)

    available, n_trials = np.array(list(map(n_available, people))), np.zeros(len(people), int)
    groups = np.array([cohort.group_of(member) for member in people])
    is_placed = np.array(list(map(cohort.is_placed, cohort.members)) + [False] * len(cohort.late))
    for rows in (is_placed, ~is_placed):  # who is in no group costs no group any trials
        n_trials[rows] = matched_counts(available[rows], groups[rows].tolist())
    # Along a covariate nothing can be matched by rank, and only peaks have a control for noise.
    if cohort.covariates and any(map(_lacks_controls, firsts)) and n_trials[is_placed].any():
        n_trials = n_trials.clip(max=n_trials[is_placed & (n_trials > 0)].min())
    people = [
        replace(member, sessions=[_at(entry, n) for entry in member.sessions]) if n else member
        for member, n in zip(people, n_trials.tolist(), strict=True)
    ]
    return replace(cohort, members=people[: len(firsts)], late=people[len(firsts) :])


def _lacks_controls(entry: Entry) -> bool:
    return any(np.isnan(x[0, 1]) for cells in entry.by_count.values() for x in cells.values())


def _at(entry: Entry, n_trials: int) -> Entry:
    index = TRIAL_COUNTS.tolist().index(n_trials)
    measures, controls = {}, dict(entry.controls)
    for name, cells in entry.by_count.items():
        pairs = {cell: rows[index] for cell, rows in cells.items() if index < len(rows)}
        pairs = {cell: pair for cell, pair in pairs.items() if np.isfinite(pair[0])}
        measures[name] = {cell: value for cell, (value, _) in pairs.items()}
        controls[name] = {cell: value - noise for cell, (value, noise) in pairs.items()}
    return replace(entry, measures=measures | entry.measures, controls=controls, n_drawn=n_trials)


def describe_measures(summary: GroupSummary, cohort: Cohort, measures: Sequence[str]) -> None:
    """Say how each of `measures` was freed of the number of trials."""
    firsts = [member.first for member in cohort.members]
    if counts := {m.name: m.first.n_drawn for m in cohort.members if m.first.n_drawn}:
        equalised = [name for name in measures if any(name in e.by_count for e in firsts)]
        summary.values["equalised"] = {"n_trials": counts, "measures": equalised}
        _describe_draws(summary, cohort, equalised, list(counts.values()))
    elif any(entry.windows or entry.needs_draws for entry in firsts):
        too_few = f"it takes {TRIAL_COUNTS[0]} trials in each condition and site"
        why = too_few if firsts[0].has_trials else NEEDS_RECORDINGS
        what = "peaks, latencies and evoked gamma" if firsts[0].windows else "some measures"
        summary.not_run(f"The comparison of {what}", why)
    if any("mean amplitude" in name for name in measures):
        summary.methods.append("Mean amplitudes took all kept trials, over each peak's window.")
    summary.methods += [_HOW[name] for name in measures if name in _HOW]
    if any(names.POWER in entry.controls for entry in firsts):
        summary.methods.append(
            "An effect on power also had to hold for its rise over the time without the stimulus."
        )


def _describe_draws(
    summary: GroupSummary, cohort: Cohort, measures: list[str], counts: list[int]
) -> None:
    span = "–".join(map(str, sorted({min(counts), max(counts)})))
    where = "conditions, sites and sessions" if cohort.sessions else "conditions and sites"
    how = (
        f"equally many trials in each of a participant's {where} ({span} trials"
        f"{', matched between groups by rank' if cohort.factors else ''})"
    )
    windows = cohort.members[0].first.windows
    of_waves = {f(w.name) for w in windows for f in (names.peak_amplitude, names.peak_latency)}
    if windows:
        what = "Peaks and gamma sizes" if names.GAMMA_SIZE in measures else "Peaks"
        summary.sentences.append(f"{what} are those of averages of equally many trials ({span}).")
        summary.methods.append(
            f"{what} were the mean over {N_DRAWS} seeded draws of {how}. Any effect on them but "
            "one of condition also had to hold after subtracting what the same draws gave for "
            "noise alone (the trials less their mean, with random signs)."
        )
    if others := [x for x in measures if x not in (*of_waves, names.GAMMA_SIZE, names.GAMMA_RATIO)]:
        summary.sentences.append(f"Measured in equally many trials ({span}): {listed(others)}.")
        summary.methods.append(f"{', '.join(others)} came from a seeded draw of {how}.")


def with_matched_groups(cohort: Cohort, options: Mapping[str, Any], jobs: int | None) -> Cohort:
    """Analyse the groups and sessions with more trials again, cut to the mean of that with fewest.

    Whether a response is detected grows with the trials, and no formula takes that out.
    """
    firsts = [member.first.values for member in cohort.members]
    if not any("igf" in values or values.get(GAMMA_STATUS) for values in firsts):
        return cohort
    if all(values["settings"].get("stop_early") for values in firsts):
        return cohort  # one rule stopped them all, so their lengths are themselves an outcome
    stated = replace(
        cohort,
        factors=[factor for factor in cohort.factors if factor != GAMMA_STATUS],
        sessions=cohort.sessions if "igf" in firsts[0] else [],  # gamma status takes one session
        members=[
            replace(m, levels={k: x for k, x in m.levels.items() if k != GAMMA_STATUS})
            for m in cohort.members
        ],
    )
    parts = [part.entries for part in stated.parts()]
    means = [float(np.mean([entry.values["n_trials"] for entry in part])) for part in parts]
    if max(means) <= UNEQUAL_FROM * min(means):
        return cohort
    if not cohort.members[0].first.has_trials:
        return replace(cohort, unmatched=NEEDS_RECORDINGS)
    tasks = [
        Task(entry.paths, {**options, "extras": (), "max_trials": max(1, round(n))})
        for part, mean in zip(parts, means, strict=True)
        for entry in part
        if mean > min(means) and (n := min(means) / mean * n_seen(entry))
    ]
    shortened = {each.path: each for each in analyse_all(tasks, jobs) if isinstance(each, Entry)}
    if len(shortened) < len(tasks):
        return replace(cohort, unmatched="a recording could not be read again")
    members = [
        replace(m, sessions=[replace(e, shortened=shortened.get(e.path)) for e in m.sessions])
        for m in cohort.members
    ]
    return replace(cohort, members=members)


def can_compare_outcomes(summary: GroupSummary, cohort: Cohort, what: str) -> bool:
    """Whether the `matched` entries are comparable; the summary is told how or why not."""
    over_sessions = cohort.sessions and "igf" in cohort.members[0].first.values
    kinds = " and ".join(["groups"] * bool(cohort.factors) + ["sessions"] * bool(over_sessions))
    cut = [entry.shortened for m in cohort.members for entry in m.sessions if entry.shortened]
    if cohort.unmatched:
        why = f"they differ in their number of trials, and {cohort.unmatched}"
        summary.not_run(f"{what}: the comparison between {kinds}", why)
    elif cut:
        n_trials = round(float(np.mean([entry.values["n_trials"] for entry in cut])))
        summary.values["matched_n_trials"] = n_trials
        text = (
            f"{what} was compared between {kinds} in the first trials of the longer recordings, "
            f"{n_trials} on average, as in those with fewest."
        )
        summary.sentences.append(text)
        summary.methods.append(text)
    return not cohort.unmatched
