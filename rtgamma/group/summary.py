"""A group's result as it is put together, and the tests that every protocol shares."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from scipy import stats

from rtgamma.analysis.stats.anova import AnovaRow, DesignError, mixed_anova
from rtgamma.analysis.stats.p_values import p_rounded, p_text
from rtgamma.core.errors import InputError, require
from rtgamma.core.panels import Line, Panel, TablePanel
from rtgamma.group.cohort import Cohort, Member

ALPHA = 0.05
FEWEST = 3  # participants for any test
_FEWEST_EXPECTED = 5  # in each cell, for χ² to hold (Cochran's rule)


@dataclass
class GroupSummary:
    """Collects what each analysis of a group finds, in turn."""

    values: dict[str, Any] = field(default_factory=dict)
    sentences: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)
    panels: list[Panel] = field(default_factory=list)

    def table(self, title: str, columns: Mapping[str, str], rows: Sequence[Mapping]) -> None:
        """Add a table of `rows`, if there are any; `columns` gives each key's heading."""
        if rows:
            cells = [[_cell(key, row.get(key)) for key in columns] for row in rows]
            self.panels.append(TablePanel(title, list(columns.values()), cells))

    def not_run(self, what: str, why: object) -> None:
        self.warnings.append(f"{what} was not run: {str(why).rstrip('.')}.")


def _cell(key: str, value: Any) -> Any:
    return p_rounded(value) if key.startswith("p_") and value is not None else value


def f_text(row: AnovaRow) -> str:
    return f"F({row.df}, {row.df_error}) = {row.f:.2f}, {p_text(row.p_value)}"


def describe(values: Sequence[float]) -> dict[str, Any]:
    return {
        "n": len(values),
        "mean": np.mean(values) if len(values) else None,
        "sd": np.std(values, ddof=1) if len(values) > 1 else None,
        "min": min(values, default=None),
        "max": max(values, default=None),
    }


def mean_line(label: str, x: np.ndarray, curves: np.ndarray) -> Line:
    """The mean of (n_participants, len(x)), with its standard error as the band."""
    mean, n = curves.mean(axis=0), len(curves)
    error = curves.std(axis=0, ddof=1) / np.sqrt(n) if n > 1 else None
    return Line(
        f"{label} (n = {n})", x, mean, None if error is None else (mean - error, mean + error)
    )


def add_anova(
    summary: GroupSummary,
    measure: str,
    values: np.ndarray,
    within: Sequence[str],
    between: Mapping[str, Sequence[str]],
) -> list[AnovaRow]:
    try:
        rows = mixed_anova(values, within, between)
    except DesignError as error:
        summary.not_run(f"The ANOVA of {measure}", error)
        return []
    records = [{**asdict(row), "n": len(values)} for row in rows]
    summary.values.setdefault("anova", {})[measure] = records
    columns = {
        "effect": "Effect",
        "f": "F",
        "df": "df",
        "df_error": "df error",
        "epsilon_gg": "ε (GG)",
        "epsilon_hf": "ε (HF)",
        "p_gg": "p (GG)",
        "p_hf": "p (HF)",
        "partial_eta_squared": "Partial η²",
    }
    summary.table(f"ANOVA of {measure}, n = {len(values)}", columns, records)
    summary.methods.append(
        "ANOVAs used type III sums of squares. Repeated measures were corrected after Huynh and "
        "Feldt, or after Greenhouse and Geisser where that epsilon was below 0.75."
    )
    return rows


