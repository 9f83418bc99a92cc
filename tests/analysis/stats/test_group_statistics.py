"""Each statistic against a published worked example or an independent library."""

from itertools import permutations, product

import numpy as np
import pandas as pd
import pingouin
import pytest
from statsmodels.formula.api import ols
from statsmodels.multivariate import manova
from statsmodels.stats.anova import AnovaRM, anova_lm

from rtgamma.analysis.stats.anova import DesignError, box_tests, mixed_anova, mixed_manova
from rtgamma.analysis.stats.rank_tests import friedman_with_wilcoxon, quade_test, window_means
from rtgamma.group.retest import intraclass_correlation

# O'Brien & Kaiser (1985): treatment, gender, then three phases of five hours, in hexadecimal.
OBRIEN_KAISER = """
    cM124213253223244 cM445342235345641 cM565774575476976 cF547542235344534 cF346436786343643
    aM7879999a899ab96 aM55645778a889b98 aF235322486566756 aF334644564154754 bM445346768888978
    bM334235475456865 bM678639ab9687a87 bF5568646686778a8 bF223125675267863 bF223446679777867
    bF457547786778a87
"""
ROWS = OBRIEN_KAISER.split()
SCORES = np.array([[int(c, 16) for c in row[2:]] for row in ROWS], float).reshape(16, 3, 5)
GROUPS = {
    "treatment": [row[0] for row in ROWS],
    "gender": [row[1] for row in ROWS],
}


def by_effect(rows):
    return {row.effect: row for row in rows}


def long_form(values, **between):
    index = np.indices(values.shape).reshape(values.ndim, -1)
    columns = dict(zip(("person", "a", "b"), index, strict=False))
    groups = {name: np.array(levels)[index[0]] for name, levels in between.items()}
    return pd.DataFrame({**columns, **groups, "y": values.ravel()})


def test_unbalanced_between_effects_match_the_published_type_iii_table():
    """As printed by R's car package for these data."""
    rows = by_effect(mixed_anova(SCORES, ["phase", "hour"], GROUPS))
    assert len(rows) == 15
    published = {"treatment": 0.05471, "gender": 0.08480, "treatment × gender": 0.10447}
    for effect, p_value in published.items():
        assert rows[effect].p_value == pytest.approx(p_value, abs=1e-5)


def test_manova_matches_the_published_table():
    rows = by_effect(mixed_manova(SCORES[..., None], ["phase", "hour"], GROUPS, manova))
    hour = rows["hour"]
    assert (hour.wilks_lambda, hour.f) == pytest.approx((0.067, 24.32), abs=0.005)
    assert (hour.df, hour.df_error) == (4, pytest.approx(7))
    published = {"phase": 0.00052, "gender × hour": 0.51298, "gender × phase × hour": 0.58949}
    for effect, p_value in published.items():
        assert rows[effect].p_value == pytest.approx(p_value, abs=1e-5)


def test_manova_of_two_measures_is_hotellings_paired_test():
    values = np.random.default_rng(0).normal(size=(12, 2, 2)) + np.array([[0, 0], [1, 0.5]])
    (row,) = mixed_manova(values, ["condition"], {}, manova)
    theirs = pingouin.multivariate_ttest(values[:, 0], values[:, 1], paired=True)
    assert (row.f, row.p_value) == pytest.approx((theirs["F"].item(), theirs.iloc[0, -1]))


def test_two_within_factors_match_statsmodels():
    theirs = AnovaRM(long_form(SCORES), "y", "person", ["a", "b"]).fit().anova_table
    ours = [[r.f, r.df, r.df_error, r.p_uncorrected] for r in mixed_anova(SCORES, ["a", "b"], {})]
    np.testing.assert_allclose(ours, theirs.to_numpy(), rtol=1e-6)


def test_a_mixed_design_matches_pingouin():
    values = SCORES[:, 0]
    theirs = pingouin.mixed_anova(
        long_form(values, gender=GROUPS["gender"]), "y", "a", "person", "gender"
    )
    ours = mixed_anova(values, ["a"], {"gender": GROUPS["gender"]})
    np.testing.assert_allclose([row.f for row in ours], theirs["F"])
    np.testing.assert_allclose([row.partial_eta_squared for row in ours], theirs["np2"])


@pytest.mark.parametrize("values", [SCORES[:, 0], SCORES[:, :, 0]])
def test_epsilons_match_pingouin_and_choose_the_correction(values):
    (row,) = mixed_anova(values, ["a"], {})
    wide = pd.DataFrame(values)
    assert row.epsilon_gg == pytest.approx(pingouin.epsilon(wide, correction="gg"))
    assert row.epsilon_hf == pytest.approx(pingouin.epsilon(wide, correction="hf"))
    assert row.p_gg == pytest.approx(
        pingouin.rm_anova(wide, correction=True).filter(like="GG").iat[0, 0]
    )
    assert row.p_value == (row.p_hf if row.epsilon_gg >= 0.75 else row.p_gg)


