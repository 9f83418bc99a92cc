"""The chirp paper's tables (Mockevičius et al. 2023, section 3)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from rtgamma.analysis.stats.p_values import p_text
from rtgamma.analysis.stats.rank_tests import friedman_with_wilcoxon
from rtgamma.core.panels import Line, LinePanel, TablePanel
from rtgamma.group.cohort import Cohort, Member, listed
from rtgamma.group.entries import Entry
from rtgamma.group.summary import (
    FEWEST,
    GroupSummary,
    add_anova,
    add_chi_squared,
    add_retest,
    describe,
    f_text,
    mean_line,
    retested,
)

CONDITIONS = {
    "kept_both": "Electrodes kept, down-up",
    "averaged_both": "Electrodes averaged, down-up",
    "kept_down": "Electrodes kept, down",
    "kept_up": "Electrodes kept, up",
    "averaged_down": "Electrodes averaged, down",
    "averaged_up": "Electrodes averaged, up",
}
CLASSES = ("singular", "high", "medium", "low", "none")


def has_igf(entry: Entry) -> bool:
    """Whether the recording gave an IGF: a response may be detected and have no clear peak."""
    return entry.values["igf"]["outcome"] == "igf"


def analyse_chirps(cohort: Cohort, summary: GroupSummary) -> str:
    """Add the tables, and return the headline."""
    responders = [member for member in cohort.members if has_igf(member.first)]
    without = [member.name for member in cohort.members if not has_igf(member.first)]
    igf = describe([_igf(member)["hz"] for member in responders])
    summary.values["igf"] = {**igf, "without_igf": without}
    spread = "" if igf["sd"] is None else f" ± {igf['sd']:.1f}"
    headline = f"IGF {igf['mean']:.1f}{spread} Hz" if responders else "No IGF"
    headline += f" in {len(responders)} of {len(cohort.members)}"
    if responders:
        summary.sentences.append(
            f"The IGF is {igf['mean']:.1f}{spread} Hz (mean and SD; range {igf['min']:.1f}–"
            f"{igf['max']:.1f}) in the {len(responders)} of {len(cohort.members)} who have one."
        )
        _add_figures(summary, responders)
        _add_published(summary, responders)
    if without:
        summary.sentences.append(
            "No IGF was established for these, who are left out of the IGF statistics: "
            f"{listed(without)}."
        )
        title = "Published method in everyone, with or without a response (for comparison only)"
        summary.values["igf"]["published_in_everyone"] = _by_condition(
            summary, title, cohort.members
        )
    summary.methods.append("IGF statistics include only participants whose response has a peak.")
    if cohort.factors:
        _add_groups(summary, cohort, responders)
    if again := retested(cohort.members):
        _add_retest(summary, again)
    return headline


def _igf(member: Member, session: int = 0) -> dict[str, Any]:
    return member.sessions[session].values["igf"]


def _published(members: Sequence[Member], condition: str, key: str) -> list[Any]:
    conditions = (_igf(member)["published"]["conditions"] for member in members)
    return [found[condition][key] for found in conditions if condition in found]


def _by_condition(summary: GroupSummary, title: str, members: Sequence[Member]) -> dict[str, Any]:
    records: dict[str, dict[str, Any]] = {
        condition: {
            "hz": describe(_published(members, condition, "hz")),
            "reliability": describe(_published(members, condition, "reliability")),
            "classes": {name: classes.count(name) for name in CLASSES},
        }
        for condition in CONDITIONS
        if (classes := _published(members, condition, "class"))
    }
    rows = [
        [
            CONDITIONS[condition],
            record["hz"]["n"],
            *_mean_sd_range(record["hz"], 0),
            *_mean_sd_range(record["reliability"], 2),
            *record["classes"].values(),
        ]
        for condition, record in records.items()
    ]
    columns = ["Condition", "n", "IGF (Hz)", "IGF SD", "IGF range", "Reliability"]
    columns += ["Reliability SD", "Reliability range", *map(str.capitalize, CLASSES)]
    if rows:
        summary.panels.append(TablePanel(title, columns, rows))
    return records


def _mean_sd_range(described: dict[str, Any], digits: int) -> list[Any]:
    span = f"{described['min']:.{digits}f}–{described['max']:.{digits}f}"
    return [described["mean"], described["sd"], span]


def _add_published(summary: GroupSummary, responders: list[Member]) -> None:
    values = summary.values["igf"]
    values["published"] = _by_condition(summary, "Published method, by condition", responders)
    complete = [m for m in responders if set(CONDITIONS) <= set(_igf(m)["published"]["conditions"])]
    if len(complete) < FEWEST:
        summary.not_run("Friedman's test", f"it takes {FEWEST} participants with an IGF")
        return
    reliability = np.array([_published(complete, name, "reliability") for name in CONDITIONS]).T
    test, names = friedman_with_wilcoxon(reliability), list(CONDITIONS)
    pairs = [
        {
            "a": names[a],
            "b": names[b],
            "difference": np.mean(reliability[:, a] - reliability[:, b]),
            "p_bonferroni": p_value,
        }
        for (a, b), p_value in test.pairs.items()
    ]
    values["friedman"] = {**vars(test), "n": len(complete), "pairs": pairs}
    summary.sentences.append(
        f"Reliability across the six conditions: Friedman χ²({test.df}) = "
        f"{test.chi_squared:.2f}, {p_text(test.p_value)}."
    )
    summary.table(
        "Reliability in pairs of conditions (Wilcoxon)",
        {"a": "First", "b": "Second", "difference": "First − second", "p_bonferroni": "p × 15"},
        [pair | {side: CONDITIONS[pair[side]] for side in "ab"} for pair in pairs],
    )
    summary.methods.append(
        "Reliability was compared across extraction conditions by Friedman's test, then by "
        "Wilcoxon's signed-rank tests with Bonferroni correction. The IGFs of the falling and "
        "the rising sweep were related by Pearson's correlation."
    )
    _add_down_up(summary, complete)


def _add_down_up(summary: GroupSummary, members: list[Member]) -> None:
    lines, summary.values["igf"]["down_up"] = [], {}
    for kind in ("averaged", "kept"):
        down, up = (np.array(_published(members, f"{kind}_{s}", "hz")) for s in ("down", "up"))
        lines.append(Line(f"Electrodes {kind}", down, up, style="dots"))
        if not (np.ptp(down) and np.ptp(up)):
            summary.not_run(
                f"The down–up correlation with electrodes {kind}", "the IGFs do not vary"
            )
            continue
        r, p_value = stats.pearsonr(down, up)
        summary.values["igf"]["down_up"][kind] = {"n": len(members), "r": r, "p_value": p_value}
        summary.sentences.append(
            f"Falling against rising sweep, electrodes {kind}: r = {r:.2f}, {p_text(p_value)}."
        )
    summary.panels.append(LinePanel("IGF in the two sweeps", "Falling (Hz)", "Rising (Hz)", lines))


def _add_figures(summary: GroupSummary, responders: list[Member]) -> None:
    published = [_igf(member)["published"] for member in responders]
    freqs = published[0]["freqs_hz"]
    lines = [
        mean_line(sweep.capitalize(), np.array(freqs), np.array(curves, float))
        for sweep in published[0]["pli"]
        if (
            curves := [
                p["pli"][sweep] for p in published if p["freqs_hz"] == freqs and sweep in p["pli"]
            ]
        )
    ]
    summary.values["grand_average"] = {
        "freqs_hz": freqs,
        "pli": {sweep: line.y for sweep, line in zip(published[0]["pli"], lines, strict=True)},
    }
    title = "Grand-average phase locking, ± standard error"
    summary.panels.append(LinePanel(title, "Frequency (Hz)", "Phase-locking index", lines))
    ordered = sorted(map(_igf, responders), key=lambda igf: igf["hz"])
    low, high = np.array([igf["ci_hz"] for igf in ordered]).T
    hz = np.array([igf["hz"] for igf in ordered])
    line = Line("IGF", np.arange(1, len(hz) + 1), hz, (low, high), "dots")
    title = "Each participant's IGF and its 95% interval"
    summary.panels.append(LinePanel(title, "Participant, by rank", "IGF (Hz)", [line]))


def _add_groups(summary: GroupSummary, cohort: Cohort, responders: list[Member]) -> None:
    outcomes = {m.name: "IGF" if has_igf(m.first) else "no IGF" for m in cohort.members}
    if len(set(outcomes.values())) > 1:
        add_chi_squared(summary, cohort, "outcome", outcomes)
    placed = cohort.with_levels(responders)
    groups: dict[str, list[float]] = {}
    for member in placed:
        groups.setdefault(cohort.group_of(member), []).append(_igf(member)["hz"])
    by_group = {name: describe(groups[name]) for name in sorted(groups)}
    summary.values["igf"]["by_group"] = by_group
    summary.table(
        "IGF by group (Hz)",
        {"group": "Group", "n": "n", "mean": "Mean", "sd": "SD", "min": "Least", "max": "Most"},
        [{"group": name, **described} for name, described in by_group.items()],
    )
    hz = np.array([_igf(member)["hz"] for member in placed])
    for row in add_anova(summary, "IGF (Hz)", hz, [], cohort.between(placed)):
        summary.sentences.append(f"IGF by {row.effect}: {f_text(row)}.")


def _add_retest(summary: GroupSummary, members: list[Member]) -> None:
    both = [member for member in members if all(map(has_igf, member.sessions[:2]))]
    if lacking := [member.name for member in members if not all(map(has_igf, member.sessions[:2]))]:
        summary.warnings.append(f"Test–retest leaves out, for lack of two IGFs: {listed(lacking)}.")
    pairs = {
        "IGF (Hz)": [(_igf(m)["hz"], _igf(m, 1)["hz"]) for m in both],
        "Published IGF (Hz)": [
            (_igf(m)["published"]["hz"], _igf(m, 1)["published"]["hz"]) for m in both
        ],
    }
    add_retest(summary, {name: [p for p in kept if None not in p] for name, kept in pairs.items()})
    if agreement := summary.values.get("retest", {}).get("IGF (Hz)"):
        icc = "" if agreement["icc"] is None else f"; ICC {agreement['icc']:.2f}"
        summary.sentences.append(
            f"In {len(both)} retested, the IGF changed by {agreement['bias']:+.1f} Hz (95% limits "
            f"{agreement['limits'][0]:+.1f} to {agreement['limits'][1]:+.1f}{icc})."
        )
        first, second = np.array(pairs["IGF (Hz)"]).T
        span = np.array([first.min(), first.max()])
        lines = [
            Line("IGF", first, second, style="dots"),
            Line("Equal", span, span, style="dashed"),
        ]
        summary.panels.append(LinePanel("Test and retest", "First (Hz)", "Second (Hz)", lines))
