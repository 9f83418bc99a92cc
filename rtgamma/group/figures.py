"""A measure in each participant, with groups and sessions drawn apart."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rtgamma.core.panels import Line, LinePanel, groups_panel, on_one_scale
from rtgamma.group.cohort import Cohort, Member, session_name
from rtgamma.group.comparisons import Grid
from rtgamma.group.names import titled


def measure_panels(cohort: Cohort, grid: Grid) -> list[LinePanel]:
    if not grid.sites:
        return []
    where = "at" if len(grid.sites) == 1 else "the mean of"
    caption = f"Values are {where} {', '.join(grid.sites)}." if any(grid.sites) else ""
    if any(
        member.first.n_drawn and grid.measure in member.first.by_count for member in cohort.members
    ):
        caption = f"{caption} They come from equally many trials.".strip()
    panels = [*_dot_panels(cohort, grid, caption), *_covariate_panels(cohort, grid, caption)]
    return on_one_scale(panels)


def _values(grid: Grid, members: Sequence[Member], session: str = "") -> np.ndarray:
    """(n_conditions, n_members), as the mean over the sites."""
    own = [member.in_sessions([session]) if session else member.sessions for member in members]
    lacking = np.full(len(grid.conditions), np.nan)
    return np.array([grid.read(each[0]).mean(axis=1) if each else lacking for each in own]).T


def _dot_panels(cohort: Cohort, grid: Grid, caption: str) -> Iterator[LinePanel]:
    groups, label = cohort.shown_groups(cohort.members), grid.measure
    name = label.rpartition(" (")[0] or label
    if not cohort.sessions and (len(groups) == 1 or len(grid.conditions) > 2):
        for group, members in groups.items():
            names = map(cohort.shown, grid.conditions)
            columns = dict(zip(names, _values(grid, members), strict=True))
            paired = len(columns) > 1
            yield groups_panel(titled(name, group), label, columns, paired=paired, caption=caption)
        return
    for row, condition in enumerate(map(cohort.shown, grid.conditions)):
        if not cohort.sessions:
            columns = {group: _values(grid, members)[row] for group, members in groups.items()}
            yield groups_panel(titled(name, condition), label, columns, caption=caption)
            continue
        for colour, (group, members) in enumerate(groups.items()):
            columns = {session_name(x): _values(grid, members, x)[row] for x in cohort.sessions}
            title = titled(name, condition, group)
            panel = groups_panel(title, label, columns, paired=True, caption=caption)
            lines = [x if x.style == "faint" else replace(x, colour=colour) for x in panel.lines]
            yield replace(panel, lines=lines)


def _covariate_panels(cohort: Cohort, grid: Grid, caption: str) -> Iterator[LinePanel]:
    groups = cohort.shown_groups(cohort.with_levels(cohort.members))
    for covariate in cohort.covariates:
        for row, condition in enumerate(map(cohort.shown, grid.conditions)):
            lines = [
                Line(group, np.array(x), _values(grid, members)[row], style="dots")
                for group, members in groups.items()
                if (x := [member.numbers[covariate] for member in members])
            ]
            title = titled(f"{grid.measure} against {covariate}", condition)
            text = f"Dots are participants{cohort.in_first_session}. {caption}".strip()
            yield LinePanel(title, covariate, grid.measure, lines, caption=text)