@pytest.mark.parametrize(
    ("values", "between", "cause"),
    [
        (SCORES[:2, 0], {}, "takes 3 participants"),
        (SCORES[:, 0], {"sex": ["F"] * 16}, "sex has fewer than two levels"),
        (SCORES[:, 0], {"x": GROUPS["gender"], "y": GROUPS["gender"]}, "has no participant"),
        (SCORES[:4, 0], {"sex": list("FFMM"), "age": np.arange(4.0)}, "takes 5 participants"),
        (SCORES[:6, 0], {"sex": list("FM") * 3, "x": np.arange(6.0) % 2}, "x does not vary, or"),
        (np.ones((8, 3)), {}, "do not vary"),
    ],
)
def test_designs_that_cannot_be_tested_are_refused(values, between, cause):
    with pytest.raises(DesignError, match=cause):
        mixed_anova(values, ["a"], between)


def test_a_covariate_matches_statsmodels_between_and_within_participants():
    rng, values = np.random.default_rng(0), SCORES[:, :2, 0]
    age = rng.normal(50, 10, len(values)) + 2 * values[:, 0]
    between = {"treatment": GROUPS["treatment"], "age": age}
    rows = {row.effect: row for row in mixed_anova(values, ["session"], between)}
    robust = box_tests(values, ["session"], between)
    for ending, y in (("", values.mean(axis=1)), (" × session", np.diff(values)[:, 0])):
        data = pd.DataFrame({"y": y, "treatment": GROUPS["treatment"], "age": age - age.mean()})
        model = ols("y ~ C(treatment, Sum) + age", data)
        theirs = anova_lm(model.fit(), typ=3).iloc[0 if ending else 1 : -1]
        names = ["session"] * bool(ending) + [f"treatment{ending}", f"age{ending}"]
        ours = [(rows[name].f, rows[name].p_value) for name in names]
        np.testing.assert_allclose(ours, theirs[["F", "PR(>F)"]])
        hc3 = model.fit(cov_type="HC3", use_t=True).pvalues["age"]
        assert robust[f"age{ending}"].p_value == pytest.approx(hc3)


def test_noise_that_grows_along_a_covariate_is_no_effect_of_it():
    rng, n = np.random.default_rng(0), 20
    age = np.exp(np.linspace(0, 3, n))
    studies = rng.normal(size=(150, n)) * age
    plain = np.mean([mixed_anova(x, [], {"age": age})[0].p_value <= 0.05 for x in studies])
    robust = np.mean([box_tests(x, [], {"age": age})["age"].p_value <= 0.05 for x in studies])
    assert plain > 0.2 > 0.1 > robust


def test_friedman_matches_pingouin_and_wilcoxon_the_exact_count():
    values = SCORES[:, :, 0]
    theirs = pingouin.friedman(pd.DataFrame(values))
    assert friedman_with_wilcoxon(values).chi_squared == pytest.approx(theirs["Q"].item())
    always_larger = np.arange(1, 9)[:, None] * np.array([1.0, 2.0, 2.0])
    pairs = friedman_with_wilcoxon(always_larger).pairs
    assert pairs == pytest.approx({(0, 1): 3 * 2 / 2**8, (0, 2): 3 * 2 / 2**8, (1, 2): 1})
    assert friedman_with_wilcoxon(np.ones((5, 6))).p_value == 1


def test_quade_matches_r():
    sales = [
        [5, 4, 7, 10, 12],
        [1, 3, 1, 0, 2],
        [16, 12, 22, 22, 35],
        [5, 4, 3, 5, 4],
        [10, 9, 7, 13, 10],
        [19, 18, 28, 25, 20],
        [10, 7, 6, 8, 7],
    ]
    test = quade_test(np.array(sales)[..., None], 9)
    assert (test.f.item(), test.p_value.item()) == pytest.approx((2.4266, 0.07566), abs=5e-5)
    assert test.df == (4, 24)
    assert test.scores.ravel().tolist() == [-9.5, -38, -1.5, 23, 26]


def test_the_correction_matches_all_permutations_counted_out():
    values = np.random.default_rng(0).normal(size=(3, 3, 4)) + np.arange(3)[:, None]
    test = quade_test(values)
    largest = [
        quade_test(values[np.arange(3)[:, None], np.array(orders)], 1).f.max()
        for orders in product(permutations(range(3)), repeat=3)
    ]
    exact = [np.mean(np.array(largest) >= f - 1e-9) for f in test.f]
    np.testing.assert_allclose(test.p_corrected, exact, atol=0.03)


def test_many_windows_of_noise_rarely_survive_the_correction():
    rng = np.random.default_rng(0)
    tests = [quade_test(rng.normal(size=(8, 3, 100)), 99) for _ in range(100)]
    assert np.mean([test.p_value.min() <= 0.05 for test in tests]) > 0.9
    assert np.mean([test.p_corrected.min() <= 0.05 for test in tests]) <= 0.1


def test_windows_average_what_lies_within_them():
    hz = np.arange(20.0, 101)
    weights = window_means(hz, np.array([27.0, 30.0]), 15)
    assert np.count_nonzero(weights, axis=1).tolist() == [15, 15]
    np.testing.assert_allclose(weights @ hz, [27, 30])


def test_icc_is_shrout_and_fleiss_case_2():
    ratings = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]
    icc, interval = intraclass_correlation(np.array(ratings, float))
    assert (icc, *interval) == pytest.approx((0.29, 0.02, 0.76), abs=0.005)
