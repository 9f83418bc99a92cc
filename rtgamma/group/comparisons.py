"""Comparing any measure between groups, sessions, conditions and sites."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from rtgamma.group.anova import SESSION, Control, add_anova
from rtgamma.group.cohort import Cohort, Member
from rtgamma.group.entries import Entry
from rtgamma.group.measures import POWER
from rtgamma.group.names import listed
from rtgamma.group.summary import GroupSummary
from rtgamma.group.trials import Cell

WITHIN = ("condition", "site")

Reader = Callable[[Entry], np.ndarray]  # an axis for each within factor; NaN where it has none


@dataclass(frozen=True)
class Grid:
    """One measure at the conditions, and then the sites, at which most participants have it."""

    measure: str
    conditions: list[str]
    sites: list[str]
    usual: list[Cell]  # those outside the grid too

    @classmethod
    def of(cls, members: Sequence[Member], measure: str) -> "Grid":
        firsts = [member.first for member in members]
        counts = Counter(c for e in firsts for c in e.measures.get(measure, ()) if e.is_tested(c))
        # A site or condition that few have would otherwise cost everyone else their place.
        n_with = sum(bool(entry.measures.get(measure)) for entry in firsts)
        usual = [cell for cell, n in counts.items() if 2 * n > n_with]
        order = {name: at for at, name in enumerate(firsts[0].conditions + firsts[0].sites)}
        usual.sort(key=lambda cell: [order.get(part, len(order)) for part in cell])
        conditions, sites = (list(dict.fromkeys(cell[side] for cell in usual)) for side in (0, 1))
        whole = [site for site in sites if all((name, site) in usual for name in conditions)]
        return cls(measure, conditions, whole, usual)

    def pick(self, cells: dict[Cell, float]) -> np.ndarray:
        values = [cells.get(cell, np.nan) for cell in product(self.conditions, self.sites)]
        return np.reshape(values, (len(self.conditions), len(self.sites)))

    def read(self, entry: Entry) -> np.ndarray:
        return self.pick(entry.measures.get(self.measure, {}))


def compare(
    summary: GroupSummary,
    cohort: Cohort,
    measure: str,
    read: Reader,
    within: Sequence[str] = (),
    *,
    is_main: bool = False,
    control: Reader | None = None,
    spared: str | None = None,
) -> None:
    """Add the ANOVA of a measure, with every factor and covariate of the cohort."""
    placed = cohort.with_levels(cohort.members)

    def complete(labels: Sequence[str]) -> list[tuple[Member, list[Entry]]]:
        pairs = [(m, m.in_sessions(labels) if labels else [m.first]) for m in placed]
        pairs = [(member, own) for member, own in pairs if len(own) >= len(labels)]
        return [(m, own) for m, own in pairs if np.isfinite(list(map(read, own))).all()]

    def add(name: str, labels: Sequence[str], only_with: str | None = None) -> None:
        rows, shape = complete(labels), (len(labels) or 1, *read(cohort.members[0].first).shape)
        if np.prod(shape) < 2 and not (cohort.factors or cohort.covariates):
            return
        members = [member for member, _ in rows]
        if not only_with:
            name_the_lacking(summary, placed, members, bool(labels))
        values, known = (
            np.reshape([list(map(reader, own)) for _, own in rows], (-1, *shape))
            for reader in (read, control or read)
        )
        # A participant without a control, as for lack of gaps, speaks neither for nor against.
        checked = Control(np.nan_to_num(known), spared) if control else None
        between = cohort.between(members)
        add_anova(summary, name, values, [SESSION, *within], between, checked, is_main, only_with)

    if not cohort.sessions or 2 * len(complete(cohort.sessions)) > len(complete([])):
        add(measure, cohort.sessions)
    else:  # a few who were retested must not cost the others their place
        add(measure, [])
        add(f"{measure} in those retested", cohort.sessions, only_with=SESSION)


def name_the_lacking(
    summary: GroupSummary, everyone: Sequence[Member], kept: Sequence[Member], by_session: bool
) -> None:
    names = {member.name for member in kept}
    if lacking := [member.name for member in everyone if member.name not in names]:
        where = "a session, condition or site" if by_session else "a condition or site"
        summary.warnings.append(
            f"Left out of a test, for lack of a value in {where}: {listed(lacking)}."
        )


def compare_cells(
    summary: GroupSummary, cohort: Cohort, measure: str, grid: Grid, is_main: bool
) -> None:
    if not grid.sites:
        return
    if lacking := [" at ".join(cell) for cell in grid.usual if cell[1] not in grid.sites]:
        summary.warnings.append(f"Left out of a test, as most lack trials: {listed(lacking)}.")

    def control(entry: Entry) -> np.ndarray:
        return grid.pick(entry.controls.get(measure, {}))

    has_control = any(np.isfinite(control(member.first)).any() for member in cohort.members)
    if measure == POWER and not has_control:
        summary.warnings.append(
            "Power over neighbours could not be set against time without the stimulus, so a "
            "resting rhythm can make it differ between rates, sites or groups."
        )
    compare(
        *(summary, cohort, measure, grid.read, WITHIN),
        is_main=is_main,
        control=control if has_control else None,
        # Conditions share their noise, but not a rhythm at one of their rates.
        spared=None if measure == POWER else "condition",
    )
