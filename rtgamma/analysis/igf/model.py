"""The response to clicks as the sum of one response a click: its evidence and its posterior.

Given a prior, a size and a delay, the model is linear and Gaussian, so both are exact. The priors
do not depend on the number of trials. In noise the Bayes factor is therefore a martingale with
mean 1, and by Ville's inequality the chance that it ever reaches 1/α is at most α, however often
one looks and however the next clicks are chosen. docs/igf.md has the equations.
"""

from itertools import chain

import numpy as np

from rtgamma.analysis.igf.band import Band
from rtgamma.analysis.igf.prior import DELAYS_S, SIZE_SHARES, SIZES_UV, RealShapes, prior_families

N_DRAWS = 600  # puts 15 draws in each tail of a 95% interval
_BASIS_TOLERANCE = 1e-7  # of the priors' largest variance
_NEGLIGIBLE_LOG = -60.0  # exp() of less is slow, as it leaves the range of float32


class ClickModel:
    """The priors on a band's bins and on the `rates` of the tuning curve, in one real basis."""

    def __init__(self, band: Band, rates: np.ndarray, real: RealShapes) -> None:
        freqs = np.r_[band.freqs, rates]
        families = prior_families(freqs, band.low_hz, band.high_hz, real)
        parts = [np.concatenate([f.factors.real, f.factors.imag], axis=1) for f in families]
        columns = np.hstack([prior for part in parts for prior in part])
        variances, mixes = np.linalg.eigh(columns.T @ columns)
        kept = variances > _BASIS_TOLERANCE * variances[-1]
        basis = columns @ mixes[:, kept] / np.sqrt(variances[kept])
        spectra = basis[: freqs.size] + 1j * basis[freqs.size :]

        # (n_basis, n_bins) and (n_basis, n_rates)
        self.at_bins, self.at_rates = (
            part.T.astype(np.complex64, order="C") for part in np.split(spectra, [band.freqs.size])
        )
        self.factors = [basis.T @ part for part in parts]  # (n_priors, n_basis, rank) each
        self.log_shares = [
            np.log(family.share / len(family.factors) * SIZE_SHARES, dtype=np.float32)
            for family in families
        ]
        self.advances = band.delays(-DELAYS_S)
        # The same numbers each time, so that the same trials give the same result.
        rank = max(factors.shape[2] for factors in self.factors)
        self.normals = np.random.default_rng(0).standard_normal((N_DRAWS, rank), np.float32)


class Design:
    """The model for white spectra that are `drive` (n_bins,) × response + noise.

    Each prior is turned to the axes along which the data's terms are independent.
    """

    def __init__(self, model: ClickModel, drive: np.ndarray) -> None:
        self.model = model
        # As pairs of real numbers, a product is the real part of the complex inner product.
        design = (model.at_bins * drive.astype(np.float32)).view(np.float32)
        normal = 2 * (design @ design.T).astype(float)
        self.matcher = 2 * design.T
        self.axes: list[np.ndarray] = []  # (n_priors, n_basis, rank) for each family
        self.precisions: list[np.ndarray] = []  # (n_priors, rank, 1) along them
        for factors in model.factors:
            precisions, rotations = np.linalg.eigh(factors.swapaxes(1, 2) @ normal @ factors)
            self.axes.append((factors @ rotations).astype(np.float32))
            self.precisions.append(precisions.clip(min=0)[..., None].astype(np.float32))


class Posterior:
    """The model given white `spectra` (n_rows, n_bins), trying one in `every` of the delays.

    Each row has a response of its own, and they share the energy of the size.
    """

    def __init__(self, design: Design, spectra: np.ndarray, every: int = 1) -> None:
        self._design, self._delays_s, n_rows = design, DELAYS_S[::every], len(spectra)
        # A delay leaves the normal matrix as it is, so each costs one product.
        self._advances = design.model.advances[::every]
        advanced = self._advances * spectra[:, None].astype(np.complex64, order="C")
        matches = advanced.reshape(-1, spectra.shape[1]).view(np.float32) @ design.matcher

        self._scores: list[np.ndarray] = []  # (n_rows, n_delays, rank) for each prior
        self._variances: list[np.ndarray] = []  # (rank, n_sizes) for each prior, given the data
        logs, squared_sizes = [], (SIZES_UV**2 / n_rows).astype(np.float32)
        for axes, precisions, log_shares in zip(
            design.axes, design.precisions, design.model.log_shares, strict=True
        ):
            scores = (matches @ axes).reshape(len(axes), n_rows, self._delays_s.size, -1)
            energies = np.einsum("prdk,prdk->pdk", scores, scores)
            shrinkage = 1 + squared_sizes * precisions
            variances = squared_sizes / shrinkage
            occam = n_rows / 2 * np.log(shrinkage).sum(axis=1, keepdims=True)
            logs.append(energies @ (variances / 2) + (log_shares - occam))
            self._scores.extend(scores)
            self._variances.extend(variances)
        log_weights = np.concatenate(logs)  # (n_priors, n_delays, n_sizes)
        top = float(log_weights.max())
        self._weights = np.exp(np.maximum(log_weights - top, _NEGLIGIBLE_LOG))
        # Of a response against noise alone.
        self.log_bayes_factor = top + float(np.log(self._weights.sum() / self._delays_s.size))

    def energy_between_rows(self) -> np.ndarray:
        """(n_rows, n_rows) E: the mix u of the rows adds about u·E·u to the log Bayes factor."""
        prior, delay, size = np.unravel_index(self._weights.argmax(), self._weights.shape)
        scores = self._scores[prior][:, delay]
        return scores * self._variances[prior][:, size] @ scores.T / 2

    def likeliest(self) -> np.ndarray:
        """(n_bins,) µV·s: the first row's response with its delay, by the likeliest prior."""
        prior, delay, size = np.unravel_index(self._weights.argmax(), self._weights.shape)
        mean = self._variances[prior][:, size] * self._scores[prior][0, delay]
        model = self._design.model
        spectrum = list(chain(*self._design.axes))[prior] @ mean @ model.at_bins
        return spectrum * self._advances[delay].conj()

    def draws(self) -> tuple[np.ndarray, np.ndarray]:
        """The first row's response: (N_DRAWS, n_rates) complex µV·s, and each draw's delay in s."""
        model = self._design.model
        mass = self._weights.ravel().cumsum(dtype=float)
        chosen = np.searchsorted(mass, (np.arange(N_DRAWS) + 0.5) / N_DRAWS * mass[-1])
        priors, delays, sizes = np.unravel_index(chosen, self._weights.shape)
        axes = list(chain(*self._design.axes))
        responses = np.empty((N_DRAWS, len(model.at_rates)), np.float32)
        for prior in np.unique(priors):
            at = slice(*np.searchsorted(priors, [prior, prior + 1]))
            variance = self._variances[prior].T[sizes[at]]
            noise = np.sqrt(variance) * model.normals[at, : variance.shape[1]]
            mean = variance * self._scores[prior][0, delays[at]]
            responses[at] = (mean + noise) @ axes[prior].T
        spectra = (responses @ model.at_rates.view(np.float32)).view(np.complex64)
        return spectra, self._delays_s[delays]
