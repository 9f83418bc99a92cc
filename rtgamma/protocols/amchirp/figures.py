"""The map, curve and table of the response to modulated chirps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtgamma.analysis.peaks import FEWEST_TRIALS, within
from rtgamma.analysis.spectral.wavelet_maps import UnitEnergyWavelets
from rtgamma.analysis.stats.p_values import p_rounded
from rtgamma.core.panels import Line, LinePanel, Mark, Panel, TablePanel
from rtgamma.protocols.amchirp.design import MAP_S, REGIONS, SWEEP, Region
from rtgamma.protocols.amchirp.running import CURVE_LAG_S, RunningChirps, curve_rates
from rtgamma.protocols.auditory import TABLE_CHANNELS, Verdict, itc_map
from rtgamma.protocols.scalp import scalp_panel

_CORRECTED = "Corrected phase locking"
_OUTLINED = ("low_gamma", "high_gamma", "onset", "offset")


@dataclass(frozen=True)
class Judged:
    """One condition's results."""

    name: str  # empty if it is the only one
    running: RunningChirps
    verdicts: dict[str, Verdict]  # of the regions that are tested
    regions: dict[str, dict[str, np.ndarray]]
    ppc_by_rate: np.ndarray

    def titled(self, text: str) -> str:
        return f"{text} ({self.name})" if self.name else text


def panels(
    judged: Judged, labels: Sequence[str], rows: Sequence[int], wavelets: UnitEnergyWavelets
) -> list[Panel]:
    """The figures show the first of `rows`; there are none before its first test."""
    if not rows or judged.running.maps.n[row := rows[0]] < FEWEST_TRIALS:
        return []
    shown = within(wavelets.times, MAP_S)
    means = judged.running.maps.means(slice(row, row + 1), times=shown)
    outlined = [REGIONS[key] for key in _OUTLINED if REGIONS[key].top_hz <= wavelets.freqs[-1]]
    return [
        itc_map(
            judged.titled(f"Phase locking to the chirp, {labels[row]}"),
            wavelets.times[shown],
            wavelets.freqs,
            means.itc[0],
            int(means.n[0]),
            lines=[_outlines(outlined)],
            marks=[Mark("sound on", x=0), Mark("off", x=1000 * SWEEP.duration_s)],
        ),
        LinePanel(
            judged.titled(f"Locking along the sweep, {labels[row]}"),
            "Modulation rate (Hz)",
            "Pairwise phase consistency",
            [Line(labels[row], curve_rates(wavelets), judged.ppc_by_rate[row])],
            [Mark("chance", y=0)],
            caption=f"The mean over the {1000 * CURVE_LAG_S:.0f} ms after the sweep passes each "
            "rate. It estimates phase locking squared, whatever the number of trials.",
        ),
        *scalp_panel(
            judged.titled("Low gamma"),
            _CORRECTED,
            labels,
            judged.regions["low_gamma"]["itc_corrected"],
            diverging=False,
        ),
        _table(judged, labels, rows[:TABLE_CHANNELS]),
    ]


def _outlines(regions: Sequence[Region]) -> Line:
    corners = [
        corner
        for region in regions
        for (low, high), (start, stop) in region.boxes
        for corner in (
            *((start, low), (stop, low), (stop, high), (start, high), (start, low)),
            (np.nan, np.nan),
        )
    ]
    ms, hz = np.array(corners).T
    return Line("regions", ms, hz)


def _table(judged: Judged, labels: Sequence[str], rows: Sequence[int]) -> TablePanel:
    def cells(key: str, row: int) -> list[str | float | None]:
        measures, verdict = judged.regions[key], judged.verdicts.get(key)
        test: list[str | float | None] = [None, None]
        if verdict:
            test = [p_rounded(verdict.p[row]), "yes" if verdict.found[row] else "not shown"]
        locking = [float(measures[name][row]) for name in ("itc", "itc_corrected")]
        return [labels[row], REGIONS[key].title, *locking, *test]

    return TablePanel(
        judged.titled("Regions"),
        ["Channel", "Region", "Phase locking", _CORRECTED, "p", "Response"],
        [
            cells(key, row)
            for row in rows
            for key in (REGIONS if row == rows[0] else judged.verdicts)
        ],
        caption="The mapped channel and the clearest others. p is not corrected for channels and "
        "regions; the last column is.",
    )
