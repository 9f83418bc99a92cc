"""The checkerboard paper's grand-average ERSP and band tests (Porcaro et al. 2011)."""

import numpy as np
from scipy import stats

from rtgamma.core.panels import MapPanel, Mark, on_one_scale
from rtgamma.group.cohort import Cohort
from rtgamma.group.comparisons import compare
from rtgamma.group.entries import Entry
from rtgamma.group.matching import NEEDS_RECORDINGS
from rtgamma.group.papers.sources import MEAN_COLUMNS, add_sources, band_name
from rtgamma.group.papers.stacks import MAP_CAPTION, Stack, mean_where_most_have, stack
from rtgamma.group.summary import FEWEST, GroupSummary, corrected_text, describe, is_found
from rtgamma.protocols.evoked.figures import FREQUENCY_LABEL, TIME_LABEL

BAND_POWER = "Band power over rest (dB)"
_MAPS = {
    "total": ("total_db", "Power (dB)"),
    "evoked": ("evoked_ratio", "Power (× baseline)"),
    "induced": ("induced_db", "Power (dB)"),
}


def analyse_perturbation(cohort: Cohort, summary: GroupSummary) -> None:
    if not (maps := stack(summary, cohort, "ersp", "the grand-average ERSP")):
        return
    _add_grand_maps(summary, cohort, maps)
    if changes := stack(summary, cohort, "band_change", "the tests of band power"):
        _add_band_changes(summary, cohort, changes)
    else:
        has_trials = maps.members[0].first.has_trials
        why = "it takes a rest before the trains" if has_trials else NEEDS_RECORDINGS
        summary.not_run("The test of band power", why)
    if any("sources" in member.first.values for member in cohort.members):
        add_sources(summary, cohort.members)


def _add_grand_maps(summary: GroupSummary, cohort: Cohort, maps: Stack) -> None:
    (conditions, kinds), mean = maps.levels, mean_where_most_have(maps.values).astype(float)
    summary.values["ersp"] = {
        "n": len(maps.members),
        "map_hz": maps.hz,
        "map_times_s": maps.times,
        "conditions": {
            name: {_MAPS[kind][0]: each.round(3) for kind, each in zip(kinds, own, strict=True)}
            for name, own in zip(conditions, mean, strict=True)
        },
    }
    summary.panels += on_one_scale(
        MapPanel(
            f"Grand-average {kind} ERSP, {conditions[0]} ({who})",
            *(TIME_LABEL, FREQUENCY_LABEL, f"{label}, unmasked"),
            *(1000 * maps.times, maps.hz, mean_where_most_have(values[:, 0, kinds.index(kind)])),
            diverging=True,
            marks=[Mark("", x=0.0)],
            caption=f"{MAP_CAPTION} Each gives the channel with the largest response.",
        )
        for kind, (_, label) in _MAPS.items()
        for who, values in maps.apart(cohort).items()
    )
    summary.methods.append(
        "The ERSP was averaged over each participant's channel with the largest response. Evoked "
        "power was first freed of the share of the single trials' power that is left in it."
    )


def _add_band_changes(summary: GroupSummary, cohort: Cohort, changes: Stack) -> None:
    (bands,), db = changes.levels, changes.values
    records = {band: describe(db[:, column].tolist()) for column, band in enumerate(bands)}
    summary.values["ersp"]["bands"] = records
    summary.methods.append(
        "Band power was taken in dB in each 500 ms of stimulation and of rest that passed the "
        "same rejection, and then averaged over those segments and the sites."
    )
    for band, record in records.items():
        record["band"] = band_name(band)
    columns = {"band": "Band", **MEAN_COLUMNS, "p_value": "p", "p_holm": "Corrected p"}
    summary.table(BAND_POWER, columns, list(records.values()))
    if len(db) < FEWEST:
        summary.not_run("The test of band power", f"it takes {FEWEST} participants")
        return
    for record, p_value in zip(records.values(), stats.ttest_1samp(db, 0).pvalue, strict=True):
        record["p_value"] = p_value
        summary.count_test("the bands", p_value, record, is_main=True)
    summary.methods.append("Each band's change from rest was tested by a t test.")

    def sentence() -> str:
        found = [
            f"{each['band']} {each['mean']:+.1f} dB ({corrected_text(each)})".replace("-", "−")
            for each in filter(is_found, records.values())
        ]
        listing = "; ".join(found) or "no band changes beyond chance"
        return f"Total power against rest: {listing}."

    summary.sentences.append(sentence)

    def read(entry: Entry) -> np.ndarray:
        return np.array([entry.arrays.get(("band_change", band), np.nan) for band in bands])

    compare(summary, cohort, BAND_POWER, read, ["band"])
