"""FastICA, and the choice of components by their gamma reactivity (Porcaro et al. 2011)."""

import warnings

import numpy as np

from rtgamma.analysis.spatial.gamma_reactivity import BlockSpectra, rise_p
from rtgamma.analysis.spatial.separation import PrincipalComponents, Separation

EXPLAINED_SHARE = 0.95
FEWEST_COMPONENTS = 20  # the paper's least; a few slow waves can hold 95% of the variance


def fast_ica(components: PrincipalComponents) -> Separation:
    """Find as many independent components as explain 95% of the variance."""
    from sklearn.decomposition import FastICA  # of the `papers` extra

    needed = int(np.searchsorted(components.explained, EXPLAINED_SHARE)) + 1
    samples = components.samples[: max(needed, FEWEST_COMPONENTS)].astype(np.float32)
    ica = FastICA(whiten=False, max_iter=100, random_state=0)
    with warnings.catch_warnings():
        # Gaussian components have no preferred rotation and never settle; the others do.
        warnings.filterwarnings("ignore", "FastICA did not converge")
        ica.fit(samples.T)
    return components.rotated(ica.components_.astype(float))


def reactive_components(components: Separation, spectra: BlockSpectra, alpha: float) -> Separation:
    """The most reactive component, then all others whose gamma rises beyond chance."""
    block_db = spectra.block_db(components.filters)
    order = np.argsort(-block_db.mean(axis=0))
    rises = rise_p(block_db)[order] < alpha / len(order)
    rises[0] = True
    return components.only(order[rises])
