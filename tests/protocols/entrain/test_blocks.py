"""The tests on blocks, against made-up amplitudes with each nuisance that real ones have."""

import numpy as np
import pytest

from rtgamma.protocols.entrain.blocks import Measured, difference, locking

N_RUNS, N_ROUNDS, N_IN_BLOCK = 250, 12, 10


def noise(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def locking_of(uv, quiet=()):
    segments = [
        Measured(20.0 * block + at, block, float(at), value, 1.0)
        for (block, at), value in np.ndenumerate(uv)
    ]
    return locking(segments, list(quiet), uv.shape[1])


def random_phases(rng, n):
    return np.exp(2j * np.pi * rng.random((n, 1)))


@pytest.mark.parametrize("line_uv", [0, 5])
def test_noise_and_a_steady_line_at_the_rate_are_no_response(line_uv):
    rng = np.random.default_rng(1)
    runs = (
        noise(rng, N_ROUNDS, N_IN_BLOCK) + line_uv * random_phases(rng, N_ROUNDS)
        for _ in range(N_RUNS)
    )
    assert 0.01 < np.mean([locking_of(uv).p_value < 0.05 for uv in runs]) < 0.09


def test_one_long_block_tells_a_response_from_a_line_by_the_quiet_before():
    rng = np.random.default_rng(2)
    uv = 3 + noise(rng, 1, 60)
    response, line = locking_of(uv, noise(rng, 1)), locking_of(uv, 3 + noise(rng, 1))
    assert response.p_value < 1e-6 and not response.is_line and line.is_line
    assert response.minutes == pytest.approx((np.arange(6) * 10 + 4.5) / 60)


def test_a_strong_response_shows_within_its_first_block():
    assert locking_of(3 + noise(np.random.default_rng(2), 1, 10)).p_value < 0.001


@pytest.mark.parametrize("n_rounds", [6, 24])
def test_the_amplitude_does_not_depend_on_the_number_of_blocks(n_rounds):
    rng = np.random.default_rng(3)
    runs = [locking_of(0.3j + noise(rng, n_rounds, N_IN_BLOCK)) for _ in range(N_RUNS)]
    assert np.mean([run.amplitude_uv for run in runs]) == pytest.approx(0.3, abs=0.015)


@pytest.mark.parametrize(
    ("other_uv", "other_noise", "least", "most"),
    [(1, 1, 0, 0.08), (1, 6, 0, 0.08), (0.5, 1, 0.8, 1)],
    ids=["equal", "equal, with a resting rhythm at one rate", "half"],
)
def test_rates_differ_only_if_they_do_however_the_response_fades(
    other_uv, other_noise, least, most
):
    rng, outcomes = np.random.default_rng(4), []
    fading = np.linspace(1.5, 0.3, 2 * N_ROUNDS).reshape(N_ROUNDS, 2)
    for _ in range(N_RUNS):
        sizes = rng.permuted(fading, axis=1)
        pair = [
            locking_of(uv * sizes[:, [side]] + scale * noise(rng, N_ROUNDS, N_IN_BLOCK))
            for side, (uv, scale) in enumerate([(1, 1), (1j * other_uv, other_noise)])
        ]
        responds = tuple(each.p_value < 0.01 for each in pair)
        outcomes.append(difference(*pair, responds, 0.04, 1).outcome)
    assert least <= np.isin(outcomes, ["larger", "smaller"]).mean() <= most


def test_a_clear_tie_is_no_smaller_and_three_rounds_tell_nothing():
    rng = np.random.default_rng(5)
    a, b = (5 + noise(rng, N_ROUNDS, N_IN_BLOCK) / 2 for _ in range(2))
    assert difference(locking_of(a), locking_of(b), (True, True), 0.04, 2).outcome == "no_smaller"
    few = difference(locking_of(2 * a[:3]), locking_of(b[:3]), (True, True), 0.04, 2)
    assert few.outcome == "cannot_tell"
