"""Means and the oddball paper's tests (Karakaş et al. 2006), for any evoked response."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace
from itertools import product

import numpy as np

from rtgamma.analysis.gamma_status.decision import PRESENT_P
from rtgamma.analysis.stats.anova import DesignError, mixed_manova
from rtgamma.core.errors import InputError, require
from rtgamma.group.anova import Control, add_anova
from rtgamma.group.averages import add_grand_averages
from rtgamma.group.cohort import Cohort, Member, listed
from rtgamma.group.counts import add_chi_squared, chance_of
from rtgamma.group.matching import (
    at_equal_counts,
    can_compare_outcomes,
    count_range,
    describe_measures,
)
from rtgamma.group.measures import (
    GAMMA_RATIO,
    GAMMA_SIZE,
    LATE_BURST,
    PHASE_LOCKING,
    POWER,
    TESTED_AS,
    peak_amplitude,
    window_mean,
)
from rtgamma.group.participants import GAMMA_STATUS
from rtgamma.group.retest import add_retest, retested
from rtgamma.group.summary import MAIN_EFFECTS, GroupSummary, describe, is_found
from rtgamma.group.trials import Cell
from rtgamma.protocols.evoked.differences import condition_pairs

WITHIN = ("condition", "site")


def analyse_averages(cohort: Cohort, summary: GroupSummary) -> None:
    # A site or condition that few have would otherwise cost everyone else their place.
    counts = Counter(cell for member in cohort.members for cell in member.first.erps)
    usual = [cell for cell, n in counts.items() if 2 * n > len(cohort.members)]
    if not usual:
        summary.not_run(
            "The grand average", "most recordings share no channel; choose with --picks"
        )
        return
    conditions, sites = (list(dict.fromkeys(side)) for side in zip(*usual, strict=True))
    summary.values["sites"] = sites
    summary.sentences.append(f"Conditions: {listed(conditions)}. Sites: {listed(sites)}.")
    add_grand_averages(summary, cohort.members, conditions, sites)

    placed = {m.name: cohort.group_of(m) for m in cohort.with_levels(cohort.members)}
    groups = [placed.get(member.name, "") for member in cohort.members]
    members, n_trials = at_equal_counts(cohort.members, usual, groups)
    equal = replace(cohort, members=members)
    measures = list(dict.fromkeys(name for m in members for name in m.first.measures))
    describe_measures(summary, equal, measures, n_trials)
    _add_means(summary, equal, measures, usual)
    _add_differences(summary, members, measures, conditions, sites)
    tested = [name for name in measures if name not in TESTED_AS.values()]
    _add_anovas(summary, equal, [name for name in tested if "latency" not in name], usual)
    conditions, sites = _usual_levels(members, GAMMA_SIZE, usual)
    if sites and (len(conditions) > 1 or cohort.factors):
        _add_manova(summary, equal, conditions, "Fz" if "Fz" in sites else sites[0])
    _add_gamma_status(summary, cohort)
    if again := retested(cohort.members):
        again, n_retested = at_equal_counts(again, usual, [""] * len(again), n_sessions=2)
        _add_retest(summary, again, tested, usual)
        if n_retested and "retest" in summary.values:
            summary.methods.append(
                f"Its peaks took equally many trials of both sessions ({count_range(n_retested)})."
            )


def _add_differences(
    summary: GroupSummary,
    members: Sequence[Member],
    measures: list[str],
    conditions: list[str],
    sites: list[str],
) -> None:
    records = [
        {"measure": measure, "conditions": name, "site": site} | describe(differences)
        for measure in measures
        if "mean amplitude" in measure
        for name, (a, b) in condition_pairs(conditions).items()
        for site in sites
        if (
            differences := [
                own[a, site] - own[b, site]
                for own in (member.first.measures.get(measure, {}) for member in members)
                if {(a, site), (b, site)} <= own.keys()
            ]
        )
    ]
    if records:
        summary.values.setdefault("differences", {})["means"] = records
    columns = {key: key.capitalize() for key in ("measure", "conditions", "site")}
    summary.table("Differences", columns | {"n": "n", "mean": "Mean", "sd": "SD"}, records)


def _add_means(
    summary: GroupSummary, cohort: Cohort, measures: list[str], cells: list[Cell]
) -> None:
    groups = {"all": cohort.members}
    for member in sorted(cohort.with_levels(cohort.members), key=cohort.group_of):
        if cohort.factors:
            groups.setdefault(cohort.group_of(member), []).append(member)
    records = [
        {"measure": measure, "group": group, "condition": cell[0], "site": cell[1]}
        | describe([values[cell] for values in own if cell in values])
        for measure in measures
        for group, members in groups.items()
        if (own := [member.first.measures.get(measure, {}) for member in members])
        for cell in cells
    ]
    summary.values["means"] = records
    columns = {key: key.capitalize() for key in ("measure", "group", "condition", "site")}
    summary.table("Means", columns | {"n": "n", "mean": "Mean", "sd": "SD"}, records)


def _complete(
    summary: GroupSummary,
    cohort: Cohort,
    measures: Sequence[str],
    conditions: list[str],
    sites: list[str],
) -> tuple[list[Member], np.ndarray]:
    """Who has every value, and those as (n, n_conditions, n_sites, n_measures)."""
    members = cohort.with_levels(cohort.members)
    values = np.array(
        [
            member.first.measures.get(measure, {}).get((condition, site), np.nan)
            for member in members
            for condition in conditions
            for site in sites
            for measure in measures
        ]
    ).reshape(len(members), len(conditions), len(sites), len(measures))
    whole = np.isfinite(values).all(axis=(1, 2, 3))
    if lacking := [member.name for member, kept in zip(members, whole, strict=True) if not kept]:
        summary.warnings.append(
            f"Left out of a test, for lack of trials in a condition or site: {listed(lacking)}."
        )
    return [member for member, kept in zip(members, whole, strict=True) if kept], values[whole]


def _usual_levels(
    members: Sequence[Member], measure: str, cells: list[Cell]
) -> tuple[list[str], list[str]]:
    """The conditions, and then the sites, at which most have a measure."""
    counts = Counter(cell for m in members for cell in m.first.measures.get(measure, ()))
    usual = [cell for cell in cells if 2 * counts[cell] > len(members)]
    conditions, sites = (list(dict.fromkeys(cell[side] for cell in usual)) for side in (0, 1))
    return conditions, [site for site in sites if all((c, site) in usual for c in conditions)]


def _add_anovas(
    summary: GroupSummary, cohort: Cohort, measures: list[str], cells: list[Cell]
) -> None:
    for measure in measures:
        key = TESTED_AS.get(measure, measure)
        conditions, sites = _usual_levels(cohort.members, key, cells)
        if len(conditions) * len(sites) < (1 if cohort.factors else 2):
            continue
        if lacking := [" at ".join(x) for x in cells if x not in product(conditions, sites)]:
            summary.warnings.append(f"Left out of a test, as most lack trials: {listed(lacking)}.")
        members, values = _complete(summary, cohort, [key], conditions, sites)
        controls = [member.first.controls.get(measure, {}) for member in members]
        known = np.reshape(
            [[own.get(cell, np.nan) for cell in product(conditions, sites)] for own in controls],
            values.shape[:-1],
        )
        control = None
        if np.isfinite(known).any():
            # Conditions share their noise, but not a rhythm at one of their rates. A participant
            # without a control, as for lack of gaps, speaks neither for nor against.
            control = Control(np.nan_to_num(known), None if measure == POWER else "condition")
        elif measure == POWER:
            summary.warnings.append(
                "Power over neighbours could not be set against time without the stimulus, so a "
                "resting rhythm can make it differ between rates, sites or groups."
            )
        between, is_main = cohort.between(members), measure in _main_measures(members)
        add_anova(summary, measure, values[..., 0], WITHIN, between, control, is_main)


def _main_measures(members: Sequence[Member]) -> list[str]:
    """The measures that the paradigm is run for."""
    firsts = [member.first for member in members]
    if any(LATE_BURST in entry.measures for entry in firsts):
        return []  # Quade's test asks the Kanizsa paper's question
    peaks = [window.name for entry in firsts for window in entry.windows]
    return [peak_amplitude(peaks[0]), window_mean(peaks[0])] if peaks else [POWER, PHASE_LOCKING]


def _add_manova(summary: GroupSummary, cohort: Cohort, conditions: list[str], site: str) -> None:
    members, values = _complete(summary, cohort, [GAMMA_SIZE, GAMMA_RATIO], conditions, [site])
    try:
        manova = require("statsmodels.multivariate.manova", "papers")
        rows = mixed_manova(values, WITHIN, cohort.between(members), manova)
    except (DesignError, InputError) as error:
        summary.not_run("The MANOVA", error)
        return
    summary.values["manova"] = [{**asdict(row), "n": len(members)} for row in rows]
    columns = {"effect": "Effect", "wilks_lambda": "Wilks' Λ", "f": "F", "df": "df"}
    summary.table(
        f"MANOVA of gamma amplitude and ratio at {site}, n = {len(members)}",
        columns | {"df_error": "df error", "p_value": "p, uncorrected"},
        summary.values["manova"],
    )
    summary.methods.append(
        f"The gamma response's amplitude and its ratio to the prestimulus at {site} were tested "
        "together by a repeated-measures MANOVA (Wilks' Λ)."
    )


def _add_gamma_status(summary: GroupSummary, cohort: Cohort) -> None:
    statuses = {
        member.name: decision["status"]
        for member in cohort.members
        if (decision := member.first.values.get(GAMMA_STATUS))
    }
    if not statuses:
        return
    counts = Counter(statuses.values())
    summary.values[GAMMA_STATUS] = {kind: counts[kind] for kind in ("G+", "G-", "unclassifiable")}
    test = {"p_value": chance_of(counts["G+"], len(statuses), PRESENT_P)}
    summary.values["gamma_status_test"] = test
    summary.count_test(MAIN_EFFECTS, test["p_value"], test)
    summary.sentences.append(
        lambda: (
            f"Gamma status: {counts['G+']} G+, {counts['G-']} G− and {counts['unclassifiable']} "
            "unclassifiable, by a detector trained on planted responses."
            + (" Chance could give as many G+." if counts["G+"] and not is_found(test) else "")
        )
    )
    if can_compare_outcomes(summary, cohort, "Gamma status"):
        matched = {m.name: m.matched.values.get(GAMMA_STATUS) or {} for m in cohort.members}
        classified = {k: v["status"] for k, v in matched.items() if v.get("status") in ("G+", "G-")}
        add_chi_squared(summary, cohort, GAMMA_STATUS, classified)
    if GAMMA_STATUS in cohort.factors:
        summary.warnings.append(
            "Gamma status is decided from the gamma response, so its effect on that response "
            "is circular."
        )


def _add_retest(
    summary: GroupSummary, members: list[Member], measures: list[str], cells: list[Cell]
) -> None:
    """Each measure and condition, as the mean over the sites that both recordings have."""
    pairs: dict[str, list[tuple[float, float]]] = {}
    for measure in measures:
        key = TESTED_AS.get(measure, measure)
        for condition in dict.fromkeys(condition for condition, _ in cells):
            both = pairs.setdefault(f"{measure}, {condition}", [])
            for member in members:
                first, second = (e.measures.get(key, {}) for e in member.sessions[:2])
                if shared := [c for c in cells if c[0] == condition and c in first and c in second]:
                    both.append(tuple(np.mean([(first[c], second[c]) for c in shared], axis=0)))
    add_retest(summary, pairs)
