"""The chirp paper's own method, and its tables (Mockevičius et al. 2023, section 3)."""

from collections.abc import Sequence
from functools import partial
from itertools import starmap
from typing import Any

import numpy as np
from scipy import stats

from rtgamma.analysis.stats.rank_tests import friedman_with_wilcoxon
from rtgamma.core.panels import Line, LinePanel, TablePanel, on_one_scale
from rtgamma.group.cohort import Cohort, Member
from rtgamma.group.names import titled
from rtgamma.group.summary import (
    FEWEST,
    MEAN_AND_ERROR,
    GroupSummary,
    Record,
    corrected_text,
    describe,
    is_found,
    mean_line,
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


def igf_of(member: Member, session: int = 0) -> dict[str, Any]:
    return member.sessions[session].values["igf"]


def with_sweeps(members: Sequence[Member]) -> list[Member]:
    """Those for whom the published method has values."""
    return [member for member in members if igf_of(member)["published"]["hz"] is not None]


def _published(members: Sequence[Member], condition: str, key: str) -> list[Any]:
    conditions = (igf_of(member)["published"]["conditions"] for member in members)
    return [found[condition][key] for found in conditions if condition in found]


def add_conditions(summary: GroupSummary, title: str, members: Sequence[Member]) -> dict[str, Any]:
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


def add_published(summary: GroupSummary, responders: list[Member]) -> None:
    values = summary.values["igf"]
    values["published"] = add_conditions(summary, "Published method, by condition", responders)
    complete = [
        m for m in responders if set(CONDITIONS) <= set(igf_of(m)["published"]["conditions"])
    ]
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


def add_locking(summary: GroupSummary, cohort: Cohort, responders: list[Member]) -> None:
    first = igf_of(responders[0])["published"]
    freqs = first["freqs_hz"]

    def lines(members: Sequence[Member]) -> list[Line]:
        own = [p["pli"] for m in members if (p := igf_of(m)["published"])["freqs_hz"] == freqs]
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

    summary.panels += on_one_scale(starmap(panel, cohort.shown_groups(responders).items()))
