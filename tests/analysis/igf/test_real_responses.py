"""Real people's click responses in real dry EEG: a small seeded part of scripts/validate_igf.py."""

import numpy as np
import pytest

from rtgamma.analysis.igf.prior import shipped_shapes
from scripts.fit_click_prior import fit_prior
from scripts.validate_igf import PUBLISHED, SCREENINGS, Case, play, responses


@pytest.fixture(scope="module")
def shared(shared_data):
    return shared_data.parent


def test_the_shipped_prior_is_the_scripts_and_has_not_learnt_the_filters_hole(shared):
    shipped = shipped_shapes()
    np.testing.assert_allclose(fit_prior(responses(shared)).shapes, shipped.shapes, atol=1e-3)
    rates, lags = np.arange(44, 58), shipped.step_s * np.arange(shipped.shapes.shape[1])
    sizes = rates * np.linalg.norm(
        shipped.shapes @ np.exp(-2j * np.pi * np.outer(lags, rates)), axis=0
    )
    assert sizes.min() > 0.85 * sizes[-1]


@pytest.mark.parametrize(("settings", "look"), [(PUBLISHED, 200), (SCREENINGS["screen"], "stop")])
def test_people_left_out_of_the_prior_keep_most_of_their_best_response(shared, settings, look):
    looks = [play(shared, settings, Case(n, real=n))[look] for n in range(1, 62, 6)]
    found = [each for each in looks if each.igf["detected"]]
    assert len(found) >= len(looks) - 1
    assert np.mean([each.kept(each.igf["hz"]) for each in found]) > 0.92
    held = [each.igf["ci_hz"][0] <= each.true_hz <= each.igf["ci_hz"][1] for each in found]
    assert sum(held) >= len(found) - 1
    assert not any(each.igf["leakage_suspected"] for each in looks)


@pytest.mark.parametrize("device", ["muse", "unicorn", "cap"])
def test_a_screening_finds_nothing_in_eeg_without_a_response(shared, device):
    looks = play(shared, SCREENINGS["screen"], Case(0, (device,)))
    assert not any(each.igf["detected"] for each in looks.values())
