"""Mixed ANOVA and MANOVA with any number of between and within factors, on type III sums.

pingouin and statsmodels stop short of the oddball paper's 2 × 2 × 3 design, so each within
effect is tested as a linear model of its orthonormal contrasts (O'Brien & Kaiser 1985). A covariate
is centred, so that the other effects are those at its mean, and has one slope in all groups.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations
from types import ModuleType

import numpy as np
from scipy import linalg, stats

HUYNH_FELDT_FROM = 0.75  # below this epsilon, Huynh–Feldt is too liberal

# By name, each participant's level of a factor, or an array of floats for a covariate.
Between = Mapping[str, Sequence[str] | np.ndarray]


class DesignError(ValueError):
    """The data cannot support this test. The message completes "It was not run: …"."""


@dataclass(frozen=True)
class AnovaRow:
    effect: str
    f: float
    df: int
    df_error: int
    partial_eta_squared: float
    epsilon_gg: float
    epsilon_hf: float
    p_uncorrected: float
    p_gg: float
    p_hf: float
    p_value: float  # Huynh–Feldt, or Greenhouse–Geisser where sphericity is far off


@dataclass(frozen=True)
class ManovaRow:
    effect: str
    wilks_lambda: float
    f: float
    df: float
    df_error: float
    p_value: float


def mixed_anova(values: np.ndarray, within: Sequence[str], between: Between) -> list[AnovaRow]:
    """`values` is (n_participants, *levels), with one axis for each of `within`."""
    design, terms = _design(between, len(values))
    df_error = len(design) - design.shape[1]
    inverse = np.linalg.inv(design.T @ design)
    rows = []
    for within_names, contrasts in _within_effects(within, values.shape[1:]):
        scores = values.reshape(len(values), -1) @ contrasts
        weights = inverse @ design.T @ scores
        residuals = scores - design @ weights
        error = residuals.T @ residuals
        if np.trace(error) <= 1e-20 * np.sum(values**2):
            raise DesignError("the participants' values do not vary")
        d = contrasts.shape[1]
        gg = float(np.trace(error) ** 2 / (d * np.sum(error**2)))
        # With Lecoutre's (1991) correction for more than one group.
        room = d * (df_error - d * gg)
        hf = float(np.clip(((df_error + 1) * d * gg - 2) / room, gg, 1)) if room > 1e-9 else gg
        for between_names, columns in terms:
            if not between_names and not within_names:
                continue
            part = weights[columns]
            explained = np.sum(part * np.linalg.solve(inverse[columns, columns], part))
            dfs = len(part) * d, df_error * d
            f = float(explained / dfs[0] / (np.trace(error) / dfs[1]))
            p, p_gg, p_hf = (float(stats.f.sf(f, dfs[0] * e, dfs[1] * e)) for e in (1, gg, hf))
            eta = float(explained / (explained + np.trace(error)))
            name = " × ".join(between_names + within_names)
            corrected = p_hf if gg >= HUYNH_FELDT_FROM else p_gg
            rows.append(AnovaRow(name, f, *dfs, eta, gg, hf, p, p_gg, p_hf, corrected))
    return rows


@dataclass(frozen=True)
class BoxTest:
    p_value: float
    estimate: np.ndarray  # the effect's weights in the linear model


def box_tests(values: np.ndarray, within: Sequence[str], between: Between) -> dict[str, BoxTest]:
    """Test the effects of `mixed_anova`, by name, letting each group have its own variance.

    This is the ANOVA-type statistic (Brunner, Dette & Munk 1997). For two groups it is Welch's
    test, and for one Greenhouse and Geisser's. Along a covariate the variance may change freely
    (HC3; MacKinnon & White 1985). A group of one has no variance to go by, which makes every p 1.
    """
    design, terms = _design(between, len(values))
    covariates, solver = covariates_in(between), np.linalg.pinv(design)
    free = (1 - np.sum(design * solver.T, axis=1)).clip(1e-12)  # each row's share of the error df
    n_factorial = design.shape[1] - len(covariates)
    cell_of = np.unique(design[:, :n_factorial], axis=0, return_inverse=True)[1].ravel()
    in_cell = np.equal.outer(np.unique(cell_of), cell_of)
    df_cells, is_testable = in_cell @ free, not has_group_of_one(between)
    shares = in_cell / df_cells[:, None]  # of each row, in the covariance within each cell
    tests = {}
    for within_names, contrasts in _within_effects(within, values.shape[1:]):
        scores = values.reshape(len(values), -1) @ contrasts
        weights = solver @ scores
        residuals = scores - design @ weights
        products = residuals @ residuals.T
        traces, crossed = shares @ np.diag(products), shares @ products**2 @ shares.T
        for between_names, columns in terms:
            if not between_names and not within_names:
                continue
            form = solver[columns].T @ solver[columns]  # the tested sum of squares, of the scores
            if set(between_names) & set(covariates):
                own = np.diag(form) / free**2
                error, spread = own @ np.diag(products), own @ products**2 @ own
                noise = spread / free.sum()
            else:
                own = in_cell @ np.diag(form)
                error, spread = own @ traces, np.sum(in_cell @ form**2 @ in_cell.T * crossed)
                noise = np.sum(own**2 * np.diag(crossed) / df_cells)
            p_value, estimate = 1.0, weights[columns].ravel()
            if is_testable and error > 1e-20 * np.trace(form) * np.sum(values**2):
                dfs = error**2 / spread, error**2 / noise
                p_value = float(stats.f.sf(estimate @ estimate / error, *dfs))
            tests[" × ".join(between_names + within_names)] = BoxTest(p_value, estimate)
    return tests


def has_group_of_one(between: Between) -> bool:
    factors = [levels for name, levels in between.items() if name not in covariates_in(between)]
    return 1 in Counter(zip(*factors, strict=True)).values()


def covariates_in(between: Between) -> list[str]:
    return [name for name, each in between.items() if np.asarray(each).dtype.kind == "f"]


def mixed_manova(
    values: np.ndarray, within: Sequence[str], between: Between, manova: ModuleType
) -> list[ManovaRow]:
    """`values` is (n_participants, *levels, n_measures); a participant counts once.

    `manova` is statsmodels.multivariate.manova, which only an extra installs.
    """
    design, terms = _design(between, len(values))
    rows = []
    for within_names, contrasts in _within_effects(within, values.shape[1:-1]):
        tested = [(names, columns) for names, columns in terms if names or within_names]
        if not tested or contrasts.shape[1] * values.shape[-1] == 1:  # the latter is an ANOVA
            continue
        scores = values.reshape(len(values), -1) @ np.kron(contrasts, np.eye(values.shape[-1]))
        if np.linalg.matrix_rank(np.hstack([design, scores])) < design.shape[1] + scores.shape[1]:
            raise DesignError("there are too few participants for so many measures")
        hypotheses = [
            (" × ".join(names + within_names), np.eye(design.shape[1])[columns])
            for names, columns in tested
        ]
        with np.errstate(all="ignore"):  # of the other three statistics, in small samples
            results = manova.MANOVA(scores, design).mv_test(hypotheses).results
        for name, _ in hypotheses:
            wilks = results[name]["stat"].loc["Wilks' lambda"]
            keys = ("Value", "F Value", "Num DF", "Den DF", "Pr > F")
            rows.append(ManovaRow(name, *(float(wilks[key]) for key in keys)))
    return rows


def _subsets(n: int) -> Iterator[tuple[int, ...]]:
    for size in range(n + 1):
        yield from combinations(range(n), size)


def _within_effects(
    names: Sequence[str], levels: Sequence[int]
) -> Iterator[tuple[list[str], np.ndarray]]:
    """Each effect's factors and its (n_cells, df) contrasts, beginning with the cells' mean."""
    for chosen in _subsets(len(names)):
        if all(levels[axis] > 1 for axis in chosen):
            parts = [
                linalg.helmert(n).T if axis in chosen else np.full((n, 1), n**-0.5)
                for axis, n in enumerate(levels)
            ]
            yield [names[axis] for axis in chosen], reduce(np.kron, parts, np.ones((1, 1)))


def _design(between: Between, n: int) -> tuple[np.ndarray, list[tuple[list[str], slice]]]:
    """The factorial design in sum-to-zero coding, then the covariates; and each term's columns."""
    covariates = covariates_in(between)
    names = [name for name in between if name not in covariates]
    coded = [np.unique(between[name], return_inverse=True) for name in names]
    if single := [name for name, (levels, _) in zip(names, coded, strict=True) if len(levels) < 2]:
        raise DesignError(f"{single[0]} has fewer than two levels")
    n_groups = int(np.prod([len(levels) for levels, _ in coded]))
    if n < (fewest := n_groups + len(covariates) + 2):
        raise DesignError(f"it takes {fewest} participants, and has {n}")
    if names and len(set(zip(*(codes for _, codes in coded), strict=True))) < n_groups:
        raise DesignError(f"some combination of {' and '.join(names)} has no participant")
    blocks, terms, width = [], [], 0
    for chosen in _subsets(len(names)):
        block = np.ones((n, 1))
        for levels, codes in (coded[index] for index in chosen):
            factor = linalg.helmert(len(levels)).T[codes]
            block = (block[:, :, None] * factor[:, None, :]).reshape(n, -1)
        blocks.append(block)
        terms.append(([names[index] for index in chosen], slice(width, width + block.shape[1])))
        width += block.shape[1]
    for column, name in enumerate(covariates, width):
        numbers = np.asarray(between[name])[:, None]
        blocks.append(numbers - numbers.mean())
        terms.append(([name], slice(column, column + 1)))
        if not np.ptp(numbers) or np.linalg.matrix_rank(np.hstack(blocks)) <= column:
            raise DesignError(f"{name} does not vary, or only with the other columns")
    return np.hstack(blocks), terms
