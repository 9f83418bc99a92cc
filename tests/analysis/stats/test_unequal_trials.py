"""The statistics that keep a group's error rate with unequal trials and many tests."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from rtgamma.analysis.stats.anova import box_tests, mixed_anova
from rtgamma.analysis.stats.holm import holm
from rtgamma.analysis.stats.rank_tests import quade_test, wilcoxon_p
from rtgamma.analysis.stats.subsampling import draw_weights, matched_counts


def test_holm_matches_statsmodels_and_shares_alpha_by_weight():
    p_values = np.random.default_rng(0).random(12) ** 4
    assert holm(p_values) == pytest.approx(multipletests(p_values, method="holm")[1])
    weighted = holm(np.array([0.01, 0.02, 0.5]), np.array([1, 0.5, 0.5]))
    assert weighted == pytest.approx([0.02, 0.04, 0.5])


def test_the_box_test_is_welchs_for_two_groups_and_greenhouse_geissers_for_one():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(12, 2)) * np.repeat([3, 1], [4, 8])[:, None]
    tests = box_tests(values, ["a"], {"group": list("xxxxyyyyyyyy")})
    for effect, scores in (("group", values.sum(axis=1)), ("group × a", np.diff(values)[:, 0])):
        welch = stats.ttest_ind(scores[:4], scores[4:], equal_var=False)
        assert tests[effect].p_value == pytest.approx(welch.pvalue)
    values = rng.normal(size=(9, 3, 4)).cumsum(axis=2)
    tests = box_tests(values, ["a", "b"], {})
    for row in mixed_anova(values, ["a", "b"], {}):
        assert tests[row.effect].p_value == pytest.approx(row.p_gg)


def test_a_small_noisy_group_is_no_effect():
    rng, between = np.random.default_rng(0), {"group": ["few"] * 5 + ["many"] * 15}
    studies = rng.normal(size=(300, 20, 3)) * np.repeat([2, 1], [5, 15])[:, None]
    pooled = np.mean([mixed_anova(x, ["a"], between)[2].p_value <= 0.05 for x in studies])
    own = np.mean([box_tests(x, ["a"], between)["group × a"].p_value <= 0.05 for x in studies])
    assert own <= 0.06 < 0.15 < pooled


def test_quade_holds_its_level_with_one_noisy_condition():
    studies = np.random.default_rng(0).normal(size=(150, 20, 3, 60)) * np.array([[5], [1], [1]])
    shuffled, flipped = (
        np.mean([quade_test(x, 39, equal).p_corrected.min() <= 0.05 for x in studies])
        for equal in (True, False)
    )
    assert flipped <= 0.06 < 0.1 < shuffled


def test_draws_hold_so_many_different_trials():
    weights = draw_weights(31, [5, 30], 4, np.random.default_rng(0))
    assert np.count_nonzero(weights, axis=2).tolist() == [[5] * 4, [30] * 4]
    assert weights.sum(axis=2) == pytest.approx(1)


def test_groups_are_matched_by_rank_so_one_poor_recording_costs_little():
    counts = matched_counts(np.array([31, 6, 36, 4, 124, 110, 130]), list("aaaabbb"))
    assert counts.tolist() == [30, 6, 35, 0, 30, 6, 35]
    assert matched_counts(np.array([31, 124]), ["", ""]).tolist() == [30, 120]


@pytest.mark.parametrize("differences", [[1, 1, 2, 0, -2, 3, 4], [0.5, -1, 2, 3, 4, 5, 6, 7]])
def test_wilcoxon_matches_scipy_with_and_without_ties(differences):
    assert wilcoxon_p(np.array(differences)) == pytest.approx(stats.wilcoxon(differences).pvalue)
