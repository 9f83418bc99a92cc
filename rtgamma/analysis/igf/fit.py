"""The tuning curve, the IGF and the evidence for any response, from a weighted average."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rtgamma.analysis.igf.average import Average, Lock
from rtgamma.analysis.igf.band import Band
from rtgamma.analysis.igf.curve import RATE_STEP_HZ, TuningCurve, tuning_curve
from rtgamma.analysis.igf.model import N_DRAWS, ClickModel, Design, Posterior
from rtgamma.analysis.igf.noise import NoiseModel
from rtgamma.analysis.igf.prior import RealShapes
from rtgamma.analysis.igf.rivals import Kind, Rival, Rivals

REACH_HZ = 6.0  # how far past an edge of the band a screening may click

_ANY_PATTERN_SHARE = 0.25  # the prior of a scalp pattern that is none of the expected ones
_ANY_PATTERN_DELAY_STEP = 4  # it tries every fourth delay only, or a cap would cost too much
_CHANCE_GAIN_PER_CHANNEL = 2.0  # in the log Bayes factor, twice what fitting its weight gives
_MAX_RIVALS = 8
_N_BACKFITS = 8
_LATENCY_RANKS = [round(N_DRAWS * share) for share in (0.025, 0.5, 0.975)]
_LARGEST_LOG = 690.0  # that exp() can hold


@dataclass(frozen=True)
class IgfFit:
    log_bayes_factor: float  # of any response against noise
    curve: TuningCurve
    latency_s: float  # the response's group delay in the band
    latency_ci_s: tuple[float, float]
    rivals: tuple[Kind, ...]  # other locked activity, which was set aside

    @property
    def p_value(self) -> float:
        """Valid however often it is looked at."""
        return float(np.exp(-np.clip(self.log_bayes_factor, 0, _LARGEST_LOG)))


@dataclass(frozen=True)
class _Mix:
    """The channels mixed into one, in which a response has its size at the strongest channel."""

    weights: np.ndarray  # (n_channels,)
    gains: np.ndarray  # (n_bins,) that whiten it
    design: Design
    posterior: Posterior


@dataclass(frozen=True)
class _Search:
    best: _Mix
    log_bayes_factor: float


@lru_cache(maxsize=8)  # a study's recordings share theirs
def _set_up(band: Band, real: RealShapes) -> tuple[np.ndarray, ClickModel, Rivals]:
    rates = np.arange(band.low_hz - REACH_HZ, band.high_hz + REACH_HZ + 1e-6, RATE_STEP_HZ)
    return rates, ClickModel(band, rates, real), Rivals(band)


class IgfEstimator:
    """`patterns` is (n_patterns, n_channels): likely sizes of a response over the channels."""

    def __init__(self, band: Band, patterns: np.ndarray, real: RealShapes) -> None:
        self._band, self._patterns = band, patterns
        self._rates, self._model, self._rivals = _set_up(band, real)
        n_beyond = round(REACH_HZ / RATE_STEP_HZ)
        self._in_band = slice(n_beyond, self._rates.size - n_beyond)

    def fit(self, average: Average, mains_hz: float | None) -> IgfFit:
        noise, spectra = NoiseModel(average, self._band, mains_hz), average.spectra
        rivals: list[Rival] = []
        search = self._search(average, noise, spectra)
        while len(rivals) < _MAX_RIVALS and (rival := self._rival(average, spectra, search.best)):
            rivals.append(rival)
            spectra = rival.removed_from(spectra, average, search.best.gains)
            search = self._search(average, noise, spectra)

        mix, posterior = search.best, search.best.posterior
        if rivals:
            _, posterior = _separate(rivals, mix.weights @ average.spectra, average, mix)
        responses, delays_s = posterior.draws()
        within = responses[:, self._in_band]
        turn = np.einsum("df,df->d", within[:, 1:], within[:, :-1].conj())
        latencies_s = delays_s - np.angle(turn) / (2 * np.pi * RATE_STEP_HZ)
        early, latency, late = np.sort(latencies_s)[_LATENCY_RANKS].tolist()
        amplitudes = np.abs(responses) * (2 * self._rates).astype(np.float32)
        return IgfFit(
            log_bayes_factor=search.log_bayes_factor,
            curve=tuning_curve(amplitudes, self._rates, self._in_band),
            latency_s=latency,
            latency_ci_s=(early, late),
            rivals=tuple(sorted({rival.kind for rival in rivals})),
        )

    def _search(self, average: Average, noise: NoiseModel, spectra: np.ndarray) -> _Search:
        """Weighs each expected scalp pattern and any other, and finds the best mix of channels."""

        def mix_along(direction: np.ndarray, pattern: np.ndarray) -> _Mix:
            weights = noise.components @ direction
            weights *= np.abs(pattern).max() / (weights @ pattern)
            (gains,) = noise.gains(weights[:, None])
            design = Design(self._model, average.drives[Lock.CLICKS] * gains)
            white = weights @ spectra[Lock.CLICKS] * gains
            return _Mix(weights, gains, design, Posterior(design, white[None]))

        patterns = [each for each in self._patterns[:, average.channels] if noise.shows(each)]
        directions = [noise.direction_for(pattern) for pattern in patterns]
        mixes = [mix_along(*pair) for pair in zip(directions, patterns, strict=True)]
        expected = [mix.posterior.log_bayes_factor for mix in mixes]
        n_components = noise.components.shape[1]
        if expected and n_components == 1:
            return _Search(mixes[0], expected[0])

        # Any pattern: a response in each component, seen as well as in an expected pattern.
        loudest = np.eye(n_components)[-1]
        design = (mixes[0] if mixes else mix_along(loudest, noise.pattern_of(loudest))).design
        white = noise.components.T @ spectra[Lock.CLICKS] * noise.gains(noise.components)
        free = Posterior(design, white, _ANY_PATTERN_DELAY_STEP)
        shares = [(1 - _ANY_PATTERN_SHARE) / len(expected) for _ in expected] + [_ANY_PATTERN_SHARE]
        logs = np.log(np.divide(shares, sum(shares))) + np.array([*expected, free.log_bayes_factor])
        evidence = float(np.logaddexp.reduce(logs))

        energy = free.energy_between_rows()
        values, vectors = np.linalg.eigh(energy)
        if mixes:
            best = int(np.argmax(expected))
            gain = values[-1] - directions[best] @ energy @ directions[best]
            if gain < _CHANCE_GAIN_PER_CHANNEL * n_components:
                return _Search(mixes[best], evidence)
        return _Search(mix_along(vectors[:, -1], noise.pattern_of(vectors[:, -1])), evidence)

    def _rival(self, average: Average, spectra: np.ndarray, mix: _Mix) -> Rival | None:
        """The rival that, alone or beside a response, explains more than a response alone."""
        mixed, alone = mix.weights @ spectra, mix.posterior.log_bayes_factor
        best, to_beat = None, alone
        for rival in self._rivals.clear(mixed * mix.gains, average.drives * mix.gains):
            log_odds = rival.log_odds
            if alone > 0 and log_odds > rival.terms.least_share_beside * alone:
                rest, response = _separate([rival], mixed, average, mix)
                energies = np.sum(np.abs([mixed[rival.lock], rest[rival.lock]] * mix.gains) ** 2, 1)
                explained = energies[0] - energies[1] - rival.log_cost
                log_odds = max(log_odds, explained + response.log_bayes_factor)
            if log_odds > max(to_beat, rival.terms.lead * alone):
                best, to_beat = rival, log_odds
        return best


def _separate(
    rivals: list[Rival], mixed: np.ndarray, average: Average, mix: _Mix
) -> tuple[np.ndarray, Posterior]:
    """`mixed` (n_locks, n_bins) less the rivals, and its posterior.

    Rivals and response overlap, so each is fitted in turn to what the other leaves.
    """
    seen = average.overlaps[:, Lock.CLICKS] * average.drives[Lock.CLICKS]
    rest, response = mixed, np.zeros_like(mixed)
    for _ in range(_N_BACKFITS):
        others = (rest - response)[:, None]
        for rival in rivals:
            others = rival.removed_from(others, average, mix.gains)
        rest = others[:, 0] + response
        posterior = Posterior(mix.design, rest[None, Lock.CLICKS] * mix.gains)
        response = seen * posterior.likeliest()
    return rest, posterior
