"""The response in one condition's blocks, and the comparison of two conditions.

Segments of one block share resting rhythms, steady lines and the participant's state, so the
units of every test are whole blocks, wherever there are enough of them.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from rtgamma.analysis.stats.hotelling import confidence_radius
from rtgamma.protocols.entrain.settings import SEGMENT_S

FEWEST_BLOCKS = 6  # in fewer, a steady line too often meets every block in one phase
FEWEST_ROUNDS = 4  # to compare: the spread of fewer differences is hardly known
# The unit in place of too few blocks, as long as the data allow. A resting rhythm's phase is gone.
STRETCH_S = (2.0, 5.0)
POINT_S, FEWEST_IN_POINT = 10.0, 4  # of the curves over time; in seconds and in segments
AS_GOOD_SHARE = 0.9  # as for the range of rates that a screening calls near the best
# A line is there without the sound if the quiet before blocks has it, at this p and power.
_LINE_P, _LINE_SHARE = 0.05, 0.5

Outcome = Literal["larger", "smaller", "no_smaller", "cannot_tell"]


class Measured(NamedTuple):
    """One kept segment."""

    time_s: float  # since the run's first
    round: int
    into_block_s: float
    uv: complex  # at the rate, with its phase against the segment's onset
    weight: float  # the inverse of the noise power beside the rate


@dataclass(frozen=True)
class Locking:
    """A condition's response. NaN where too little is known."""

    n_segments: int = 0
    n_blocks: int = 0
    amplitude_uv: float = np.nan  # less what noise adds
    error_uv: float = np.nan  # its standard error
    at_most_uv: float = np.nan  # with 95% confidence
    p_value: float = np.nan
    itc: float = np.nan
    is_line: bool = False  # too few blocks to tell from what was there before the sound
    rounds: dict[int, tuple[float, float]] = field(default_factory=dict)  # amplitude and weight
    minutes: np.ndarray = field(default_factory=lambda: np.empty(0))
    uv_over_time: np.ndarray = field(default_factory=lambda: np.empty(0))
    itc_over_time: np.ndarray = field(default_factory=lambda: np.empty(0))


def locking(segments: list[Measured], quiet_uv: list[complex], block_s: float) -> Locking:
    """`quiet_uv` is the same measure in the second before each block."""
    if len(segments) < 2:
        return Locking(len(segments), len(segments))
    time_s, rounds, into_s, uv, weights = map(np.array, zip(*segments, strict=True))
    phases = uv / np.maximum(np.abs(uv), 1e-30)

    def parts(length_s: float) -> np.ndarray:
        """Each segment's part, when blocks are cut into equal ones of about this length."""
        n = max(1, round(block_s / length_s))
        within = np.minimum(into_s * n // block_s, n - 1)
        return np.unique(rounds * n + within, return_inverse=True)[1]

    block_uv, block_weights = _means(uv, weights, parts(block_s))
    has_blocks = block_uv.size >= FEWEST_BLOCKS
    stretch_s = float(np.clip(uv.size * SEGMENT_S / FEWEST_BLOCKS, *STRETCH_S))
    units = (block_uv, block_weights) if has_blocks else _means(uv, weights, parts(stretch_s))
    mean, variance = _mean_and_variance(*units)
    # Victor and Mast's circular T², whose F(2, 2 df) has this closed form.
    df = max(units[0].size - 1, 1)
    p_value = (1 + abs(mean) ** 2 / variance / df) ** -df
    amplitude = np.sqrt(np.maximum(abs(mean) ** 2 - variance / 2, 0))
    in_phase = (block_uv * np.exp(-1j * np.angle(mean))).real - (abs(mean) - amplitude)

    points, ones = parts(POINT_S), np.ones(uv.size)
    point_s, n_in_point = _means(time_s, ones, points)
    shown = n_in_point >= FEWEST_IN_POINT
    return Locking(
        n_segments=uv.size,
        n_blocks=block_uv.size,
        amplitude_uv=amplitude,
        error_uv=np.sqrt(variance / 2),
        at_most_uv=abs(mean) + float(confidence_radius(variance, df)),
        p_value=p_value,
        itc=abs(phases.mean()),
        is_line=not has_blocks and _is_in_quiet(quiet_uv, uv, mean),
        rounds=dict(zip(np.unique(rounds), zip(in_phase, block_weights, strict=True), strict=True)),
        minutes=point_s[shown] / 60,
        uv_over_time=np.abs(_means(uv, weights, points)[0][shown]),
        itc_over_time=np.abs(_means(phases, ones, points)[0][shown]),
    )


def _means(values: np.ndarray, weights: np.ndarray, parts: np.ndarray) -> tuple[np.ndarray, ...]:
    """The weighted mean of each part, and its total weight."""
    sums, totals = np.zeros(parts.max() + 1, values.dtype), np.bincount(parts, weights)
    np.add.at(sums, parts, weights * values)
    return sums / totals, totals


def _mean_and_variance(values: np.ndarray, weights: np.ndarray) -> tuple[complex, float]:
    """The weighted mean, and its variance from the values' own scatter."""
    mean = np.average(values, weights=weights)
    scatter = np.average(np.abs(values - mean) ** 2, weights=weights)
    return mean, max(scatter, 1e-30) / (values.size - 1) if values.size > 1 else np.nan


def _is_in_quiet(quiet_uv: list[complex], uv: np.ndarray, mean: complex) -> bool:
    if not quiet_uv:
        return False
    # From one segment to the next, a steady line cancels as a response does.
    noise = np.mean(np.abs(np.diff(uv)) ** 2) / 2 + 1e-30
    power = np.mean(np.abs(quiet_uv) ** 2)
    stands_out = special.gammaincc(len(quiet_uv), len(quiet_uv) * power / noise) < _LINE_P
    return bool(stands_out and power - noise > _LINE_SHARE * abs(mean) ** 2)


@dataclass(frozen=True)
class Difference:
    """The target's amplitude less another condition's, with both corrected for the tests."""

    uv: float = np.nan
    ci_uv: tuple[float, float] = (np.nan, np.nan)
    p_value: float = np.nan
    outcome: Outcome = "cannot_tell"


def difference(
    target: Locking, other: Locking, responds: tuple[bool, bool], alpha: float, n_tests: int
) -> Difference:
    """A paired t test over the rounds. Only a condition that `responds` can win: noise cannot."""
    rounds = sorted(target.rounds.keys() & other.rounds.keys())
    if len(rounds) < FEWEST_ROUNDS:
        return Difference()
    (a, a_weights), (b, b_weights) = (
        np.array([each.rounds[number] for number in rounds]).T for each in (target, other)
    )
    mean, variance = _mean_and_variance(a - b, 1 / (1 / a_weights + 1 / b_weights))
    uv, error, df = mean.real, np.sqrt(variance), len(rounds) - 1
    reach = error * special.stdtrit(df, 1 - alpha / n_tests / 2)
    outcome: Outcome = "cannot_tell"
    if uv - reach > 0 and responds[0]:
        outcome = "larger"
    elif uv + reach < 0 and responds[1]:
        outcome = "smaller"
    elif uv - reach > (AS_GOOD_SHARE - 1) * other.amplitude_uv and responds[0]:
        outcome = "no_smaller"
    p_value = np.minimum(2 * n_tests * special.stdtr(df, -abs(uv) / error), 1)
    return Difference(uv, (uv - reach, uv + reach), p_value, outcome)
