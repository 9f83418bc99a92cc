"""A group's ANOVAs: their rows, tables and sentences."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from rtgamma.analysis.stats.anova import (
    Between,
    DesignError,
    box_tests,
    covariates_in,
    has_group_of_one,
    mixed_anova,
)
from rtgamma.group.measures import TESTED_AS
from rtgamma.group.summary import MAIN_EFFECTS, GroupSummary, Record, corrected_text, is_found

SESSION = "session"


@dataclass(frozen=True)
class Control:
    """A measure in a form that is 0 without a response. It must show an effect's direction too."""

    values: np.ndarray
    spared: str | None = None  # a factor whose effects need no control


def anova_records(
    values: np.ndarray,
    within: Sequence[str],
    between: Between,
    control: Control | None = None,
) -> list[Record]:
    """An ANOVA's rows. Their "p_strict" is the largest p of all the tests that a claim must pass.

    Fewer trials make a group more variable, which the ANOVA does not allow for.
    """
    rows, unpooled = mixed_anova(values, within, between), box_tests(values, within, between)
    controlled = None if control is None else box_tests(control.values, within, between)
    records = []
    for row in rows:
        own = unpooled[row.effect]
        record = {**asdict(row), "n": len(values), "p_unequal_variances": own.p_value}
        record["p_strict"] = max(row.p_value, own.p_value)
        if row.effect in covariates_in(between):  # of the mean over the cells, for one unit
            record["slope"] = own.estimate[0] / np.sqrt(values[0].size)
        if control and controlled and control.spared not in row.effect.split(" × "):
            other = controlled[row.effect]
            record["p_control"] = other.p_value if other.estimate @ own.estimate > 0 else 1.0
            record["p_strict"] = max(record["p_strict"], record["p_control"])
        records.append(record)
    return records


def add_anova(
    summary: GroupSummary,
    measure: str,
    values: np.ndarray,
    within: Sequence[str],
    between: Between,
    control: Control | None = None,
    is_main: bool = False,
    only_with: str | None = None,
) -> list[Record]:
    """Add the table and the sentence of an ANOVA, and return its rows.

    With `only_with`, the effects that lack that factor are left out.
    """
    try:
        records = anova_records(values, within, between, control)
    except DesignError as error:
        summary.not_run(f"The ANOVA of {measure}", error)
        return []
    records = [x for x in records if only_with in (None, *x["effect"].split(" × "))]
    summary.values.setdefault("anova", {})[measure] = records
    for record in records:
        # Whether the sessions change an effect is what a study with several of them asks.
        factors = [name for name in record["effect"].split(" × ") if name != SESSION]
        is_of_covariate = " × " in record["effect"] and set(factors) & set(covariates_in(between))
        if factors == ["site"] or len(factors) > 1 or is_of_covariate:
            summary.count_test("effects of site and interactions", record["p_strict"], record)
        else:
            family = "main effects on the paradigm's main measure" if is_main else MAIN_EFFECTS
            summary.count_test(family, record["p_strict"], record, is_main)
    columns = {
        "effect": "Effect",
        "f": "F",
        "df": "df",
        "df_error": "df error",
        "epsilon_gg": "ε (GG)",
        "epsilon_hf": "ε (HF)",
        "p_gg": "p (GG)",
        "p_hf": "p (HF)",
        **({"p_unequal_variances": "p, unequal variances"} if between else {}),
        **({} if control is None else {"p_control": "p, less the background"}),
        "p_holm": "Corrected p",
        "partial_eta_squared": "Partial η²",
        **({"slope": "Slope"} if covariates_in(between) else {}),
    }
    if max(values.shape[1:], default=0) <= 2:  # sphericity cannot fail
        columns = {
            k: x for k, x in columns.items() if k not in ("epsilon_gg", "epsilon_hf", "p_hf")
        }
        columns["p_gg"] = "p"
    caption = "Only the corrected p allows for this report's many tests."
    if measure in TESTED_AS:
        caption += f" The values were those of {TESTED_AS[measure].lower()}."
    summary.table(f"ANOVA of {measure}, n = {len(values)}", columns, records, caption)
    add_anova_methods(summary, values, between)

    def sentence() -> str:
        if effects := [f"{row['effect']} ({_f_text(row)})" for row in records if is_found(row)]:
            return f"{measure} depends on {'; '.join(effects)}."
        if has_group_of_one(between):
            return f"{measure} was not judged, since a group has only one participant."
        return f"{measure} shows no significant effect."

    summary.sentences.append(sentence)
    return records


def add_anova_methods(summary: GroupSummary, values: np.ndarray, between: Between) -> None:
    if max(values.shape[1:], default=0) > 2:
        summary.methods.append(
            "Repeated-measures ANOVAs were corrected after Greenhouse and Geisser."
        )
    if covariates := covariates_in(between):
        summary.methods.append(
            f"The ANOVAs held {' and '.join(covariates)} as a centred covariate, with one slope in "
            "all groups. Its effect also had to hold with HC3 standard errors."
        )
    if has_group_of_one(between):
        summary.warnings.append(
            "An ANOVA claims nothing where a group has one participant, who could make any effect "
            "alone. Merge that group with another, or leave it out of the participants table."
        )
    if len(between) > len(covariates):
        summary.methods.append(
            "ANOVAs between groups used type III sums of squares, and an effect also had to hold "
            "with unequal variances (Brunner, Dette and Munk's statistic)."
        )


def _f_text(record: Record) -> str:
    slope = f"slope {record['slope']:+.2g}, ".replace(" -", " −") if "slope" in record else ""
    test = f"F({record['df']}, {record['df_error']}) = {record['f']:.2f}"
    return f"{slope}{test}, {corrected_text(record)}"
