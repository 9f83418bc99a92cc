"""The running analysis of modulated chirps, and what it reports."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rtgamma.analysis.artifacts import ArtifactScreen
from rtgamma.analysis.mains import MainsTracker
from rtgamma.analysis.peaks import within
from rtgamma.analysis.spectral.wavelet_maps import UnitEnergyWavelets
from rtgamma.core.montage import standard_sites
from rtgamma.core.panels import on_one_scale
from rtgamma.online.epochs import Epoch, EpochSpec
from rtgamma.protocols.amchirp import design
from rtgamma.protocols.amchirp.design import REGIONS, AmChirpSettings
from rtgamma.protocols.amchirp.figures import Judged, panels
from rtgamma.protocols.amchirp.running import DELAYS_S, RunningChirps, curve_rates
from rtgamma.protocols.auditory import (
    FOLLOWING_METHODS,
    FRONTAL,
    judge,
    nothing_found,
    ranking,
    require_rate,
)
from rtgamma.protocols.base import USABLE_BAND, Context, Summary
from rtgamma.protocols.claims import inconclusive_sentences

_EGI_NET_SIZES = range(124, 130)  # infants' nets lack four; other nets number other sites


def _frontal_rows(labels: Sequence[str], n_recorded: int) -> list[int]:
    """The channels to average, if there are several."""
    wanted, sites = design.FRONTAL_SITES.split(), standard_sites(labels)
    if n_recorded in _EGI_NET_SIZES and "E124" in labels:
        wanted, sites = [f"E{number}" for number in design.EGI_FRONTAL.split()], {}
    rows = [row for row, label in enumerate(labels) if sites.get(label, label) in wanted]
    return rows if len(rows) > 1 and FRONTAL not in labels else []


class AmChirpAnalysis:
    def __init__(self, settings: AmChirpSettings, context: Context) -> None:
        info = context.info
        require_rate(info, REGIONS["low_gamma"].top_hz, "a faster device")
        picks = context.picks or tuple(info.indices("eeg"))
        self.spec = EpochSpec(*design.EPOCH_S, picks, highpass_hz=0.5, measured_s=design.MAP_S)
        self._context = context
        self._labels = [info.labels[row] for row in picks]
        self._frontal = _frontal_rows(self._labels, len(info.indices("eeg")))
        self._labels += [FRONTAL] * bool(self._frontal)
        times = self.spec.times(info.sfreq)
        self._screened = within(times, design.MAP_S)
        self._mains = MainsTracker(info.sfreq, context.mains_hz)
        is_dry = info.electrodes == "dry"
        self._limit_uv = settings.reject_uv or (None if is_dry else design.REJECT_UV)
        self._screen = ArtifactScreen(info.sfreq, info.electrodes, self._limit_uv)
        lowest_hz, highest_hz = design.CYCLES_AT_HZ[0]
        freqs = np.arange(lowest_hz, int(min(highest_hz, USABLE_BAND * info.sfreq)) + 1)
        cycles = np.interp(freqs, *design.CYCLES_AT_HZ)
        self._wavelets = UnitEnergyWavelets(info.sfreq, times, freqs, cycles)
        self._conditions = {
            name: RunningChirps(times, self._wavelets, len(self._labels))
            for name in context.conditions or (design.MARKER,)
        }

    def wants(self, name: str) -> bool:
        return name in self._conditions

    def add(self, epoch: Epoch) -> str | None:
        data = self._mains.clean(epoch.data)
        reason, usable = self._screen.check(data[:, self._screened], epoch.good)
        if reason is None:
            if self._frontal:
                clean = usable[self._frontal]
                data = np.vstack([data, clean @ data[self._frontal] / max(clean.sum(), 1)])
                usable = np.r_[usable, 2 * clean.sum() >= clean.size]
            self._conditions[epoch.name].add(data, usable)
        return reason

    def summary(self, final: bool) -> Summary:
        conditions = [self._judged(name, final) for name in self._conditions]
        tests = [(each, key, v) for each in conditions for key, v in each.verdicts.items()]
        doubts = {each.titled(REGIONS[key].title): v.doubt for each, key, v in tests}
        if found := dict.fromkeys(REGIONS[key].title for _, key, v in tests if v.found.any()):
            headline, caveats = f"Response in {' and '.join(found)}", list[str]()
        else:
            headline, caveats = nothing_found(doubts, all(v.is_tested for *_, v in tests), final)
        if "high_gamma" not in conditions[0].verdicts:
            caveats.append(f"High gamma cannot be measured at {self._context.info.sfreq:g} Hz.")
        values: dict[str, Any] = {
            "conditions": {
                name: self._values(each, final)
                for name, each in zip(self._conditions, conditions, strict=True)
            },
            "frontal_channels": [self._labels[row] for row in self._frontal],
            **({"rates_hz": curve_rates(self._wavelets)} if final else {}),
        }
        rows = ranking(self._labels, [verdict for *_, verdict in tests])
        figures = [panels(each, self._labels, rows, self._wavelets) for each in conditions]
        return Summary(
            headline,
            [self._sentence(each, key) for each, key, _ in tests] + inconclusive_sentences(doubts),
            values,
            on_one_scale(panel for each in figures for panel in each),
            caveats=caveats,
            methods=list(self._methods(list(conditions[0].verdicts))) if rows else [],
        )

    def _judged(self, name: str, final: bool) -> Judged:
        running, labels, context = self._conditions[name], self._labels, self._context
        n_tests = len(self._conditions) * len(running.tests)
        verdicts = {
            key: judge(test.state(), labels, context, n_rhythms=n_tests, final=final, steady=False)
            for key, test in running.tests.items()
        }
        regions = {key: running.region(region) for key, region in REGIONS.items()}
        shown_name = name if len(self._conditions) > 1 else ""
        return Judged(shown_name, running, verdicts, regions, running.ppc_by_rate())

    def _values(self, judged: Judged, final: bool) -> dict[str, Any]:
        found = np.any([verdict.found for verdict in judged.verdicts.values()], axis=0)
        columns = {
            "n_trials": judged.running.maps.n.copy(),
            "detected": found,
            "gamma_power_db": judged.running.gamma_power_db(),
        }
        for name, measures in judged.regions.items():
            columns |= {f"{name}_{key}": column for key, column in measures.items()}
            if verdict := judged.verdicts.get(name):
                columns |= {f"{name}_p": verdict.p, f"{name}_detected": verdict.found}
        if final:
            columns["ppc_by_rate"] = judged.ppc_by_rate.round(4)
        return {
            "n_trials": judged.running.n_trials,
            "detected": found.any(),
            "channels": {
                label: {key: column[row] for key, column in columns.items()}
                for row, label in enumerate(self._labels)
            },
        }

    def _sentence(self, judged: Judged, key: str) -> str:
        verdict, what = judged.verdicts[key], judged.titled(REGIONS[key].title)
        if not verdict.is_tested:
            return f"Too few trials to test {what}: {judged.running.n_trials} kept."
        if not verdict.found.any():
            return f"No channel follows the chirp in {what} in {judged.running.n_trials} trials."
        row, n_real = ranking(self._labels, [verdict])[0], len(self.spec.picks)
        mean = ", and the frontal mean," if verdict.found[n_real:].any() else ""
        site = "In that mean" if row >= n_real else f"At {self._labels[row]}"
        locking = f"{judged.regions[key]['itc_corrected'][row]:.2f}".replace("-", "−")
        return (
            f"{verdict.found[:n_real].sum()} of {n_real} channels{mean} follow the chirp in "
            f"{what}. {site}, corrected phase locking is {locking}, in "
            f"{judged.running.maps.n[row]} trials."
        )

    def _methods(self, tested: Sequence[str]) -> Iterator[str]:
        if self._limit_uv:
            yield f"A channel was left out of trials in which it passed ±{self._limit_uv:g} µV."
        if self._frontal:
            labels = ", ".join(self._labels[row] for row in self._frontal)
            yield f"The frontal signal was the mean of the usable channels among {labels}."
        yield (
            "Inter-trial phase coherence came from Morlet wavelets (1 cycle at 2 Hz, rising "
            "linearly to 30 at 110 Hz), was corrected by subtracting √(−ln 0.5 / n) for n trials, "
            "and was averaged in the regions of the Cincinnati Visual High Throughput Pipeline."
        )
        spans = [span for key in tested if (span := REGIONS[key].tested_s)]
        yield (
            "To detect a response, each trial's complex amplitude along the sweep over "
            f"{' and '.join(f'{start:g}–{stop:g} s' for start, stop in spans)}, at "
            f"{len(DELAYS_S)} delays up to {1000 * DELAYS_S[-1]:.0f} ms, {FOLLOWING_METHODS}."
        )
