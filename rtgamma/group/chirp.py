"""The chirp paper's tables (Mockevičius et al. 2023, section 3)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import starmap
from typing import Any

import numpy as np
from scipy import stats

from rtgamma.analysis.stats.rank_tests import friedman_with_wilcoxon
from rtgamma.core.panels import Line, LinePanel, TablePanel, on_one_scale
from rtgamma.group.cohort import Cohort, Member, session_name
from rtgamma.group.comparisons import WITHIN, Grid, compare
from rtgamma.group.counts import add_chi_squared, chance_of
from rtgamma.group.entries import Entry
from rtgamma.group.figures import measure_panels
from rtgamma.group.matching import can_compare_outcomes
from rtgamma.group.means import add_changes, add_means
from rtgamma.group.measures import IGF
from rtgamma.group.names import listed, titled
from rtgamma.group.retest import add_retest
from rtgamma.group.summary import (
    ALPHA,
    FEWEST,
    MEAN_AND_ERROR,
    GroupSummary,
    Record,
    corrected_text,
    describe,
    is_found,
    mean_line,
)
from rtgamma.group.trials import WHOLE_RUN
from rtgamma.protocols.chirp.verdict import ALPHA as DETECTION_ALPHA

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
    return entry.values["igf"]["outcome"] == "igf"


def analyse_chirps(cohort: Cohort, summary: GroupSummary) -> str:
    """Add the tables, and return the headline."""
    members = cohort.members
    responders = [member for member in members if has_igf(member.first)]
    without = [member.name for member in members if not has_igf(member.first)]
    igf = describe([_igf(member)["hz"] for member in responders])
    p_chance = chance_of(len(responders), len(members), DETECTION_ALPHA)
    summary.values["igf"] = {**igf, "without_igf": without, "p_chance": p_chance}
    spread = "" if igf["sd"] is None else f" ± {igf['sd']:.1f}"
    share = f"{len(responders)} of {len(members)}"
    if not responders:
        headline = f"No IGF in {len(members)} of {len(members)}"
    elif p_chance > ALPHA:
        headline = f"No more IGFs than chance gives: {share}"
    else:
        headline = f"IGF {igf['mean']:.1f}{spread} Hz in {share}"
        summary.sentences.append(
            f"The IGF is {igf['mean']:.1f}{spread} Hz (mean and SD; range {igf['min']:.1f}–"
            f"{igf['max']:.1f}) in the {share} who have one."
        )
        _add_uncertain(summary, responders)
        _add_intervals(summary, responders)
        if swept := _swept(responders):
            _add_locking(summary, cohort, swept)
            _add_published(summary, swept)
    if without:
        summary.sentences.append(
            "No IGF was established for these, who are left out of the IGF statistics: "
            f"{listed(without)}."
        )
        title = "Published method in everyone, with or without a response (for comparison only)"
        summary.values["igf"]["published_in_everyone"] = _by_condition(
            summary, title, _swept(members)
        )
    adapted = [member.name for member in members if _igf(member).get("clicks_adapted")]
    summary.values["igf"]["clicks_adapted"] = adapted
    if adapted:
        summary.warnings.append(
            "The published method needs the same sweep in every trial, so its statistics leave "
            f"out those whose clicks adapted: {listed(adapted)}."
        )
    summary.methods.append("IGF statistics include every participant who was given an IGF.")
    if can_compare_outcomes(summary, cohort, "The IGF"):
        _add_comparisons(summary, cohort)
    if again := cohort.retested():
        _add_retest(summary, again)
    return headline + cohort.in_first_session


def _swept(members: Sequence[Member]) -> list[Member]:
    """Those for whom the published method has values."""
    return [member for member in members if _igf(member)["published"]["hz"] is not None]


def _add_uncertain(summary: GroupSummary, responders: list[Member]) -> None:
    on_edge = [m.name for m in responders if (_igf(m)["peak"] or {}).get("edge")]
    broad = [m.name for m in responders if _igf(m).get("broad")]
    summary.values["igf"] |= {"on_edge": on_edge, "broad": broad}
    if on_edge:
        summary.sentences.append(
            f"On an edge of the band lie {len(on_edge)} of the {len(responders)} IGFs "
            f"({listed(on_edge)}). They may lie beyond it, so the SD may be too small."
        )
        summary.methods.append(f"IGFs on an edge of the band ({len(on_edge)}) entered as found.")
    if broad:
        summary.sentences.append(
            f"The response is broad, with no sharp peak, in {len(broad)} of {len(responders)}."
        )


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
    summary.count_test("the published method", test.p_value, values["friedman"])
    summary.sentences.append(partial(_friedman_sentence, values["friedman"]))
    summary.table(
        "Reliability in pairs of conditions (Wilcoxon)",
        {"a": "First", "b": "Second", "difference": "First − second", "p_bonferroni": "p × 15"},
        [pair | {side: CONDITIONS[pair[side]] for side in "ab"} for pair in pairs],
    )
    summary.methods.append(
        "Reliability was compared across extraction conditions by Friedman's test, then by "
        "Wilcoxon's signed-rank tests with Bonferroni correction. It depends on the number of "
        "trials, so it was compared only within participants, on the same trials."
    )
    _add_down_up(summary, complete)


def _friedman_sentence(test: Record) -> str:
    verdict = "differs" if is_found(test) else "shows no significant difference"
    return (
        f"Reliability {verdict} across the six conditions: Friedman χ²({test['df']}) = "
        f"{test['chi_squared']:.2f}, {corrected_text(test)}."
    )


def _down_up_sentence(kind: str, test: Record) -> str:
    verdict = "" if is_found(test) else ", not significant"
    return (
        f"Falling against rising sweep, electrodes {kind}: r = {test['r']:.2f}{verdict} "
        f"({corrected_text(test)})."
    )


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
        test = {"n": len(members), "r": r, "p_value": p_value}
        summary.values["igf"]["down_up"][kind] = test
        summary.count_test("the published method", p_value, test)
        summary.sentences.append(partial(_down_up_sentence, kind, test))
        summary.methods.append("The two sweeps' IGFs were related by Pearson's correlation.")
    labels = "IGF in the two sweeps", "Falling (Hz)", "Rising (Hz)"
    caption = "Dots are participants, by the published method. Its 1 Hz steps make some coincide."
    summary.panels.append(LinePanel(*labels, lines, caption=caption, equal_axes=True))


def _add_locking(summary: GroupSummary, cohort: Cohort, responders: list[Member]) -> None:
    first = _igf(responders[0])["published"]
    freqs = first["freqs_hz"]

    def lines(members: Sequence[Member]) -> list[Line]:
        own = [p["pli"] for m in members if (p := _igf(m)["published"])["freqs_hz"] == freqs]
        return [
            mean_line(sweep.capitalize(), np.array(freqs), np.array(curves, float))
            for sweep in first["pli"]
            if (curves := [pli[sweep] for pli in own if sweep in pli])
        ]

    summary.values["grand_average"] = {
        "freqs_hz": freqs,
        "pli": {sweep: x.y for sweep, x in zip(first["pli"], lines(responders), strict=True)},
    }

    def panel(group: str, members: list[Member]) -> LinePanel:
        counts = [member.first.values["n_trials"] for member in members]
        span = "–".join(map(str, sorted({min(counts), max(counts)})))
        return LinePanel(
            titled("Grand-average phase locking", group) + cohort.in_first_session,
            *("Frequency (Hz)", "Phase-locking index", lines(members)),
            caption=f"{MEAN_AND_ERROR} Of those with an IGF, in {span} trials; fewer raise it.",
        )

    summary.panels += on_one_scale(starmap(panel, cohort.groups(responders).items()))


def _add_intervals(summary: GroupSummary, responders: list[Member]) -> None:
    ordered = sorted(map(_igf, responders), key=lambda igf: igf["hz"])
    low, high = np.array([igf["ci_hz"] for igf in ordered]).T
    hz = np.array([igf["hz"] for igf in ordered])
    line = Line("IGF", np.arange(1, len(hz) + 1), hz, (low, high), "dots")
    title, caption = (
        "Each participant's IGF",
        "Bars are 95% intervals. Only those with an IGF show.",
    )
    summary.panels.append(
        LinePanel(title, "Participant, by rank", "IGF (Hz)", [line], caption=caption)
    )


def _add_comparisons(summary: GroupSummary, cohort: Cohort) -> None:
    if not (cohort.factors or cohort.covariates or cohort.sessions):
        return
    members = [replace(m, sessions=list(map(_as_compared, m.sessions))) for m in cohort.members]
    cohort, grid = replace(cohort, members=members), Grid(IGF, [""], [""], [WHOLE_RUN])
    outcomes = {member.name: "IGF" if has_igf(member.first) else "no IGF" for member in members}
    if len(set(outcomes.values())) > 1:
        add_chi_squared(summary, cohort, "outcome", outcomes)
    if cohort.factors:
        summary.values["igf"]["by_group"] = {
            name: describe([_igf(member)["hz"] for member in own if has_igf(member.first)])
            for name, own in cohort.groups(members).items()
        }
    if any(has_igf(entry) for member in members for entry in member.sessions):
        summary.panels[:0] = measure_panels(cohort, grid)
        add_means(summary, cohort, [grid])
        add_changes(summary, cohort, [grid])
    compare(summary, cohort, IGF, grid.read, WITHIN, is_main=True)


def _as_compared(entry: Entry) -> Entry:
    matched = entry.shortened or entry
    measures = {IGF: {WHOLE_RUN: matched.values["igf"]["hz"]}} if has_igf(matched) else {}
    return replace(matched, session=entry.session, measures=measures)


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
    if any(_igf(m, session).get("clicks_adapted") for m in both for session in (0, 1)):
        summary.warnings.append("The published IGF's test–retest leaves out adapted clicks.")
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
        labels = [f"IGF, {session_name(entry.session)} (Hz)" for entry in both[0].sessions]
        caption = "Dots are the participants who have an IGF in both sessions."
        summary.panels.append(
            LinePanel(
                "Test and retest", labels[0], labels[1], lines, caption=caption, equal_axes=True
            )
        )
