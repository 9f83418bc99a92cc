"""The flash paper's grand-average MBFA, and its band × epoch × site statistics (Asano et al.)."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import stats

from rtgamma.analysis.stats.anova import DesignError, box_tests
from rtgamma.analysis.stats.holm import holm
from rtgamma.core.panels import LinePanel, MapPanel, Mark, Panel, on_one_scale
from rtgamma.group.anova import add_anova_methods, anova_records
from rtgamma.group.cohort import Cohort
from rtgamma.group.matching import NEEDS_RECORDINGS
from rtgamma.group.papers.stacks import MAP_CAPTION, Stack, mean_where_most_have, stack
from rtgamma.group.summary import (
    ALPHA,
    MEAN_AND_ERROR,
    GroupSummary,
    Record,
    corrected_text,
    is_found,
    mean_line,
    table_panel,
)
from rtgamma.protocols.evoked.design import milliseconds
from rtgamma.protocols.evoked.figures import FREQUENCY_LABEL, TIME_LABEL, shared_range
from rtgamma.protocols.flash.mbfa import EPOCHS_S
from rtgamma.protocols.scalp import scalp_panel

_WHAT = "The test of bands, epochs and sites"
_DB_LABEL = "Change from the prestimulus (dB)"


def analyse_bands(cohort: Cohort, summary: GroupSummary) -> None:
    if not (maps := stack(summary, cohort, "mbfa", "the grand-average MBFA")):
        return
    _add_grand_maps(summary, cohort, maps)
    if bands := stack(summary, cohort, "bands", _WHAT.lower(), by_site=True):
        _add_band_tests(summary, cohort, bands)
    elif not maps.members[0].first.has_trials:
        summary.not_run(_WHAT, NEEDS_RECORDINGS)


def _add_grand_maps(summary: GroupSummary, cohort: Cohort, maps: Stack) -> None:
    (conditions, sites), mean = maps.levels, mean_where_most_have(maps.values)
    summary.values["mbfa"] = {
        "map_hz": maps.hz,
        "map_times_s": maps.times,
        "conditions": {
            name: {
                "channels": {site: {"db": db.round(2)} for site, db in zip(sites, own, strict=True)}
            }
            for name, own in zip(conditions, mean.astype(float), strict=True)
        },
    }
    means = {who: mean_where_most_have(values) for who, values in maps.apart(cohort).items()}
    summary.panels += [
        MapPanel(
            f"Grand-average MBFA, {name}, {site} ({who})",
            *(TIME_LABEL, FREQUENCY_LABEL, _DB_LABEL),
            *(1000 * maps.times, maps.hz, own[row, column]),
            diverging=True,
            value_range=shared_range(list(means.values())),
            caption=f"{MAP_CAPTION} A 1 Hz band smears over a second, and the VEP adds to it.",
        )
        for row, name in enumerate(conditions)
        for column, site in enumerate(sites)
        for who, own in means.items()
    ]


def _add_band_tests(summary: GroupSummary, cohort: Cohort, bands: Stack) -> None:
    (sites,), hz = bands.levels, bands.hz
    db = bands.values.transpose(0, 2, 3, 1)  # participant, band, epoch, site
    db = db - db[:, :, :1]
    summary.panels += on_one_scale(
        LinePanel(
            f"The four epochs over {len(sites)} sites ({who})",
            *(FREQUENCY_LABEL, _DB_LABEL),
            [
                mean_line(milliseconds(EPOCHS_S[n]), hz, own[..., n] - own[..., 0])
                for n in (1, 2, 3)
            ],
            [Mark("", y=0.0)],
            caption=MEAN_AND_ERROR,
        )
        for who, own in replace(bands, values=bands.values.mean(axis=1)).apart(cohort).items()
    )
    members = cohort.with_levels(bands.members)
    db, between = db[list(map(cohort.is_placed, bands.members))], cohort.between(members)
    try:
        # Without the epoch, an effect would be one of the background's spectrum.
        tests = [
            {"hz": hz[row], **record}
            for row in np.flatnonzero(np.isfinite(db).all(axis=(0, 2, 3)))
            for record in anova_records(db[:, row], ("epoch", "site"), between)
            if "epoch" in record["effect"].split(" × ")[-2:]
        ]
    except DesignError as error:
        summary.not_run(_WHAT, error)
        return
    for record in tests:
        summary.count_test("the bands", record["p_strict"], record, is_main=True)
    values: Record = {"n": len(members), "sites": sites, "anova": tests}
    summary.values["mbfa"] |= values | {"epochs_db": db.mean(axis=0).round(3)}
    summary.sentences.append(partial(_sentence, tests))
    summary.panels += [
        partial(_band_table, tests),
        partial(_site_table, summary.values["mbfa"], db, hz),
        partial(_scalp_map, summary.values["mbfa"], db, hz),
    ]
    summary.methods.append(
        "Each 1 Hz band's mean amplitude in four 200 ms epochs, in dB and averaged over trials, "
        f"entered an ANOVA of epoch × site on {len(sites)} channels. In a significant band, each "
        "site had an ANOVA of epoch, Holm-corrected over sites, and then paired t tests of "
        "successive epochs."
    )
    add_anova_methods(summary, db, between)


def _sentence(tests: list[Record]) -> str:
    parts = []
    for effect in dict.fromkeys(record["effect"] for record in tests):
        if found := [each for each in tests if each["effect"] == effect and is_found(each)]:
            hz = np.array([each["hz"] for each in found])
            runs = np.split(hz, np.flatnonzero(np.diff(hz) > 1) + 1)
            spans = ", ".join("–".join(f"{x:g}" for x in np.unique(run[[0, -1]])) for run in runs)
            best = min(found, key=lambda each: each["p_holm"])
            parts.append(f"on {effect} at {spans} Hz (best {corrected_text(best)})")
    if not parts:
        return "Band amplitude shows no significant effect."
    return f"Band amplitude, to which the VEP adds, depends {'; '.join(parts)}."


def _band_table(tests: list[Record]) -> Panel | None:
    columns = {"hz": "Band (Hz)", "effect": "Effect", "f": "F", "df": "df", "df_error": "df error"}
    columns |= {"epsilon_gg": "ε (GG)", "p_gg": "p (GG)", "p_holm": "Corrected p"}
    return table_panel(
        "Bands with a significant effect", columns, [x for x in tests if is_found(x)]
    )


def _changed_bands(values: Record) -> list[Record]:
    within = ("epoch", "epoch × site")
    return [each for each in values["anova"] if each["effect"] in within and is_found(each)]


def _site_table(values: Record, db: np.ndarray, hz: np.ndarray) -> Panel | None:
    """The paper's Table 1, which also joins `values`."""
    rows = values["by_site"] = []
    for band in dict.fromkeys(each["hz"] for each in _changed_bands(values)):
        sites = db[:, np.searchsorted(hz, band)].transpose(2, 0, 1)
        p_values = holm(np.array([box_tests(x, ["epoch"], {})["epoch"].p_value for x in sites]))
        for index in np.flatnonzero(p_values <= ALPHA):
            steps = np.diff(sites[index], axis=1)
            is_clear = stats.ttest_1samp(steps, 0).pvalue <= ALPHA
            rows.append(
                {"hz": band, "site": values["sites"][index], "p_value": p_values[index]}
                | {
                    f"step_{n + 1}_db": steps[:, n].mean() if is_clear[n] else None
                    for n in range(3)
                }
            )
    columns = {"hz": "Band (Hz)", "site": "Site", "p_value": "p over sites"}
    columns |= {f"step_{n}_db": f"Into {milliseconds(EPOCHS_S[n])} (dB)" for n in (1, 2, 3)}
    return table_panel("Significant changes from one epoch to the next, by site", columns, rows)


def _scalp_map(values: Record, db: np.ndarray, hz: np.ndarray) -> Panel | None:
    if not (found := _changed_bands(values)):
        return None
    band = min(found, key=lambda each: each["p_strict"])["hz"]
    mean = db[:, np.searchsorted(hz, band)].mean(axis=0)
    epoch = int(np.abs(mean).max(axis=1).argmax())
    title = f"{band:g} Hz, {milliseconds(EPOCHS_S[epoch])}"
    caption = "The mean over participants, in the band and epoch that were picked as the clearest."
    panels = scalp_panel(title, _DB_LABEL, values["sites"], mean[epoch])
    return next((replace(panel, caption=caption) for panel in panels), None)
