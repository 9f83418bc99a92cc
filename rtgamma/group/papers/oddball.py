"""The oddball paper's MANOVA and its counts of gamma status (Karakaş et al. 2006)."""

from collections import Counter
from dataclasses import asdict, replace

import numpy as np

from rtgamma.analysis.gamma_status.decision import PRESENT_P
from rtgamma.analysis.stats.anova import DesignError, mixed_manova
from rtgamma.core.errors import InputError, require
from rtgamma.group.cohort import Cohort
from rtgamma.group.comparisons import WITHIN, Grid
from rtgamma.group.counts import add_chi_squared, chance_of
from rtgamma.group.matching import can_compare_outcomes
from rtgamma.group.measures import GAMMA_RATIO, GAMMA_SIZE
from rtgamma.group.participants import GAMMA_STATUS
from rtgamma.group.summary import MAIN_EFFECTS, GroupSummary, is_found


def analyse_gamma(cohort: Cohort, summary: GroupSummary) -> None:
    grid = Grid.of(cohort.members, GAMMA_SIZE)
    if grid.sites and (len(grid.conditions) > 1 or cohort.factors or cohort.covariates):
        _add_manova(summary, cohort, grid, "Fz" if "Fz" in grid.sites else grid.sites[0])
    _add_gamma_status(summary, cohort)


def _add_manova(summary: GroupSummary, cohort: Cohort, grid: Grid, site: str) -> None:
    grids = [replace(grid, measure=name, sites=[site]) for name in (GAMMA_SIZE, GAMMA_RATIO)]
    placed = cohort.with_levels(cohort.members)
    members = [m for m in placed if all(np.isfinite(each.read(m.first)).all() for each in grids)]
    values = np.array([np.stack([each.read(m.first) for each in grids], axis=-1) for m in members])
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
    if cohort.factors and can_compare_outcomes(summary, cohort, "Gamma status"):
        matched = {m.name: m.matched.values.get(GAMMA_STATUS) or {} for m in cohort.members}
        classified = {k: v["status"] for k, v in matched.items() if v.get("status") in ("G+", "G-")}
        add_chi_squared(summary, cohort, GAMMA_STATUS, classified)
    if GAMMA_STATUS in cohort.factors:
        summary.warnings.append(
            "Gamma status is decided from the gamma response, so its effect on that response "
            "is circular."
        )
