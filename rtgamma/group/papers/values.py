"""One recording's values for the visual papers' group statistics, each free of trial count.

They are arrays under keys whose first part names their kind.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rtgamma.analysis.peaks import FEWEST_TRIALS, within
from rtgamma.analysis.resample import USABLE_SHARE_OF_SFREQ
from rtgamma.analysis.spatial.sorted_trials import BANDS_HZ
from rtgamma.analysis.spectral.ersp import WINDOW_S, ShortTimeFourier
from rtgamma.analysis.spectral.mbfa import BandBank
from rtgamma.analysis.spectral.wavelet_maps import UnitEnergyWavelets, WaveletMaps
from rtgamma.analysis.stats.rank_tests import window_means
from rtgamma.analysis.zero_phase import low_pass
from rtgamma.group.measures import parts_of, without_single_trials
from rtgamma.group.trials import Cell, rows_of, site_name, without_mains
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import KeptTrials
from rtgamma.protocols.checkerboard.paradigm import design as checkerboard
from rtgamma.protocols.evoked.cleaner import Cleaner
from rtgamma.protocols.evoked.layout import plan_layout
from rtgamma.protocols.flash.mbfa import EPOCHS_S, SPAN_S
from rtgamma.protocols.kanizsa.bursts import BURST_HZ, EARLY
from rtgamma.protocols.kanizsa.maps import BASELINE_S

Arrays = Iterator[tuple[tuple[str, ...], np.ndarray]]

SLOW_HZ, SLOW_WIDTH_S = 25.0, 0.1
SLOW_CENTRES_S = np.linspace(0.05, 0.75, 36)  # 20 ms apart
FIRST_BURST_S, FIRST_BURST_HZ = (0.0, 0.2), np.arange(30.0, 61.0)
_REST = "rtgamma/rest"  # no condition has such a name


def from_result(values: Mapping[str, Any]) -> Arrays:
    """The maps of a result, and the Kanizsa paper's window means of the 0–25 Hz average."""
    for name, condition in parts_of(values, "conditions").items():
        if condition.get("maps") and "regions" in values:
            yield from _wavelet_maps(name, condition, values["regions"])
            yield from _slow_means(name, condition, values)
        if (ersp := condition.get("ersp")) and ersp["channel"] in condition["channels"]:
            yield from _ersp_maps(name, ersp, condition["channels"][ersp["channel"]]["n_trials"])
        for label, channel in parts_of(condition, "channels").items():
            if channel.get("mbfa") and channel["n_trials"] >= FEWEST_TRIALS:
                yield ("mbfa", name, site_name(label)), np.array(channel["mbfa"]["db"], np.float32)


def _wavelet_maps(name: str, condition: Mapping[str, Any], regions: Mapping[str, Any]) -> Arrays:
    for region, maps in condition["maps"].items():
        counts = np.array([condition["channels"][label]["n_trials"] for label in regions[region]])
        total, evoked = (np.array(maps[kind], np.float32) for kind in ("energy", "evoked_energy"))
        if counts.max() >= FEWEST_TRIALS and np.isfinite([total, evoked]).all():
            n = round(1 / np.mean(1 / counts[2 * counts >= counts.max()]))  # as the map averages
            yield ("energy", name, region), total
            yield ("evoked_energy", name, region), without_single_trials(evoked, total, n)


def _slow_means(name: str, condition: Mapping[str, Any], values: Mapping[str, Any]) -> Arrays:
    weights = window_means(np.array(values["times_s"]), SLOW_CENTRES_S, SLOW_WIDTH_S)
    for label, channel in condition["channels"].items():
        if channel["n_trials"] >= FEWEST_TRIALS:
            slow = low_pass(np.array(channel["erp_uv"], float), values["device"]["sfreq"], SLOW_HZ)
            yield ("slow", name, site_name(label)), weights @ slow


def _ersp_maps(name: str, ersp: Mapping[str, Any], n: int) -> Arrays:
    total, evoked, induced = (
        np.array(ersp[f"{kind}_db"], np.float32) for kind in ("total", "evoked", "induced")
    )
    yield ("ersp", name, "total"), total
    yield ("ersp", name, "induced"), induced
    # A result sets the average against its own noise, which is 1/n of a trial's baseline.
    of_average, of_trials = 10 ** (evoked / 10) / n, 10 ** (total / 10)
    yield ("ersp", name, "evoked"), without_single_trials(of_average, of_trials, n)


def _wavelets(kept: KeptTrials[Any], freqs: np.ndarray) -> UnitEnergyWavelets:
    sfreq = kept.context.info.sfreq
    freqs = freqs[freqs <= USABLE_SHARE_OF_SFREQ * sfreq]
    return UnitEnergyWavelets(sfreq, kept.spec.times(sfreq), freqs, kept.settings.wavelet_cycles)


def _energy(wavelets: UnitEnergyWavelets, waves: np.ndarray) -> np.ndarray:
    """(n, n_times) µV to each wave's (n, n_freqs, n_times) energy, less its baseline."""
    maps = WaveletMaps(wavelets, len(waves), BASELINE_S)
    maps.add(waves, np.ones(len(waves), bool))
    return maps.energy()


def early_burst_energy(
    cells: Mapping[Cell, np.ndarray], kept: KeptTrials[Any]
) -> dict[Cell, float]:
    wavelets = _wavelets(kept, BURST_HZ[within(BURST_HZ, EARLY.band_hz)])
    span, found = within(wavelets.times, EARLY.span_s), {}
    for cell, trials in cells.items():
        if len(trials) >= FEWEST_TRIALS:
            waves = np.vstack([trials.mean(axis=0), trials])
            energy = _energy(wavelets, waves)[..., span].mean(axis=(1, 2))
            found[cell] = float(without_single_trials(energy[0], energy[1:].mean(), len(trials)))
    return found


