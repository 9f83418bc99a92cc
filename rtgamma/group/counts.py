"""Tests of how many participants have each outcome."""

from functools import partial

import numpy as np
from scipy import stats

from rtgamma.core.panels import TablePanel
from rtgamma.group.cohort import Cohort
from rtgamma.group.summary import MAIN_EFFECTS, GroupSummary, Record, corrected_text, is_found

_FEWEST_EXPECTED = 5  # in each cell, for χ² to hold (Cochran's rule)
_N_TABLES = 9999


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
        record = summary.values.setdefault("chi_squared", {})[factor] = {
            "counts": {
                level: dict(zip(kinds, row, strict=True))
                for level, row in zip(levels, counts.tolist(), strict=True)
            },
            "chi_squared": test.statistic,
            "df": test.dof,
            "p_value": test.pvalue,
            "p_fisher": fisher,
        }
        p_value = test.pvalue
        if test.expected_freq.min() < _FEWEST_EXPECTED:
            p_value = _permuted_p(counts) if fisher is None else fisher
            summary.methods.append(
                "With few participants in a cell, the p-value of counts came from "
                + ("permutations." if fisher is None else "Fisher's exact test.")
            )
        summary.count_test(MAIN_EFFECTS, p_value, record)
        summary.sentences.append(partial(_counts_sentence, name, record))
        rows = [[level, *row] for level, row in zip(levels, counts.tolist(), strict=True)]
        summary.panels.append(TablePanel(f"Participants: {name}", [factor, *kinds], rows))
        summary.methods.append(
            "Counts were compared by Pearson's χ², without continuity correction."
        )


def _permuted_p(counts: np.ndarray) -> float:
    """The chance of a χ² as large among random tables with the same margins."""
    chance = stats.random_table(counts.sum(axis=1), counts.sum(axis=0), seed=0)
    tables = np.concatenate([counts[None], chance.rvs(_N_TABLES)])
    chi_squared = np.sum((tables - chance.mean()) ** 2 / chance.mean(), axis=(1, 2))
    return float(np.mean(chi_squared >= chi_squared[0] - 1e-9))


def _counts_sentence(name: str, record: Record) -> str:
    verdict = "the groups differ" if is_found(record) else "no significant difference"
    test = f"χ²({record['df']}) = {record['chi_squared']:.2f}, {corrected_text(record)}"
    return f"{name[0].upper()}{name[1:]}: {verdict} ({test})."


def chance_of(n_found: int, n: int, alpha: float) -> float:
    """The chance that at least `n_found` of `n` people without a response pass a test at α."""
    return float(stats.binom.sf(n_found - 1, n, alpha))
