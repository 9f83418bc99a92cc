"""How strongly an average speaks for a response of a given shape, against noise alone.

The measure is a Bayes factor under priors that do not depend on the number of trials. In noise
it is therefore a martingale with mean 1, and by Ville's inequality the chance that it ever
reaches 1/α is at most α, however often one looks.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import i0e

from rtgamma.analysis.igf.noise import Whitened

# The response's energy in one trial, in units of the noise that overlaps it; and each one's prior.
_STRENGTHS = ((0.1, 0.3), (0.35, 0.45), (2.0, 0.2), (30.0, 0.05))
# The share of that energy which an expected scalp pattern misses; and each one's prior.
_STRAY_SHARES = ((0.0, 0.45), (0.25, 0.25))
_NO_PATTERN_PRIOR = 0.3
WEAKEST_STRENGTH = 0.12


@dataclass(frozen=True)
class Scan:
    """How each shape fits at each delay. Every array ends in (n_delays, n_shapes)."""

    matches: np.ndarray  # (n_rows, ...), as `Whitened.matches`
    along: np.ndarray  # (n_patterns, ...): the energy in each expected scalp pattern
    logs: np.ndarray  # log Bayes factors, over unknown size, phase and pattern

    @property
    def best(self) -> tuple[int, int]:
        return divmod(int(self.logs.argmax()), self.logs.shape[1])

    @property
    def top(self) -> float:
        return float(self.logs.max())


def scan_shapes(data: Whitened, shapes: np.ndarray, delays: np.ndarray, n_trials: int) -> Scan:
    """`shapes` is (n_shapes, n_bins) and `delays` (n_delays, n_bins), both complex64."""
    return weigh(data.matches(shapes, delays), data.patterns, n_trials)


def weigh(matches: np.ndarray, patterns: np.ndarray, n_trials: int) -> Scan:
    parts = matches.reshape(len(matches), -1).view(np.float32)
    squares = np.vstack(
        [(patterns.astype(np.float32) @ parts) ** 2, np.einsum("rk,rk->k", parts, parts)]
    )
    energies = squares[:, ::2] + squares[:, 1::2]

    factors, constants = _hypotheses(len(patterns), len(matches), n_trials)
    terms = factors @ energies
    terms += constants
    top = terms.max(axis=0)
    terms -= top
    logs = top + np.log(np.exp(terms.clip(min=-30, out=terms), out=terms).sum(axis=0))
    grid = matches.shape[1:]
    return Scan(matches, energies[:-1].reshape(-1, *grid), logs.reshape(grid))


@lru_cache(maxsize=4)
def _hypotheses(n_patterns: int, n_rows: int, n_trials: int) -> tuple[np.ndarray, np.ndarray]:
    """Each normal prior's log Bayes factor is linear in the patterns' energies and the total."""
    factors, constants = [], []
    spreads = [
        (pattern, 1 - stray, stray / max(n_rows - 1, 1), prior / n_patterns)
        for pattern in np.eye(n_patterns)
        for stray, prior in _STRAY_SHARES
    ]
    spreads.append((np.zeros(n_patterns), 1 / n_rows, 1 / n_rows, _NO_PATTERN_PRIOR))
    for strength, strength_prior in _STRENGTHS:
        for pattern, share_in, share_out, prior in spreads:
            inside, outside = strength * n_trials * share_in, strength * n_trials * share_out
            kept_in, kept_out = inside / (1 + inside), outside / (1 + outside)
            factors.append([*(pattern * (kept_in - kept_out)), kept_out])
            occam = np.log1p(inside) + (n_rows - 1) * np.log1p(outside)
            constants.append([np.log(strength_prior * prior) - occam])
    return np.array(factors, np.float32), np.array(constants, np.float32)


def log_mean(logs: np.ndarray) -> float:
    """The log of the mean of exp(`logs`)."""
    top = float(logs.max())
    return top + float(np.log(np.exp(np.maximum(logs - top, -60)).mean()))


def log_ratios_for_weakest(along: np.ndarray, n_trials: int) -> np.ndarray:
    """Log likelihood ratios of the weakest response worth finding, of any phase, against none."""
    expected = WEAKEST_STRENGTH * n_trials
    argument = 2 * np.sqrt(expected * along)
    return np.log(i0e(argument)) + argument - expected
