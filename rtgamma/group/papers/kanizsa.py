"""The Kanizsa paper's grand averages, Quade tests and Table 1 (Tallon-Baudry et al. 1996)."""

from functools import partial
from itertools import combinations

import numpy as np

from rtgamma.analysis.stats.rank_tests import wilcoxon_p, window_means
from rtgamma.core.panels import Line, LinePanel, MapPanel, Mark, on_one_scale
from rtgamma.group.cohort import Cohort
from rtgamma.group.papers.quade import add_quade
from rtgamma.group.papers.stacks import MAP_CAPTION, Stack, stack
from rtgamma.group.papers.values import SLOW_CENTRES_S
from rtgamma.group.summary import ALPHA, FEWEST, GroupSummary, Record, corrected_text, is_found
from rtgamma.protocols.evoked.figures import FREQUENCY_LABEL, TIME_LABEL

WIDTH_S, WIDTH_HZ = 0.1, 15.0
STEP_S, STEP_HZ = 0.016, 3.0
# Each kind of map, its name, and where the paper centres its windows.
TESTED = {"energy": ("energy", (0.2, 0.5)), "evoked_energy": ("energy of the average", (0.0, 0.2))}
ENERGY_UNIT = "Energy over baseline (µV²·ms)"
FIRST_BURST = {"energy": "Energy (µV²·ms)", "latency_ms": "Latency (ms)", "hz": "Frequency (Hz)"}
_SLOW = "0–25 Hz average"
_F_CAPTION = "F compares the conditions in each window, over all groups; some is large by chance."
_MOST_DRAWN = 5  # electrodes


def analyse_figures(cohort: Cohort, summary: GroupSummary) -> None:
    for kind, (name, _) in TESTED.items():
        if maps := stack(summary, cohort, kind, "the time-frequency maps"):
            if kind == "energy":
                _add_grand_maps(summary, cohort, maps)
            if _can_test(summary, maps, f"Quade's test of the {name}"):
                _add_map_test(summary, kind, maps)
    slow = stack(summary, cohort, "slow", f"the test of the {_SLOW}", by_site=True)
    if slow and _can_test(summary, slow, f"Quade's test of the {_SLOW}"):
        _add_slow_test(summary, slow)
    if maxima := stack(summary, cohort, "first_burst", "the table of the first burst"):
        _add_first_burst(summary, maxima)


def _can_test(summary: GroupSummary, data: Stack, what: str) -> bool:
    if len(data.members) < FEWEST or len(data.levels[0]) < 2:
        summary.not_run(what, f"it takes {FEWEST} participants and two conditions")
        return False
    return True


def _add_grand_maps(summary: GroupSummary, cohort: Cohort, maps: Stack) -> None:
    conditions, regions = maps.levels
    for column, region in enumerate(regions):
        summary.panels += on_one_scale(
            MapPanel(
                f"Grand average, {condition}, {region} ({who})",
                *(TIME_LABEL, FREQUENCY_LABEL, ENERGY_UNIT),
                *(1000 * maps.times, maps.hz, values[:, row, column].mean(axis=0)),
                diverging=True,
                caption=f"{MAP_CAPTION} Saccades' spikes and muscle also add energy here.",
            )
            for row, condition in enumerate(conditions)
            for who, values in maps.apart(cohort).items()
        )


