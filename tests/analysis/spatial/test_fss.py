import numpy as np
import pytest

from rtgamma.analysis.spatial.fss import P100Window, anneal
from rtgamma.analysis.spatial.separation import Separation, discrepancy_index, whiten
from rtgamma.analysis.spatial.sorted_trials import (
    band_perturbation,
    compare_quartiles,
    trial_areas,
    without_average,
)


def test_annealing_alone_reaches_the_known_maximum():
    rng = np.random.default_rng(0)
    root = rng.normal(size=(8, 8))
    form = root @ root.T
    found = anneal(rng.normal(size=(8, 500)), lambda w: w @ form @ w, np.eye(8)[0])
    assert found @ form @ found > 0.999 * np.linalg.eigvalsh(form)[-1]


def test_without_a_constraint_the_contrast_finds_the_independent_source():
    rng = np.random.default_rng(1)
    sources = np.vstack([rng.laplace(size=4000), rng.normal(size=(3, 4000))])
    white = whiten(rng.normal(size=(6, 4)) @ sources)
    assert len(white.samples) == 4
    found = anneal(white.samples, lambda w: 0.0, np.ones(4))
    assert abs(np.corrcoef(found @ white.samples, sources[0])[0, 1]) > 0.98


def test_the_p100_window_is_the_peak_above_half_its_height():
    times = np.arange(-100, 300) / 1000
    wave = np.maximum(0, 1 - np.abs(times - 0.105) / 0.021)
    window = P100Window.find(np.outer([-3, 1, 2], wave), times)
    assert (window.channel, times[window.peak]) == (2, 0.105)
    assert times[window.samples][[0, -1]].tolist() == [0.095, 0.115]


def test_discrepancy_is_the_share_of_squared_reactivity_left():
    first_channel = Separation(np.eye(2)[:1], np.eye(2)[:, :1])
    assert discrepancy_index(first_channel, lambda rows: rows @ [3.0, 1.0]) == pytest.approx(10)


def test_quartiles_show_induced_gamma_only_where_it_grows_with_the_vep():
    rng, times = np.random.default_rng(2), np.arange(-90, 190) / 256
    size = rng.uniform(2, 10, (120, 1))
    trials = size * np.exp(-0.5 * ((times - 0.1) / 0.02) ** 2) + rng.normal(0, 0.5, (120, 280))
    trials += 0.1 * size * np.cos(2 * np.pi * (45 * times + rng.random((120, 1))))
    centres, bands = band_perturbation(without_average(trials), times, 256)
    for area in trial_areas(trials, times).values():
        assert compare_quartiles(bands["low_gamma"], centres, area).interval_db[0] > 0.6
        assert abs(compare_quartiles(bands["high_gamma"], centres, area).difference_db) < 0.6
