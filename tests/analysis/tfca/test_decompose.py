import numpy as np
import pytest

from rtgamma.analysis.tfca.decompose import tfca
from rtgamma.analysis.tfca.watershed import watershed
from scripts.validate_tfca import FREQS, SFREQ, TIMES, mixture, noise_trials, score


@pytest.mark.parametrize("seed", [200, 201, 202])
def test_three_components_come_back_without_cross_terms(seed):
    parts = mixture(seed)
    total = sum(part.analytic for part in parts)
    found = tfca(total.real, SFREQ, FREQS)

    correlations, under_wigner_db = score(parts, found)
    assert min(correlations) >= 0.95
    assert under_wigner_db >= 20
    # An empty map would have no cross-terms either.
    energy = found.distribution.sum() * (FREQS[1] - FREQS[0])
    assert energy == pytest.approx(np.sum(np.abs(total) ** 2), rel=0.05)
    pieces = sum(each.analytic.real for each in found.components)
    np.testing.assert_allclose(pieces + found.residual, total.real, atol=1e-9)


def test_the_distribution_follows_a_curved_ridge():
    hz = 40 + 150 * (TIMES - 1) ** 2
    wave = np.exp(-0.5 * ((TIMES - 1) / 0.2) ** 2) * np.cos(2 * np.pi * np.cumsum(hz) / SFREQ)
    distribution = tfca(wave, SFREQ, FREQS).components[0].distribution
    middle = np.abs(TIMES - 1) < 0.35
    assert np.abs(FREQS[distribution.argmax(axis=0)] - hz)[middle].max() < 1.5


def test_a_weak_burst_beside_a_large_wave_is_found_and_noise_is_not():
    noise = noise_trials(np.random.default_rng(1), 60)
    assert tfca(noise, SFREQ, FREQS).components == []

    slow = 20 * np.exp(-0.5 * ((TIMES - 1.3) / 0.06) ** 2)
    burst = 1.5 * np.exp(-0.5 * ((TIMES - 1.05) / 0.03) ** 2) * np.cos(2 * np.pi * 40 * TIMES)
    first, second = tfca(noise + slow + burst, SFREQ, FREQS).components
    assert np.corrcoef(first.analytic.real, slow)[0, 1] > 0.9
    assert np.corrcoef(second.analytic.real, burst)[0, 1] > 0.8


def test_silence_has_no_components_and_holes_are_refused():
    assert tfca(np.zeros((12, 64)), SFREQ, FREQS).components == []
    with pytest.raises(ValueError, match="finite"):
        tfca(np.full(64, np.nan), SFREQ, FREQS)


def test_watershed_parts_hills_at_a_deep_pass_only():
    height = np.array([[1, 9, 7, 8, 2, 1, 6, 3, 0.1]])
    (labels,) = watershed(height, height > 0.5, merge_above=0.5)
    assert labels[1] == labels[3] != labels[6] == labels[7]
    assert labels[8] == 0
