"""The checkerboard paper's three separations and the best electrode, on held-out trials.

A filter that was tuned for gamma or for a P100 finds one in noise. So each is learned on half of
the blocks and measured on the other half, both ways round. Maps and time courses use all trials.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rtgamma.analysis.spatial.fss import P100Window, spectral_fss, temporal_fss
from rtgamma.analysis.spatial.gamma_ica import fast_ica, reactive_components
from rtgamma.analysis.spatial.gamma_reactivity import BlockSpectra, rise_p
from rtgamma.analysis.spatial.separation import (
    PrincipalComponents,
    Separation,
    discrepancy_index,
    whiten,
)

ALPHA = 0.01
FEWEST_BLOCKS = 6  # three in each half, since one half is held out
_POLE_SHARE = 0.6  # of a map's largest value, from which a site counts as a pole
_RUN_TRIALS = 10  # the halves take turns by this many trials where there are no blocks


@dataclass(frozen=True)
class VisualTrials:
    """The trials and spectra that sources are separated from, in average-referenced µV."""

    times: np.ndarray
    sfreq: float
    trials: np.ndarray  # (n_trials, n_channels, n_times), less the baseline
    spectra: BlockSpectra  # its stimulus segments are these trials
    samples: np.ndarray  # (n_channels, n_samples) drawn from trials and rest


@dataclass(frozen=True)
class Rise:
    db: float
    p_value: float


@dataclass(frozen=True)
class HeldOutGamma:
    total: Rise
    induced: Rise  # what the VEP's own sharp edges cannot explain
    spectrum_db: np.ndarray  # on `BlockSpectra.freqs`


@dataclass(frozen=True)
class VisualSource:
    separation: Separation  # from all trials
    electrode: int  # where its back-projection is read
    trials: np.ndarray  # (n_trials, n_times) µV there
    p100_p: float
    gamma: HeldOutGamma | None  # None without enough blocks
    discrepancy: dict[str, float]  # per cent, of the "p100" and of the "gamma" rise


@dataclass(frozen=True)
class VisualSources:
    methods: dict[str, VisualSource]  # electrode, fss_temporal; with blocks, ica and fss_spectral
    evoked: np.ndarray  # (n_channels, n_times)
    window: P100Window
    n_components: int | None
    explained_share: float | None


@dataclass(frozen=True)
class _Fit:
    evoked: np.ndarray
    window: P100Window
    sources: dict[str, Separation]

    def electrode(self, method: str) -> int:
        """The map's strongest site; of two poles, the one where the P100 is positive."""
        source = self.sources[method]
        size = np.abs(source.patterns[:, 0])
        field = source.back_projection @ self.evoked[:, self.window.peak]
        return int(np.where(size >= _POLE_SHARE * size.max(), field, -np.inf).argmax())

    def weights(self, method: str) -> np.ndarray:
        return self.sources[method].back_projection[self.electrode(method)]


def _fit(
    data: VisualTrials, chosen: np.ndarray, white: PrincipalComponents, ica: Separation | None
) -> _Fit:
    evoked = data.trials.mean(axis=0, where=chosen[:, None, None], dtype=float)
    window = P100Window.find(evoked, data.times)
    spectra = data.spectra.of_blocks(data.spectra.stimulus_blocks[chosen])
    electrodes = Separation(np.eye(len(evoked)), np.eye(len(evoked)))
    sources = {"electrode": electrodes.only([spectra.best_electrode() if ica else window.channel])}
    if ica:
        sources["ica"] = reactive_components(ica, spectra, ALPHA)
    sources["fss_temporal"] = temporal_fss(white, evoked, window)
    if ica:
        sources["fss_spectral"] = spectral_fss(white, spectra)
    return _Fit(evoked, window, sources)


def _either_half(p_values: list[np.ndarray]) -> float:
    """The halves' tests are not independent, so they are joined by Bonferroni's rule."""
    return min(1.0, 2 * float(np.min(p_values)))


def _held_out_gamma(halves: list[tuple[np.ndarray, BlockSpectra]]) -> HeldOutGamma:
    def rise(induced: bool) -> Rise:
        db = [spectra.block_db(weights[None], induced=induced) for weights, spectra in halves]
        return Rise(float(np.vstack(db).mean()), _either_half([rise_p(each) for each in db]))

    spectrum = np.mean([spectra.spectrum_db(weights) for weights, spectra in halves], axis=0)
    return HeldOutGamma(rise(induced=False), rise(induced=True), spectrum)


def separate_visual_sources(data: VisualTrials) -> VisualSources:
    """Separate the P100 and gamma sources, and judge them on held-out trials.

    With fewer than 6 blocks that have a rest before them, only the P100 is separated.
    """
    blocks, paired = data.spectra.stimulus_blocks, data.spectra.paired_blocks
    white = whiten(data.samples)  # blind to the stimulus, as ICA is, so both may see all trials
    ica = fast_ica(white) if len(paired) >= FEWEST_BLOCKS else None
    turn = np.searchsorted(paired, blocks) if ica else np.arange(len(blocks)) // _RUN_TRIALS
    halves = [turn % 2 == 0, turn % 2 == 1]
    whole = _fit(data, np.ones(len(blocks), bool), white, ica)
    tests = [(half, _fit(data, ~half, white, ica)) for half in halves]
    tested_spectra = [(data.spectra.of_blocks(blocks[half]), fit) for half, fit in tests]

    reactivities: dict[str, Callable[[np.ndarray], np.ndarray]] = {
        "p100": lambda filters: whole.window.mean_reactivity(filters @ whole.evoked)
    }
    if ica:
        reactivities["gamma"] = data.spectra.reactivity

    methods = {}
    for method, separation in whole.sources.items():
        p100_p = []
        for half, fit in tests:
            peaks = data.trials[half, :, fit.window.samples].mean(axis=-1)
            p100_p.append(rise_p(peaks @ fit.weights(method)))
        filtered = [(fit.weights(method), spectra) for spectra, fit in tested_spectra]
        methods[method] = VisualSource(
            separation,
            whole.electrode(method),
            (whole.weights(method).astype(np.float32) @ data.trials).astype(float),
            _either_half(p100_p),
            _held_out_gamma(filtered) if ica else None,
            {
                name: discrepancy_index(separation, reactivity)
                for name, reactivity in reactivities.items()
                if method != "electrode"
            },
        )
    n_components = len(ica.filters) if ica else None
    share = float(white.explained[n_components - 1]) if n_components else None
    return VisualSources(methods, whole.evoked, whole.window, n_components, share)
