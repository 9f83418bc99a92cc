"""Quade's and Conover's tests over time-frequency windows (Tallon-Baudry et al. 1996)."""

from collections import Counter
from itertools import combinations
from typing import Any

import numpy as np

from rtgamma.analysis.stats.p_values import p_text
from rtgamma.analysis.stats.rank_tests import quade_test, window_means
from rtgamma.core.errors import InputError, require
from rtgamma.core.panels import MapPanel, Mark
from rtgamma.group.cohort import Cohort, listed
from rtgamma.group.entries import Entry
from rtgamma.group.summary import ALPHA, FEWEST, GroupSummary

WIDTH_S, WIDTH_HZ = 0.1, 15.0
STEP_S, STEP_HZ = 0.016, 3.0
# Each kind of map, its name, and where the paper centres its windows.
TESTED = {"energy": ("Energy", (0.2, 0.5)), "evoked_energy": ("Energy of the average", (0.0, 0.2))}
ENERGY_UNIT = "Energy over baseline (µV²·ms)"


def analyse_maps(cohort: Cohort, summary: GroupSummary) -> None:
    counts = Counter(key for member in cohort.members for key in member.first.maps)
    keys = [key for key, n in counts.items() if 2 * n > len(cohort.members) and key[0] in TESTED]
    if not keys:
        return
    first = next(member.first for member in cohort.members if member.first.maps)
    has_all = {
        m.name: set(keys) <= set(m.first.maps) and _same_axes(m.first, first)
        for m in cohort.members
    }
    if lacking := [name for name, whole in has_all.items() if not whole]:
        summary.warnings.append(
            f"Left out of the time-frequency maps, for lack of one: {listed(lacking)}."
        )
    entries = [member.first for member in cohort.members if has_all[member.name]]
    if not entries:
        return
    hz = np.array(min((entry.values["map_hz"] for entry in entries), key=len))
    times = np.array(first.values["map_times_s"])
    regions, conditions = (list(dict.fromkeys(key[side] for key in keys)) for side in (1, 2))
    for kind, (name, _) in TESTED.items():
        maps = np.array(
            [
                [[e.maps[kind, region, c][: len(hz)] for region in regions] for c in conditions]
                for e in entries
            ]
        )  # (n_participants, n_conditions, n_regions, n_hz, n_times)
        if kind == "energy":
            mean = maps.mean(axis=0)
            reach = abs(mean).max(axis=(0, 2, 3)).tolist()
            summary.panels += [
                MapPanel(
                    f"Grand average, {condition}, {region} (n = {len(entries)})",
                    *("Time (ms)", "Frequency (Hz)", ENERGY_UNIT),
                    *(1000 * times, hz, mean[row, column]),
                    diverging=True,
                    value_range=(-reach[column], reach[column]),
                )
                for column, region in enumerate(regions)
                for row, condition in enumerate(conditions)
            ]
        if len(entries) < FEWEST or len(conditions) < 2 or np.ptp(hz) < WIDTH_HZ:
            why = f"it takes {FEWEST} participants, two conditions and {WIDTH_HZ:g} Hz of map"
            summary.not_run(f"Quade's test of the {name.lower()}", why)
        else:
            _add_quade(summary, kind, maps, times, hz, regions, conditions)


def _same_axes(entry: Entry, other: Entry) -> bool:
    """Whether two maps share their axes, but for a slow device's lower top frequency."""
    pairs = zip(entry.values["map_hz"], other.values["map_hz"], strict=False)
    return entry.values["map_times_s"] == other.values["map_times_s"] and all(
        a == b for a, b in pairs
    )


