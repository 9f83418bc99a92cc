"""Time-frequency component analysis, TFCA (Karakaş et al. 2006, §2.4.3)."""

from dataclasses import dataclass

import numpy as np

from rtgamma.analysis.tfca.component import Component, extract_component
from rtgamma.analysis.tfca.support import SupportFinder, analytic_signal

ALPHA = 0.01
MAX_COMPONENTS = 12
MIN_SAMPLES = 32


@dataclass(frozen=True)
class Decomposition:
    components: list[Component]  # in the order of extraction, the strongest first
    residual: np.ndarray  # (n_times,): the average less the components
    distribution: np.ndarray  # (n_freqs, n_times): the sum of the components'


def tfca(
    trials: np.ndarray, sfreq: float, freqs: np.ndarray, alpha: float = ALPHA
) -> Decomposition:
    """Split the average of `trials`, (n_trials, n_times) or one signal, into components.

    Components must not overlap in the time-frequency plane, and the signal should fade at both
    ends. Extraction stops when nothing in the residual stands out from the averaging noise
    (p < `alpha` over the whole plane), or at 12 components. Distributions are at `freqs` Hz.
    """
    trials = np.atleast_2d(trials)
    if trials.shape[1] < MIN_SAMPLES or not np.isfinite(trials).all():
        raise ValueError(f"TFCA needs at least {MIN_SAMPLES} samples, all finite.")
    finder = SupportFinder(trials, sfreq, alpha)
    residual = trials.mean(axis=0)
    components: list[Component] = []
    distribution = np.zeros((len(freqs), len(residual)))
    while len(components) < MAX_COMPONENTS:
        analytic = analytic_signal(residual)
        support = finder.next_support(analytic)
        if support is None:
            break
        component = extract_component(analytic, support, sfreq, freqs)
        components.append(component)
        finder.set_aside(component.analytic)
        residual = residual - component.analytic.real
        distribution += component.distribution
    return Decomposition(components, residual, distribution)
