"""The checkerboard paper's ERSP maps and band courses, at the channel with the largest VEP."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rtgamma.analysis.peaks import FEWEST_TRIALS
from rtgamma.analysis.spectral.ersp import (
    MAP_TIMES_S,
    STRETCH_S,
    WHOLE_RESPONSE,
    WINDOW_S,
    Ersp,
    PowerWindows,
    RunningErsp,
    Spectra,
)
from rtgamma.analysis.spectral.narrow_band import LOWEST_GAMMA_HZ, is_narrow
from rtgamma.analysis.stats.p_values import p_rounded
from rtgamma.core.panels import Line, LinePanel, MapPanel, Mark, Panel, on_one_scale
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import Summary
from rtgamma.protocols.claims import NOT_TOLD, corrected_p
from rtgamma.protocols.evoked.figures import (
    FREQUENCY_LABEL,
    TIME_LABEL,
    map_marks,
    near_mains,
    shared_range,
)
from rtgamma.protocols.evoked.findings import Findings, rounded
from rtgamma.protocols.evoked.layout import Layout

MAP_HZ = np.arange(4.0, 101.0)
BANDS_HZ = {"alpha": (8, 13), "beta": (14, 30), "low_gamma": (31, 60), "high_gamma": (61, 90)}
QUIET_AFTER_S = 1.25  # a trial sooner after the last has that one's response in its prestimulus
MOST_TRIALS_PER_REST_S = 20  # with less rest than that, the baseline would swamp the error
SHARE = 0.3  # of the result's level
LIVE_DRAWS, FINAL_DRAWS = 400, 4000
_MAINS_REACH_HZ = 3.0  # a window of 0.5 s spreads the hole that mains removal leaves this far
_KINDS = {
    "total": "The mean power of single trials, against the baseline.",
    "evoked": "The power of the average, against the baseline.",
    "induced": "The power that is not phase-locked, against the baseline.",
}


@dataclass(frozen=True)
class _Band:
    db: dict[str, np.ndarray]  # the course of each kind
    p_value: float | None  # of the total power in the window from 0 to 500 ms
    p_corrected: float | None
    is_clear: bool
    may_be_sharp_waves: bool


class ErspMeasure:
    def __init__(self, layout: Layout, alpha: float) -> None:
        self._layout, self._alpha = layout, alpha
        self._freqs, self._notes = layout.sampled(MAP_HZ)
        self._spectra = Spectra(layout.sfreq, layout.times, self._freqs)
        self._rest = PowerWindows(len(layout.mapped))
        self._running: dict[str, RunningErsp] = {}
        self._last_onset, self._n_trials = -np.inf, 0
        self._cached: dict[str, tuple[tuple[int, ...], Ersp]] = {}

    def add(self, epoch: Epoch) -> None:
        rows = self._layout.mapped
        if epoch.name not in self._running:
            self._running[epoch.name] = RunningErsp(self._spectra, len(rows))
        in_train = epoch.onset - self._last_onset < QUIET_AFTER_S
        self._running[epoch.name].add(epoch.data[rows], epoch.good[rows], in_train)
        self._n_trials += 1
        self._last_onset = epoch.onset
        if epoch.rest is not None:
            n_stretches = round(epoch.rest.shape[1] / self._layout.sfreq / STRETCH_S)
            for stretch in np.array_split(epoch.rest, n_stretches, axis=1):
                power = self._spectra.baseline_power(
                    self._spectra.decimated(np.nan_to_num(stretch))
                )
                self._rest.add(power, np.isfinite(stretch).all(axis=1))

    def _ersp(self, name: str, index: int, against_rest: bool, final: bool) -> Ersp:
        running = self._running[name]
        # Live, a condition waits for its own next trial to take up new rest.
        n_rest = self._rest.n_stretches(index) if final else 0
        state = (index, running.n[index], against_rest, final, n_rest)
        if name not in self._cached or self._cached[name][0] != state:
            rest, draws = self._rest if against_rest else None, FINAL_DRAWS if final else LIVE_DRAWS
            self._cached[name] = state, running.ersp(index, rest, self._alpha, draws)
        return self._cached[name][1]

    def summary(self, findings: Findings, final: bool) -> Summary:
        row = findings.lead_channel()
        index, label = self._layout.mapped.index(row), self._layout.labels[row]
        in_train = any(running.in_trains for running in self._running.values())
        has_rest = self._rest.n_stretches(index) * MOST_TRIALS_PER_REST_S >= self._n_trials
        against_rest = in_train and has_rest
        baseline = "rest" if against_rest else "prestimulus"
        holes = near_mains(findings, self._freqs, _MAINS_REACH_HZ)

        conditions: dict[str, Any] = {name: {"ersp": None} for name in findings.conditions}
        sentences: list[str] = []
        panels: list[Panel] = []
        for name in findings.conditions:
            if self._running[name].n[index] < FEWEST_TRIALS:
                continue
            ersp = self._ersp(name, index, against_rest, final)
            bands = self._bands(ersp, holes, findings)
            maps = _values(ersp, bands, holes)
            conditions[name]["ersp"] = {"channel": label, "baseline": baseline, **maps}
            sentences.append(f"{name}, power at {label} against {baseline}: {_change(bands)}.")
            if not panels or not against_rest:  # the few block onsets get no figures of their own
                panels += self._panels(f"{name}, {label}", ersp, bands, holes, findings)

        departures = list(self._notes)
        if in_train and not has_rest:
            departures.append(
                "There is too little rest between blocks to serve as the ERSP's baseline. The "
                "prestimulus, which holds earlier responses, stands in: sustained changes are lost."
            )
        values = {
            "map_times_s": rounded(MAP_TIMES_S, 3),
            "map_hz": self._freqs,
            "conditions": conditions,
        }
        methods = [self._methods(label, against_rest)] if sentences else []
        return Summary("", sentences, values, panels, (), departures, methods=methods)

    def _methods(self, label: str, against_rest: bool) -> str:
        baseline = "the rest before each train" if against_rest else "the prestimulus"
        return (
            f"At {label}, spectral perturbation was computed in 500 ms Hann windows, in dB against "
            f"{baseline}: of the single trials (total), of their average (evoked), and of the "
            "trials with the average regressed out (induced). Given enough baseline, maps were "
            f"masked at p < {self._alpha:g}, uncorrected, by a bootstrap of baseline and trials "
            "(total, induced) or an F test (evoked), and each band's total power in 0–500 ms was "
            "tested by a t test with the bootstrap's standard error."
        )

    def _bands(self, ersp: Ersp, holes: np.ndarray, findings: Findings) -> dict[str, _Band]:
        bands, n_tests = {}, len(BANDS_HZ) * len(findings.conditions)
        for name, (low, high) in BANDS_HZ.items():
            if high > self._freqs[-1]:
                continue
            rows = (self._freqs >= low) & (self._freqs <= high) & ~holes
            db = {kind: values[rows].mean(axis=0) for kind, values in ersp.db.items()}
            seen = db["total"][WHOLE_RESPONSE]
            if ersp.significant is None or not np.isfinite(seen):
                bands[name] = _Band(db, None, None, False, False)
                continue
            p = ersp.band_p(rows)
            corrected = corrected_p(p, n_tests, SHARE)
            is_clear = corrected < findings.level and p < self._alpha
            rise = np.where(holes, np.nan, ersp.rise)
            is_broad = (
                is_clear
                and seen > 0
                and low >= LOWEST_GAMMA_HZ
                and not is_narrow(self._freqs, rise, ersp.rise_error, (low, high), 2 / WINDOW_S)
            )
            bands[name] = _Band(db, p, corrected, is_clear, bool(is_broad))
        return bands

    def _panels(
        self, where: str, ersp: Ersp, bands: dict[str, _Band], holes: np.ndarray, findings: Findings
    ) -> list[Panel]:
        shown = {}
        for kind, db in ersp.db.items():
            masked = db if ersp.significant is None else np.where(ersp.significant[kind], db, 0)
            shown[kind] = np.where(holes[:, None], np.nan, masked)
        mask = (
            "not yet tested"
            if ersp.significant is None
            else f"0 unless uncorrected p < {self._alpha:g}"
        )
        power_range = shared_range([shown["total"], shown["induced"]])
        times_ms = 1000 * MAP_TIMES_S
        maps: list[Panel] = [
            MapPanel(
                f"{kind.capitalize()} ERSP: {where}",
                TIME_LABEL,
                FREQUENCY_LABEL,
                f"Power (dB; {mask})",
                times_ms,
                self._freqs,
                values,
                diverging=True,
                value_range=shared_range([values]) if kind == "evoked" else power_range,
                marks=map_marks(findings, self._freqs),
                caption=f"{_KINDS[kind]} The map is not corrected for its many tests.",
                leads=kind != "induced",
            )
            for kind, values in shown.items()
        ]
        return maps + on_one_scale(
            LinePanel(
                f"{kind.capitalize()} power by band: {where}",
                TIME_LABEL,
                "Power (dB)",
                [Line(_band_label(name), times_ms, band.db[kind]) for name, band in bands.items()],
                [Mark("", x=0.0), Mark("", y=0.0)],
                caption=_KINDS[kind],
            )
            for kind in ("total", "induced")
        )


def _change(bands: dict[str, _Band]) -> str:
    if all(band.p_value is None for band in bands.values()):
        return "too little baseline for a test"
    changes = []
    for name, band in bands.items():
        db = f"{band.db['total'][WHOLE_RESPONSE]:+.1f} dB".replace("-", "−")
        if band.may_be_sharp_waves:
            changes.append("a rise of {} at {}–{} Hz that {}".format(db, *BANDS_HZ[name], NOT_TOLD))
        elif band.is_clear:
            changes.append(f"{_band_label(name)} {db}")
    return "; ".join(changes) or "no band changes beyond chance"


def _band_label(name: str) -> str:
    return "{} {}–{} Hz".format(name.replace("_", " "), *BANDS_HZ[name])


def _values(ersp: Ersp, bands: dict[str, _Band], holes: np.ndarray) -> dict[str, Any]:
    values: dict[str, Any] = {"bands": dict.fromkeys(BANDS_HZ)}
    for kind, db in ersp.db.items():
        values[f"{kind}_db"] = rounded(np.where(holes[:, None], np.nan, db), 2)
        significant = ersp.significant and ersp.significant[kind] & ~holes[:, None]
        values[f"{kind}_significant"] = significant
    for name, band in bands.items():
        values["bands"][name] = {
            **{f"{kind}_db": rounded(db, 2) for kind, db in band.db.items()},
            "change_db": round(float(band.db["total"][WHOLE_RESPONSE]), 2),
            "p_value": band.p_value and p_rounded(band.p_value),
            "p_corrected": band.p_corrected and p_rounded(band.p_corrected),
            "sharp_waves": band.may_be_sharp_waves,
        }
    return values
