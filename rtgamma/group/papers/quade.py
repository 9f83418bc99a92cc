"""Quade's and Conover's tests over windows (Tallon-Baudry et al. 1996)."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from rtgamma.analysis.stats.rank_tests import quade_test
from rtgamma.core.errors import InputError, require
from rtgamma.core.panels import Panel
from rtgamma.group.matching import UNEQUAL_FROM
from rtgamma.group.papers.stacks import Stack
from rtgamma.group.summary import ALPHA, GroupSummary, Record, corrected_text, is_found, table_panel

_FEWEST_TO_FLIP = 8  # with fewer, the signs of all agree in 1 flip of 64 or more


def add_quade(
    summary: GroupSummary,
    kind: str,
    name: str,
    data: Stack,
    windows: np.ndarray,
    centres: dict[str, np.ndarray],
) -> tuple[np.ndarray, dict[str, Record]]:
    """Test (n, n_conditions, n_places, *centres); return each window's F and each place's best.

    The windows and places count as one test, since its permutations allow for them all.
    """
    conditions, places = data.levels
    equal = _are_equally_noisy(data)
    test = quade_test(windows.reshape(*windows.shape[:2], -1), equal_spread=equal)
    f, p_value, corrected = (
        part.reshape(windows.shape[2:]) for part in (test.f, test.p_value, test.p_corrected)
    )
    scores = test.scores.reshape(windows.shape[1:])
    spread = np.ptp(windows.mean(axis=0), axis=0) + 1e-12
    records: dict[str, Record] = {}
    for index, place in enumerate(places):
        # Ranks saturate, so a strong effect ties in many windows: take its largest.
        tied = np.isclose(f[index], f[index].max())
        at = np.unravel_index(np.argmax(spread[index] * tied), tied.shape)
        best: tuple[Any, ...] = index, *at
        records[place] = {
            **{key: axis[step] for (key, axis), step in zip(centres.items(), at, strict=True)},
            "f": f[best],
            "p_value": p_value[best],
            "p_corrected": corrected[best],
            "n_uncorrected": np.count_nonzero(p_value[index] <= ALPHA),
            "n_corrected": np.count_nonzero(corrected[index] <= ALPHA),
            "conover": _conover(summary, windows[:, :, *best], scores[:, *best], conditions)
            if corrected[best] <= ALPHA
            else [],
        }
    values = {"n": len(windows), "df": test.df, "n_windows": f.size, "regions": records}
    summary.values.setdefault("quade", {})[kind] = values
    summary.count_test(f"Quade's test of the {name}", corrected.min(), values, kind == "energy")
    summary.sentences.append(partial(_sentence, name, values))
    _add_tables(summary, name, values, list(centres))
    summary.methods.append(
        "Each Quade test was corrected by the largest F over all its windows and sites in 1999 "
        "permutations."
    )
    if not equal and len(windows) < _FEWEST_TO_FLIP:
        summary.warnings.append(
            "The conditions differ in their number of trials, and Quade's test then needs "
            f"{_FEWEST_TO_FLIP} participants or more to show even a large effect."
        )
    if not equal:
        summary.methods.append(
            "As the conditions differed in their number of trials, a window also had to beat 1999 "
            "flips of the participants' signs."
        )
    return f, records


def _are_equally_noisy(data: Stack) -> bool:
    def n_trials(counts: dict[tuple[str, str], int], condition: str) -> int:
        return max((n for (name, _), n in counts.items() if name == condition), default=0) or 1

    counts = [[n_trials(m.first.counts, name) for name in data.levels[0]] for m in data.members]
    # Twice the margin between groups: chance alone gives equally likely figures more than one.
    return bool(np.ptp(np.log(counts).mean(axis=0)) < 2 * np.log(UNEQUAL_FROM))


def _conover(
    summary: GroupSummary, values: np.ndarray, scores: np.ndarray, conditions: Sequence[str]
) -> list[Record]:
    try:
        posthocs = require("scikit_posthocs", "papers")
    except InputError as error:
        summary.not_run("Conover's procedure", error)
        return []
    with np.errstate(all="ignore"):  # participants who agree in every rank leave no error
        p_values = np.nan_to_num(posthocs.posthoc_quade(values, dist="t").to_numpy(), nan=1)
    summary.methods.append("Conover's procedure followed in a site's best window, if significant.")
    return [
        {"larger": conditions[a], "smaller": conditions[b], "p_value": p_values[a, b]}
        for a, b in combinations(np.argsort(-scores), 2)
    ]


def _sentence(name: str, values: Record) -> str:
    what = name[0].upper() + name[1:]
    if not is_found(values):
        verdict = "no window shows a difference between conditions"
        return f"{what}: {verdict} (best {corrected_text(values)})."
    place, best = max(values["regions"].items(), key=lambda item: item[1]["f"])
    pairs = [f"{p['larger']} > {p['smaller']}" for p in best["conover"] if p["p_value"] <= ALPHA]
    hz = f" and {best['hz']:g} Hz" if "hz" in best else ""
    return (
        f"{what}, {place}: the conditions differ, most around {1000 * best['time_s']:.0f} ms{hz} "
        f"(Quade F{values['df']} = {best['f']:.1f}, {corrected_text(values)})"
        f"{': ' if pairs else ''}{', '.join(pairs)}."
    )


def _add_tables(summary: GroupSummary, name: str, values: Record, axes: list[str]) -> None:
    headings = {"time_s": "Best window (s)", "hz": "Best window (Hz)"}
    columns = {
        "region": "Where",
        **{key: heading for key, heading in headings.items() if key in axes},
        "f": "F",
        "p_value": "p",
        "p_corrected": "p over all windows",
        "n_uncorrected": "Windows at p ≤ 0.05",
        "n_corrected": "After that correction",
    }
    rows = [{"region": region, **record} for region, record in values["regions"].items()]
    summary.table(f"Quade's test in {values['n_windows']} windows: {name}", columns, rows)

    def post_hocs() -> Panel | None:
        return table_panel(
            f"Conover's post hocs in the best window: {name}",
            {"region": "Where", "larger": "Larger", "smaller": "Smaller", "p_value": "p"},
            [row | pair for row in rows for pair in row["conover"] if is_found(values)],
        )

    summary.panels.append(post_hocs)
