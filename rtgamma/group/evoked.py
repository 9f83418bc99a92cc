"""Grand averages and the oddball paper's tests (Karakaş et al. 2006), for any evoked response."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from rtgamma.analysis.stats.anova import DesignError, mixed_manova
from rtgamma.core.errors import InputError, require
from rtgamma.core.panels import LinePanel
from rtgamma.group.cohort import Cohort, Member, listed
from rtgamma.group.entries import GAMMA_RATIO, GAMMA_SIZE, Cell
from rtgamma.group.participants import GAMMA_STATUS
from rtgamma.group.summary import (
    ALPHA,
    GroupSummary,
    add_anova,
    add_chi_squared,
    add_retest,
    describe,
    f_text,
    mean_line,
    retested,
)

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
    _add_grand_averages(summary, cohort.members, conditions, sites)
    measures = list(dict.fromkeys(name for m in cohort.members for name in m.first.measures))
    _add_means(summary, cohort, measures, usual)
    if len(usual) > 1 or cohort.factors:
        _add_anovas(summary, cohort, [m for m in measures if "latency" not in m], conditions, sites)
    if GAMMA_SIZE in measures and (len(conditions) > 1 or cohort.factors):
        _add_manova(summary, cohort, conditions, "Fz" if "Fz" in sites else sites[0])
    _add_gamma_status(summary, cohort)
    if again := retested(cohort.members):
        _add_retest(summary, again, measures, usual)


def _add_grand_averages(
    summary: GroupSummary, members: Sequence[Member], conditions: list[str], sites: list[str]
) -> None:
    # Devices differ in rate, so all go onto the coarsest grid, within the span they share.
    grids = [member.first.times for member in members]
    times = max(grids, key=lambda grid: grid[1] - grid[0])
    times = times[(times >= max(g[0] for g in grids)) & (times <= min(g[-1] for g in grids))]
    averages: dict[str, dict] = {condition: {"channels": {}} for condition in conditions}
    for site in sites:
        lines = []
        for condition in conditions:
            entries = [m.first for m in members if (condition, site) in m.first.erps]
            if entries:
                curves = [np.interp(times, e.times, e.erps[condition, site]) for e in entries]
                lines.append(mean_line(condition, 1000 * times, np.array(curves)))
                erp = {"n": len(entries), "erp_uv": lines[-1].y.round(4)}
                averages[condition]["channels"][site] = erp
        title = f"Grand average at {site}, ± standard error"
        summary.panels.append(LinePanel(title, "Time (ms)", "Amplitude (µV)", lines))
    summary.values["grand_average"] = {"times_s": times, "conditions": averages}
    summary.methods.append("Each participant has the same weight in the grand averages.")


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
            f"Left out of a test, for lack of a condition or site: {listed(lacking)}."
        )
    return [member for member, kept in zip(members, whole, strict=True) if kept], values[whole]


def _add_anovas(
    summary: GroupSummary,
    cohort: Cohort,
    measures: list[str],
    conditions: list[str],
    sites: list[str],
) -> None:
    for measure in measures:
        members, values = _complete(summary, cohort, [measure], conditions, sites)
        rows = add_anova(summary, measure, values[..., 0], WITHIN, cohort.between(members))
        effects = [f"{row.effect} ({f_text(row)})" for row in rows if row.p_value < ALPHA]
        if effects:
            summary.sentences.append(f"{measure} depends on {'; '.join(effects)}.")
        elif rows:
            summary.sentences.append(f"{measure} shows no significant effect.")
    if len(summary.values.get("anova", ())) > 1:
        summary.sentences.append("The ANOVAs' p-values are not corrected for the number of tests.")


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
        columns | {"df_error": "df error", "p_value": "p"},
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
    summary.sentences.append(
        f"Gamma status: {counts['G+']} G+, {counts['G-']} G− and {counts['unclassifiable']} "
        "unclassifiable, by a detector trained on planted responses."
    )
    classified = {name: kind for name, kind in statuses.items() if kind != "unclassifiable"}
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
        for condition in dict.fromkeys(condition for condition, _ in cells):
            both = pairs.setdefault(f"{measure}, {condition}", [])
            for member in members:
                first, second = (e.measures.get(measure, {}) for e in member.sessions[:2])
                if shared := [c for c in cells if c[0] == condition and c in first and c in second]:
                    both.append(tuple(np.mean([(first[c], second[c]) for c in shared], axis=0)))
    add_retest(summary, pairs)
