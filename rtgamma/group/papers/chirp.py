"""A group's IGFs, compared between groups and sessions."""

from dataclasses import replace

import numpy as np

from rtgamma.core.panels import Line, LinePanel
from rtgamma.group.cohort import Cohort, Member, session_name
from rtgamma.group.comparisons import WITHIN, Grid, compare
from rtgamma.group.counts import add_chi_squared, chance_of
from rtgamma.group.entries import Entry
from rtgamma.group.figures import measure_panels
from rtgamma.group.matching import can_compare_outcomes
from rtgamma.group.means import add_changes, add_means
from rtgamma.group.measures import IGF
from rtgamma.group.names import listed
from rtgamma.group.papers.published_igf import (
    add_conditions,
    add_locking,
    add_published,
    igf_of,
    with_sweeps,
)
from rtgamma.group.retest import add_retest
from rtgamma.group.summary import (
    ALPHA,
    GroupSummary,
    describe,
)
from rtgamma.group.trials import WHOLE_RUN
from rtgamma.protocols.chirp.verdict import ALPHA as DETECTION_ALPHA


def has_igf(entry: Entry) -> bool:
    return entry.values["igf"]["outcome"] == "igf"


def analyse_chirps(cohort: Cohort, summary: GroupSummary) -> str:
    """Add the tables, and return the headline."""
    members = cohort.members
    responders = [member for member in members if has_igf(member.first)]
    without = [member.name for member in members if not has_igf(member.first)]
    igf = describe([igf_of(member)["hz"] for member in responders])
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
        if swept := with_sweeps(responders):
            add_locking(summary, cohort, swept)
            add_published(summary, swept)
    if without:
        summary.sentences.append(
            "No IGF was established for these, who are left out of the IGF statistics: "
            f"{listed(without)}."
        )
        title = "Published method in everyone, with or without a response (for comparison only)"
        summary.values["igf"]["published_in_everyone"] = add_conditions(
            summary, title, with_sweeps(members)
        )
    adapted = [member.name for member in members if igf_of(member).get("clicks_adapted")]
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


def _add_uncertain(summary: GroupSummary, responders: list[Member]) -> None:
    on_edge = [m.name for m in responders if (igf_of(m)["peak"] or {}).get("edge")]
    broad = [m.name for m in responders if igf_of(m).get("broad")]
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


def _add_intervals(summary: GroupSummary, responders: list[Member]) -> None:
    ordered = sorted(map(igf_of, responders), key=lambda igf: igf["hz"])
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
            name: describe([igf_of(member)["hz"] for member in own if has_igf(member.first)])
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
        "IGF (Hz)": [(igf_of(m)["hz"], igf_of(m, 1)["hz"]) for m in both],
        "Published IGF (Hz)": [
            (igf_of(m)["published"]["hz"], igf_of(m, 1)["published"]["hz"]) for m in both
        ],
    }
    if any(igf_of(m, session).get("clicks_adapted") for m in both for session in (0, 1)):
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
