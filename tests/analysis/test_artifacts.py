import numpy as np
import pytest

from rtgamma.analysis.artifacts import ArtifactScreen

ALL_GOOD = np.ones(4, bool)


def quiet(seed):
    return np.random.default_rng(seed).normal(0, 5, (4, 500))


@pytest.fixture
def screen():
    screen = ArtifactScreen(250, "gel")
    assert [screen.check(quiet(seed), ALL_GOOD)[0] for seed in range(10)] == [None] * 10
    return screen


@pytest.mark.parametrize(
    ("reason", "spoil"),
    [
        ("blink or movement", lambda data: data + 300 * np.pad(np.hanning(80), 210)),
        ("muscle", lambda data: 5 * data),
        ("flat", lambda data: 0 * data + 17),
    ],
)
def test_it_names_the_reason(screen, reason, spoil):
    assert screen.check(spoil(quiet(99)), ALL_GOOD)[0] == reason


def test_one_wild_channel_does_not_cost_the_trial(screen):
    data = quiet(99)
    data[2] *= 100
    reason, usable = screen.check(data, ALL_GOOD)
    assert (reason, usable.tolist()) == (None, [True, True, False, True])


def test_a_papers_limit_never_adapts():
    fixed, adaptive = ArtifactScreen(250, "gel", limit_uv=150), ArtifactScreen(250, "gel")
    verdicts = [
        [screen.check(14 * quiet(seed), ALL_GOOD)[0] for seed in range(8)][-1]
        for screen in (fixed, adaptive)
    ]
    assert verdicts == ["large amplitude", None]