def add_chi_squared(
    summary: GroupSummary, cohort: Cohort, what: str, outcomes: dict[str, str]
) -> None:
    """Whether the participants' `outcomes`, by name, depend on each between factor."""
    for factor in (factor for factor in cohort.factors if factor != what):
        members = [m for m in cohort.members if m.name in outcomes and factor in m.levels]
        pairs = [(member.levels[factor], outcomes[member.name]) for member in members]
        levels, kinds = (sorted({pair[side] for pair in pairs}) for side in (0, 1))
        name = f"{what.replace('_', ' ')} by {factor}"
        if min(len(levels), len(kinds)) < 2:
            summary.not_run(f"The χ² test of {name}", "all participants fall in one row or column")
            continue
        counts = np.array([[pairs.count((level, kind)) for kind in kinds] for level in levels])
        test = stats.chi2_contingency(counts, correction=False)
        fisher = stats.fisher_exact(counts).pvalue if counts.shape == (2, 2) else None
        summary.values.setdefault("chi_squared", {})[factor] = {
            "counts": {
                level: dict(zip(kinds, row, strict=True))
                for level, row in zip(levels, counts.tolist(), strict=True)
            },
            "chi_squared": test.statistic,
            "df": test.dof,
            "p_value": test.pvalue,
            "p_fisher": fisher,
        }
        sentence = f"χ²({test.dof}) = {test.statistic:.2f}, {p_text(test.pvalue)}"
        if test.expected_freq.min() < _FEWEST_EXPECTED:
            sentence += ", which is rough with so few in a cell"
            sentence += "" if fisher is None else f" (Fisher's exact {p_text(fisher)})"
        summary.sentences.append(f"{name[0].upper()}{name[1:]}: {sentence}.")
        rows = [[level, *row] for level, row in zip(levels, counts.tolist(), strict=True)]
        summary.panels.append(TablePanel(f"Participants: {name}", [factor, *kinds], rows))
        summary.methods.append(
            "Counts were compared by Pearson's χ², without continuity correction."
        )


def intraclass_correlation(values: np.ndarray) -> tuple[float, list[float]]:
    """ICC(A,1), absolute agreement, of (n_participants, n_sessions), and its 95% interval."""
    pingouin, pandas = require("pingouin", "papers"), require("pandas", "papers")
    person, session = np.indices(values.shape).reshape(2, -1)
    long = pandas.DataFrame({"person": person, "session": session, "value": values.ravel()})
    with np.errstate(all="ignore"):  # perfect agreement has no error variance
        table = pingouin.intraclass_corr(long, "person", "session", "value")
    # By position, since pingouin has renamed this row and the interval's column.
    return float(table["ICC"].iloc[1]), list(table.iloc[1, -1])


def add_retest(summary: GroupSummary, pairs: Mapping[str, Sequence[tuple[float, float]]]) -> None:
    """Agreement between the first and second recording, for each measure."""
    records = {}
    for measure, both in pairs.items():
        values = np.array(both)
        if len(values) < FEWEST:
            summary.not_run(
                "A test–retest comparison", f"it takes {FEWEST} participants with two results"
            )
            continue
        change = values[:, 1] - values[:, 0]
        bias, reach = change.mean(), 1.96 * change.std(ddof=1)
        icc, interval = None, None
        try:
            icc, interval = intraclass_correlation(values) if np.ptp(values) else (None, None)
        except InputError as error:
            summary.not_run("The intraclass correlation", error)
        records[measure] = {
            "n": len(values),
            "icc": icc,
            "icc_ci": interval,
            "bias": bias,
            "limits": [bias - reach, bias + reach],
        }
    if not records:
        return
    summary.values["retest"] = records
    rows = [
        [measure, r["n"], r["icc"], *(r["icc_ci"] or (None, None)), r["bias"], *r["limits"]]
        for measure, r in records.items()
    ]
    columns = [
        "Measure",
        "n",
        "ICC",
        "ICC low",
        "ICC high",
        "Second − first",
        "Lower limit",
        "Upper limit",
    ]
    summary.panels.append(TablePanel("Test–retest agreement", columns, rows))
    summary.methods.append(
        "Test–retest agreement is the two-way intraclass correlation for absolute agreement of "
        "single measures, with Bland and Altman's limits."
    )


def retested(members: Sequence[Member]) -> list[Member]:
    return [member for member in members if len(member.sessions) > 1]