def _add_quade(
    summary: GroupSummary,
    kind: str,
    maps: np.ndarray,
    times: np.ndarray,
    hz: np.ndarray,
    regions: list[str],
    conditions: list[str],
) -> None:
    name, span_s = TESTED[kind]
    centres_s = np.arange(*span_s, STEP_S)
    centres_hz = np.arange(hz[0] + WIDTH_HZ // 2, hz[-1] - WIDTH_HZ // 2 + 0.5, STEP_HZ)
    windows = (
        window_means(hz, centres_hz, WIDTH_HZ) @ maps @ window_means(times, centres_s, WIDTH_S).T
    )
    test = quade_test(windows.reshape(*windows.shape[:2], -1))
    f, p_value, corrected = (
        part.reshape(windows.shape[2:]) for part in (test.f, test.p_value, test.p_corrected)
    )
    scores = test.scores.reshape(windows.shape[1:])
    spread = np.ptp(windows.mean(axis=0), axis=0) + 1e-12
    records: dict[str, dict[str, Any]] = {}
    for index, region in enumerate(regions):
        # Ranks saturate, so a strong effect ties in many windows: take its largest.
        tied = np.isclose(f[index], f[index].max())
        row, column = np.unravel_index(np.argmax(spread[index] * tied), tied.shape)
        best = index, row, column
        significant = bool(corrected[best] <= ALPHA)
        records[region] = {
            "time_s": centres_s[column],
            "hz": centres_hz[row],
            "f": f[best],
            "p_value": p_value[best],
            "p_corrected": corrected[best],
            "n_uncorrected": np.count_nonzero(p_value[index] <= ALPHA),
            "n_corrected": np.count_nonzero(corrected[index] <= ALPHA),
            "conover": _conover(summary, windows[:, :, *best], scores[:, *best], conditions)
            if significant
            else [],
        }
        summary.sentences.append(_sentence(f"{name}, {region}", records[region], test.df))
        summary.panels.append(
            MapPanel(
                f"Quade's test: {name.lower()}, {region}",
                *("Window's centre (ms)", "Window's centre (Hz)", "F"),
                *(1000 * centres_s, centres_hz, f[index]),
                marks=[Mark("largest", 1000 * centres_s[column], centres_hz[row])]
                if significant
                else [],
            )
        )
    values = {"n": len(maps), "df": test.df, "n_windows": f.size, "regions": records}
    summary.values.setdefault("quade", {})[kind] = values
    _add_tables(summary, name, records, f.size)
    summary.methods.append(
        "Conditions were compared by Quade's test in windows of 100 ms × 15 Hz, stepped by 16 ms "
        "and 3 Hz. For each measure, the largest F over all windows and regions in 1999 "
        "permutations gave the corrected p. Conover's procedure followed in a region's best "
        "window, if that was significant."
    )


def _conover(
    summary: GroupSummary, values: np.ndarray, scores: np.ndarray, conditions: list[str]
) -> list[dict[str, Any]]:
    try:
        p_values = require("scikit_posthocs", "papers").posthoc_quade(values, dist="t").to_numpy()
    except InputError as error:
        summary.not_run("Conover's procedure", error)
        return []
    return [
        {"larger": conditions[a], "smaller": conditions[b], "p_value": p_values[a, b]}
        for a, b in combinations(np.argsort(-scores), 2)
    ]


def _sentence(what: str, record: dict[str, Any], df: tuple[int, int]) -> str:
    corrected = f"corrected {p_text(record['p_corrected'])}"
    if record["p_corrected"] > ALPHA:
        return f"{what}: no window shows a difference between conditions (best {corrected})."
    pairs = [f"{p['larger']} > {p['smaller']}" for p in record["conover"] if p["p_value"] <= ALPHA]
    return (
        f"{what}: the conditions differ, most around {1000 * record['time_s']:.0f} ms and "
        f"{record['hz']:g} Hz (Quade F{df} = {record['f']:.1f}, {corrected})"
        f"{': ' if pairs else ''}{', '.join(pairs)}."
    )


def _add_tables(summary: GroupSummary, name: str, records: dict[str, dict], n_windows: int) -> None:
    columns = {
        "region": "Region",
        "time_s": "Best window (s)",
        "hz": "Best window (Hz)",
        "f": "F",
        "p_value": "p",
        "p_corrected": "Corrected p",
        "n_uncorrected": "Windows at p ≤ 0.05",
        "n_corrected": "After correction",
    }
    rows = [{"region": region, **record} for region, record in records.items()]
    summary.table(f"Quade's test in {n_windows} windows: {name.lower()}", columns, rows)
    summary.table(
        f"Conover's post hocs in the best window: {name.lower()}",
        {"region": "Region", "larger": "Larger", "smaller": "Smaller", "p_value": "p"},
        [{"region": row["region"], **pair} for row in rows for pair in row["conover"]],
    )