def early_burst_maxima(
    cells: Mapping[Cell, np.ndarray], kept: KeptTrials[Any], values: Mapping[str, Any]
) -> Arrays:
    """The energy, latency (ms) and frequency of the first burst's maximum at the central sites.

    Each condition gets one draw of equally many trials: a rank test needs them to be alike.
    """
    names = [name for name, condition in values["conditions"].items() if condition["n_trials"]]
    counts = {
        site: min(len(cells.get((name, site), ())) for name in names)
        for site in map(site_name, values["regions"]["central"])
    }
    fewest = max(FEWEST_TRIALS, max(counts.values()) / 2)
    if not (counts := {site: n for site, n in counts.items() if n >= fewest}):
        return
    wavelets, rng = _wavelets(kept, FIRST_BURST_HZ), np.random.default_rng(0)
    span = within(wavelets.times, FIRST_BURST_S)
    for name in names:
        drawn = [rng.permutation(cells[name, site])[:n].mean(axis=0) for site, n in counts.items()]
        energy = _energy(wavelets, np.array(drawn))[..., span].max(axis=0)
        row, column = np.unravel_index(energy.argmax(), energy.shape)
        top = energy[row, column], 1000 * wavelets.times[span][column], wavelets.freqs[row]
        yield ("first_burst", name), np.array(top)


def band_amplitudes(kept: KeptTrials[Any], values: Mapping[str, Any]) -> Arrays:
    """At every channel, (n_bands, 4): the trials' mean amplitude in each epoch, in dB re 1 µV.

    The bands that a single result leaves out, for the mains, are NaN.
    """
    name, condition = next((k, v) for k, v in values["conditions"].items() if v["channels"])
    labels, sfreq = list(condition["channels"]), kept.context.info.sfreq
    bank = BandBank(sfreq, kept.spec.times(sfreq), np.array(values["map_hz"]), SPAN_S)
    sums, counts = (
        np.zeros((len(labels), len(values["map_hz"]), len(EPOCHS_S))),
        np.zeros(len(labels)),
    )
    for epoch in without_mains(kept, labels):
        if epoch.name == name:
            amplitude = bank.amplitude(epoch.data[epoch.good])
            means = amplitude.reshape(*amplitude.shape[:2], len(EPOCHS_S), -1).mean(axis=-1)
            # Each trial's logarithm is averaged, as that of an average depends on their number.
            sums[epoch.good] += 20 * np.log10(means + 1e-12)
            counts += epoch.good
    shown = [c["mbfa"]["epochs_db"][0] for c in condition["channels"].values() if "mbfa" in c]
    sums[:, np.isnan(np.array(shown, float)).all(axis=0)] = np.nan
    for row in np.flatnonzero(counts >= FEWEST_TRIALS):
        yield ("bands", site_name(labels[row])), sums[row] / counts[row]


def band_changes(kept: KeptTrials[Any], labels: Sequence[str]) -> Arrays:
    """Each band's power in the 500 ms after a reversal, in dB over rest, averaged over sites."""
    sfreq, rows, design = (
        kept.context.info.sfreq,
        rows_of(kept, labels),
        checkerboard(kept.settings),
    )
    cleaner = Cleaner(kept.settings, design, plan_layout(design, kept.context))
    bands = {name: hz for name, hz in BANDS_HZ.items() if hz[1] <= USABLE_SHARE_OF_SFREQ * sfreq}
    freqs = np.arange(min(bands.values())[0], max(bands.values())[1] + 1.0)
    fourier, centre_s = ShortTimeFourier(sfreq, WINDOW_S, freqs), WINDOW_S / 2 - kept.spec.tmin
    sums, counts = np.zeros((2, len(rows), len(bands))), np.zeros((2, len(rows)))
    for epoch in _with_rest_as_trials(kept):
        if isinstance(clean := cleaner.clean(epoch), Epoch):
            power = np.abs(fourier.transform(clean.data[rows], np.array([centre_s]))[..., 0]) ** 2
            in_bands = np.stack(
                [power[:, within(freqs, hz)].sum(axis=1) for hz in bands.values()], 1
            )
            is_rest, good = int(epoch.name == _REST), clean.good[rows]
            sums[is_rest, good] += 10 * np.log10(in_bands[good] + 1e-30)
            counts[is_rest] += good
    if (sites := counts.min(axis=0) >= FEWEST_TRIALS).any():
        during, at_rest = (sums[:, sites] / counts[:, sites, None]).mean(axis=1)
        yield from zip((("band_change", name) for name in bands), during - at_rest, strict=True)


def _with_rest_as_trials(kept: KeptTrials[Any]) -> Iterator[Epoch]:
    """The reversals, and each rest cut into epochs like theirs.

    Both must pass the same rejection: a blink left in the rest would read as a fall in power.
    """
    step = round(WINDOW_S * kept.context.info.sfreq)
    for epoch in kept.epochs:
        if (rest := epoch.rest) is not None:
            n_times = epoch.data.shape[1]
            for start in range(0, rest.shape[1] - n_times + 1, step):
                yield replace(epoch, name=_REST, data=rest[:, start : start + n_times], rest=None)
        if epoch.name != "onset":  # a pattern out of grey evokes another VEP
            yield replace(epoch, rest=None)
