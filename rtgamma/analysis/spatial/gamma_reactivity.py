"""Gamma power during stimulation against the rest before each block (Porcaro et al. 2011)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, linalg, special

from rtgamma.analysis.mains import edge_taper, without_trend
from rtgamma.analysis.spatial.separation import Separation
from rtgamma.analysis.stats.robust import robust_sd

GAMMA_HZ = (30.0, 90.0)
SPECTRUM_HZ = (4.0, 100.0)
_LOADING = 1e-4  # keeps a filter out of directions that hold no signal
_BURST_SD = 4.0  # robust SDs above the median, from which a segment counts as muscle
_N_EXTREME = 4  # filters at either end that are searched for such bursts
_SHRINKAGES = (0.0, 0.03, 0.3, 3.0)  # as a share of a channel's power


def segment_spectra(segments: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """(..., n_times) µV -> the frequencies, and (..., n_freqs) Fourier coefficients."""
    n = segments.shape[-1]
    freqs = fft.rfftfreq(n, 1 / sfreq)
    kept = (freqs >= SPECTRUM_HZ[0]) & (freqs <= min(SPECTRUM_HZ[1], 0.4 * sfreq))
    spectra = fft.rfft(without_trend(segments) * edge_taper(n, n // 6), norm="forward")
    return freqs[kept], spectra[..., kept].astype(np.complex64)


def in_gamma(freqs: np.ndarray) -> np.ndarray:
    return (freqs >= GAMMA_HZ[0]) & (freqs <= GAMMA_HZ[1])


def gamma_db(spectra: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    """(..., n_freqs) -> (...) dB."""
    return 10 * np.log10(np.sum(np.abs(spectra[..., in_gamma(freqs)]) ** 2, axis=-1) + 1e-30)


def rise_p(block_db: np.ndarray) -> np.ndarray:
    """One-sided t test of (n_blocks, ...) against 0.

    Blocks are the units, as muscle tone and alertness tie the trials of one block together.
    """
    n = len(block_db)
    if n < 2:
        return np.ones(block_db.shape[1:])
    error = block_db.std(axis=0, ddof=1) / np.sqrt(n)
    return special.stdtr(n - 1, -block_db.mean(axis=0) / np.maximum(error, 1e-12))


def _without_bursts(segments: np.ndarray, probes: np.ndarray) -> np.ndarray:
    """The segments in which none of the (n_segments, n_probes, n) probes has outlying power."""
    level = np.log(np.sum(probes**2, axis=-1) + 1e-30)
    above = level - np.median(level, axis=0)
    is_calm = np.all(above <= _BURST_SD * robust_sd(level, axis=0), axis=1)
    return segments[is_calm] if 2 * is_calm.sum() > len(segments) else segments


def _loaded_covariances(stimulus: np.ndarray, rest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    def covariance(segments: np.ndarray) -> np.ndarray:
        rows = np.hstack(list(segments), dtype=float)
        return rows @ rows.T / len(segments)

    at_rest = covariance(rest)
    loading = (_LOADING * np.median(np.diag(at_rest)) + 1e-30) * np.eye(len(at_rest))
    return covariance(stimulus) + loading, at_rest + loading


def _best_filter(stimulus: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """(n_channels,): eq. 8 is a ratio of quadratic forms, so an eigenvector maximises it."""
    return linalg.eigh(stimulus, rest, subset_by_index=[len(rest) - 1] * 2)[1][:, 0]


@dataclass(frozen=True)
class BlockSpectra:
    """Spectra of equal segments, (n_segments, n_channels, n_freqs), and each one's block."""

    freqs: np.ndarray
    stimulus: np.ndarray  # one segment a trial, from its marker on
    stimulus_blocks: np.ndarray
    rest: np.ndarray
    rest_blocks: np.ndarray

    @property
    def paired_blocks(self) -> np.ndarray:
        return np.intersect1d(self.stimulus_blocks, self.rest_blocks)

    @cached_property
    def covariances(self) -> tuple[np.ndarray, np.ndarray]:
        """Gamma-band covariances under stimulation and at rest, each (n_channels, n_channels).

        One twitch of a muscle would outweigh the response. So segments are left out that are far
        above the others of their kind, at an electrode or behind one of the most extreme filters.
        """
        both = [each[..., in_gamma(self.freqs)] for each in (self.stimulus, self.rest)]
        both = [np.concatenate([each.real, each.imag], axis=-1) for each in both]
        both = [_without_bursts(each, each) for each in both]
        for _ in range(2):
            filters = linalg.eigh(*_loaded_covariances(*both))[1].T.astype(np.float32)
            extreme = np.vstack([filters[:_N_EXTREME], filters[-_N_EXTREME:]])
            both = [_without_bursts(each, extreme @ each) for each in both]
        return _loaded_covariances(*both)

    def of_blocks(self, blocks: np.ndarray) -> "BlockSpectra":
        on, off = np.isin(self.stimulus_blocks, blocks), np.isin(self.rest_blocks, blocks)
        return BlockSpectra(
            self.freqs,
            self.stimulus[on],
            self.stimulus_blocks[on],
            self.rest[off],
            self.rest_blocks[off],
        )

    def reactivity(self, filters: np.ndarray) -> np.ndarray:
        """Eq. 8 for each row of (..., n_channels): the rise in gamma power over that at rest."""
        stimulus, rest = (np.sum(filters @ each * filters, axis=-1) for each in self.covariances)
        return (stimulus - rest) / rest

    def best_electrode(self) -> int:
        return int(self.reactivity(np.eye(self.rest.shape[1])).argmax())

    def _shrunk_by(self, share: float) -> tuple[np.ndarray, np.ndarray]:
        stimulus, rest = self.covariances
        noise = share * np.median(np.diag(rest)) * np.eye(len(rest))
        return stimulus + noise, rest + noise

    @cached_property
    def shrunk(self) -> tuple[np.ndarray, np.ndarray]:
        """The covariances with white noise added against overfitting.

        The amount is that with which a filter from half of these blocks does best on the others.
        """
        paired, scores = self.paired_blocks, np.zeros(len(_SHRINKAGES))
        if len(paired) >= 2:
            halves = [self.of_blocks(paired[::2]), self.of_blocks(paired[1::2])]
            for learned, tested in (halves, halves[::-1]):
                filters = [_best_filter(*learned._shrunk_by(share)) for share in _SHRINKAGES]
                scores += tested.block_db(np.array(filters)).sum(axis=0)
        return self._shrunk_by(_SHRINKAGES[scores.argmax()])

    def best_filter(self) -> np.ndarray:
        return _best_filter(*self.shrunk)

    def source(self, weights: np.ndarray) -> Separation:
        """A filter with its map, by regression within the band in which it separates."""
        field = self.shrunk[0] @ weights
        return Separation(weights[None], (field / (weights @ field))[:, None])

    def block_db(self, filters: np.ndarray, *, induced: bool = False) -> np.ndarray:
        """(n_paired_blocks, n_filters): each block's rise in gamma power.

        With `induced`, the average response is first regressed out of each trial.
        """
        stimulus = filters @ self.stimulus
        if induced:
            mean = stimulus.mean(axis=0) * in_gamma(self.freqs)
            size = np.sum(np.abs(mean) ** 2, axis=-1) + 1e-30
            stimulus -= (np.sum(stimulus * mean.conj(), axis=-1).real / size)[..., None] * mean
        on, off = gamma_db(stimulus, self.freqs), gamma_db(filters @ self.rest, self.freqs)
        return np.array(
            [
                on[self.stimulus_blocks == block].mean(0) - off[self.rest_blocks == block].mean(0)
                for block in self.paired_blocks
            ]
        )

    def spectrum_db(self, weights: np.ndarray) -> np.ndarray:
        """(n_freqs,): power under stimulation against rest, behind one filter."""
        on, off = (np.mean(np.abs(weights @ each) ** 2, 0) for each in (self.stimulus, self.rest))
        return 10 * np.log10((on + 1e-30) / (off + 1e-30))