def _add_map_test(summary: GroupSummary, kind: str, maps: Stack) -> None:
    (name, span_s), hz = TESTED[kind], maps.hz
    if np.ptp(hz) < WIDTH_HZ:
        summary.not_run(f"Quade's test of the {name}", f"it takes {WIDTH_HZ:g} Hz of map")
        return
    centres_s = np.arange(*span_s, STEP_S)
    centres_hz = np.arange(hz[0] + WIDTH_HZ // 2, hz[-1] - WIDTH_HZ // 2 + 0.5, STEP_HZ)
    in_time = window_means(maps.times, centres_s, WIDTH_S)
    windows = window_means(hz, centres_hz, WIDTH_HZ) @ maps.values @ in_time.T
    summary.methods.append(
        "Energy was compared between conditions by Quade's test in windows of 100 ms × 15 Hz, "
        "stepped by 16 ms and 3 Hz. That of the average was first freed of the share of the "
        "single trials' energy that is left in it."
    )
    centres = {"hz": centres_hz, "time_s": centres_s}
    f, records = add_quade(summary, kind, name, maps, windows, centres)

    def panel(index: int, region: str) -> MapPanel:
        best = records[region]
        is_clear = is_found(summary.values["quade"][kind]) and best["p_corrected"] <= ALPHA
        return MapPanel(
            f"Quade's test: {name}, {region}",
            *("Window's centre (ms)", "Window's centre (Hz)", "F"),
            *(1000 * centres_s, centres_hz, f[index]),
            marks=[Mark("largest", 1000 * best["time_s"], best["hz"])] if is_clear else [],
            caption=f"{_F_CAPTION} The largest F is marked only if it is significant.",
        )

    summary.panels += [partial(panel, *each) for each in enumerate(records)]


def _add_slow_test(summary: GroupSummary, slow: Stack) -> None:
    summary.methods.append(
        f"The {_SLOW} was compared between conditions by Quade's test at each of "
        f"{len(slow.levels[1])} electrodes, in windows of 100 ms stepped by 20 ms."
    )
    f, _ = add_quade(summary, "average", _SLOW, slow, slow.values, {"time_s": SLOW_CENTRES_S})
    drawn = np.argsort(-f.max(axis=1), kind="stable")[:_MOST_DRAWN]
    lines = [Line(slow.levels[1][row], 1000 * SLOW_CENTRES_S, f[row]) for row in drawn]
    title = f"Quade's test: {_SLOW}, where F is largest"
    summary.panels.append(LinePanel(title, "Window's centre (ms)", "F", lines, caption=_F_CAPTION))


def _add_first_burst(summary: GroupSummary, maxima: Stack) -> None:
    (conditions,), values, n = maxima.levels, maxima.values, len(maxima.members)
    means = [
        {
            "measure": key,
            "condition": condition,
            "mean": values[:, row, column].mean(),
            "sem": values[:, row, column].std(ddof=1) / np.sqrt(n) if n > 1 else None,
        }
        for column, key in enumerate(FIRST_BURST)
        for row, condition in enumerate(conditions)
    ]
    pairs: list[Record] = []
    summary.values["first_burst"] = {"n": n, "means": means, "pairs": pairs}
    summary.table(
        f"The largest 30–60 Hz energy of the average in 0–200 ms, burst or noise; n = {n}",
        {"measure": "Measure", "condition": "Condition", "mean": "Mean", "sem": "SEM"},
        [row | {"measure": FIRST_BURST[row["measure"]]} for row in means],
    )
    summary.methods.append(
        "The first burst's maximum was sought in 0–200 ms and 30–60 Hz at the central sites, in "
        "the energy of averages of equally many trials (one seeded draw) of each condition."
    )
    if not _can_test(summary, maxima, "Wilcoxon's test of the first burst"):
        return
    for column, key in enumerate(FIRST_BURST):
        for a, b in combinations(range(len(conditions)), 2):
            differences = values[:, a, column] - values[:, b, column]
            pair = {"measure": key, "a": conditions[a], "b": conditions[b]}
            pairs.append(
                pair | {"difference": differences.mean(), "p_value": wilcoxon_p(differences)}
            )
            summary.count_test("the first burst's maximum", pairs[-1]["p_value"], pairs[-1])
    columns = {"measure": "Measure", "a": "First", "b": "Second", "difference": "First − second"}
    columns |= {"p_value": "p", "p_holm": "Corrected p"}
    summary.table("That maximum in pairs of conditions (Wilcoxon)", columns, pairs)
    summary.methods.append("Its energy, latency and frequency were compared by Wilcoxon's tests.")

    def sentence() -> str:
        found = [
            f"{FIRST_BURST[pair['measure']]} differs between {pair['a']} and {pair['b']} "
            f"({corrected_text(pair)})"
            for pair in filter(is_found, pairs)
        ]
        return f"Early gamma maximum: {'; '.join(found) or 'no significant difference'}."

    summary.sentences.append(sentence)
