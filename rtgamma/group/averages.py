"""Grand averages and difference waves."""

from collections.abc import Sequence

import numpy as np

from rtgamma.core.panels import LinePanel, Mark
from rtgamma.group.cohort import Member
from rtgamma.group.summary import GroupSummary, mean_line
from rtgamma.protocols.evoked.differences import condition_pairs


def add_grand_averages(
    summary: GroupSummary, members: Sequence[Member], conditions: list[str], sites: list[str]
) -> None:
    # Devices differ in rate, so all go onto the coarsest grid, within the span they share.
    grids = [member.first.times for member in members]
    times = max(grids, key=lambda grid: grid[1] - grid[0])
    times = times[(times >= max(g[0] for g in grids)) & (times <= min(g[-1] for g in grids))]
    averages: dict[str, dict] = {condition: {"channels": {}} for condition in conditions}
    for site in sites:
        lines = []
        for condition in conditions:
            entries = [m.first for m in members if (condition, site) in m.first.erps]
            if entries:
                curves = [np.interp(times, e.times, e.erps[condition, site]) for e in entries]
                lines.append(mean_line(condition, 1000 * times, np.array(curves)))
                erp = {"n": len(entries), "erp_uv": lines[-1].y.round(4)}
                averages[condition]["channels"][site] = erp
        title = f"Grand average at {site}, ± standard error"
        summary.panels.append(LinePanel(title, "Time (ms)", "Amplitude (µV)", lines))
    summary.values["grand_average"] = {"times_s": times, "conditions": averages}
    if "focus_channels" in members[0].first.values:  # steady states at two rates share no wave
        _add_difference_waves(summary, members, times, conditions, sites)
    summary.methods.append("Each participant has the same weight in the grand averages.")


def _add_difference_waves(
    summary: GroupSummary,
    members: Sequence[Member],
    times: np.ndarray,
    conditions: list[str],
    sites: list[str],
) -> None:
    waves: dict[str, dict] = {}
    for site in sites:
        lines = []
        for name, (a, b) in condition_pairs(conditions).items():
            curves = [
                np.interp(times, entry.times, entry.erps[a, site] - entry.erps[b, site])
                for entry in (member.first for member in members)
                if {(a, site), (b, site)} <= entry.erps.keys()
            ]
            if curves:
                lines.append(mean_line(name, 1000 * times, np.array(curves)))
                erp = {"n": len(curves), "erp_uv": lines[-1].y.round(4)}
                waves.setdefault(name, {"channels": {}})["channels"][site] = erp
        if lines:
            title, marks = f"Difference at {site}, ± standard error", [Mark("", y=0.0)]
            summary.panels.append(LinePanel(title, "Time (ms)", "Amplitude (µV)", lines, marks))
    summary.values["differences"] = {"conditions": waves}
