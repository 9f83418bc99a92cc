"""A group's result as it is put together, and the correction over all its tests."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rtgamma.analysis.stats.holm import holm
from rtgamma.analysis.stats.p_values import p_rounded, p_text
from rtgamma.core.panels import Line, Panel, TablePanel

ALPHA = 0.05
MAIN_EFFECTS = "other main effects"  # a family of tests
MEAN_AND_ERROR = "Lines are means over participants, and bands their standard errors."
FEWEST = 3  # participants for any test
_DECIMALS = dict.fromkeys(
    ("f", "epsilon_gg", "epsilon_hf", "partial_eta_squared", "wilks_lambda"), 2
)


Record = dict[str, Any]
Sentence = str | Callable[[], str]  # one that needs corrected p-values is worded last; "" is none


@dataclass
class GroupSummary:
    """Collects what each analysis of a group finds, in turn, and then corrects their tests."""

    values: dict[str, Any] = field(default_factory=dict)
    sentences: list[Sentence] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)
    panels: list[Panel | Callable[[], Panel | None]] = field(default_factory=list)
    tests: list[tuple[str, float, Record]] = field(default_factory=list)
    is_main: dict[str, bool] = field(default_factory=dict)  # by family of tests

    def table(
        self, title: str, columns: Mapping[str, str], rows: Sequence[Mapping], caption: str = ""
    ) -> None:
        """Add a table of `rows`, if there are any; `columns` gives each key's heading."""
        if rows:
            self.panels.append(lambda: table_panel(title, columns, rows, caption))

    def not_run(self, what: str, why: object) -> None:
        self.warnings.append(f"{what} was not run: {str(why).rstrip('.')}.")

    def count_test(
        self, family: str, p_value: float, record: Record, is_main: bool = False
    ) -> None:
        """Have `finish` give `record` its "p_holm".

        The families that ask the paradigm's own question share half of α, and the others the rest.
        """
        self.tests.append((family, p_value if np.isfinite(p_value) else 1.0, record))
        self.is_main[family] = is_main

    def finish(self) -> tuple[list[str], list[Panel]]:
        """Correct the tests, and return the sentences and panels."""
        sizes = Counter(family for family, _, _ in self.tests)
        n_families = Counter(self.is_main.values())
        shares = {name: 1 / len(n_families) / n_families[x] for name, x in self.is_main.items()}
        weights = np.array([shares[family] / sizes[family] for family, _, _ in self.tests])
        corrected = holm(np.array([p_value for _, p_value, _ in self.tests]), weights)
        for (_, _, record), p_value in zip(self.tests, corrected, strict=True):
            record["p_holm"] = p_value
        if len(self.tests) > 1:
            parts = "; ".join(f"{name}, {share:.0%}" for name, share in shares.items())
            shared = f" (shares: {parts})" if len(shares) > 1 else ""
            self.methods.append(
                f"The {len(self.tests)} tests were corrected together by Holm's method, at a "
                f"familywise α of {ALPHA}{shared}."
            )
        sentences = (each() if callable(each) else each for each in self.sentences)
        panels = (each() if callable(each) else each for each in self.panels)
        return list(filter(None, sentences)), list(filter(None, panels))


def table_panel(
    title: str, columns: Mapping[str, str], rows: Sequence[Mapping], caption: str = ""
) -> Panel | None:
    cells = [[_cell(key, row) for key in columns] for row in rows]
    return TablePanel(title, list(columns.values()), cells, caption) if rows else None


def _cell(key: str, row: Mapping) -> Any:
    """The report rounds what has a unit; this, what has none and lies on a known scale."""
    if not isinstance(value := row.get(key), float):
        return value
    if key.startswith("p_"):
        return p_rounded(value)
    decimals = _DECIMALS.get(key, 3 if "phase" in row.get("measure", "").lower() else None)
    return value if decimals is None else round(value, decimals)


def is_found(record: Record) -> bool:
    return bool(record.get("p_holm", 1) <= ALPHA)


def corrected_text(record: Record) -> str:
    return f"corrected {p_text(record['p_holm'])}"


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
    band = None if error is None else (mean - error, mean + error)
    return Line(f"{label} (n = {n})".lstrip(), x, mean, band)
