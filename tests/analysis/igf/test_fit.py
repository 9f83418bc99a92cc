from dataclasses import replace

import numpy as np
import pytest

from tests.support.chirps import (
    CLICKS,
    bell,
    chirp_analysis,
    follower,
    igf_of,
    noisy_epochs,
    summary_of,
)


def hum(hz):
    def extra(times, rng):
        return 40 * np.sin(2 * np.pi * ((hz + rng.normal(0, 0.04)) * times + rng.random()))

    return extra


def impulses(signs, size, delay=0.0):
    return lambda times: size * signs @ np.sinc(200 * (times - delay - CLICKS[:, None]))


@pytest.mark.parametrize(("hz", "delay"), [(33.3, 0.03), (44.6, 0.18), (56.5, 0.33)])
def test_finds_a_continuous_igf_at_any_latency(hz, delay):
    summary = summary_of(40, follower(bell(hz), delay=delay))
    igf = summary.values["igf"]
    assert any("too late" in warning for warning in summary.warnings) == (delay > 0.1)
    assert igf["outcome"] == "igf"
    assert igf["hz"] == pytest.approx(hz, abs=0.6)
    assert igf["ci_hz"][0] < hz < igf["ci_hz"][1] < igf["ci_hz"][0] + 4
    assert igf["latency_ms"] == pytest.approx(1000 * delay, abs=15)
    assert igf["peak"] == {"flat": False, "double": False, "edge": False}
    assert not igf["leakage_suspected"]


@pytest.mark.parametrize(("mains", "hz"), [(50, 48), (50, 50), (50, 52), (60, 58)])
def test_an_igf_at_the_mains_survives(mains, hz):
    assert igf_of(40, follower(bell(hz)), extra=hum(mains))["hz"] == pytest.approx(hz, abs=0.8)


@pytest.mark.parametrize("gains", [(1, 0, 0, 1), (1, 0, 0, -1), (0, 0, 1.5, 0)])
def test_channels_may_differ_in_size_and_sign(gains):
    muse = chirp_analysis(("TP9", "AF7", "AF8", "TP10"))
    igf = igf_of(40, follower(bell(39), size=0.25), analysis=muse, gains=gains)
    assert igf["hz"] == pytest.approx(39, abs=1.5)


def test_noisy_trials_and_channels_count_for_less():
    def noisier(times, rng):
        sizes = np.array([[2.5 * (rng.random() < 0.4)], [8]])
        return sizes * rng.normal(size=(2, times.size))

    igf = igf_of(60, follower(bell(43), size=0.25), extra=noisier)
    assert igf["hz"] == pytest.approx(43, abs=2)


def test_a_copied_or_dead_channel_is_no_evidence():
    analysis = chirp_analysis(("F3", "Fz", "F4", "Cz"))
    for epoch in noisy_epochs(analysis, 40):
        analysis.add(replace(epoch, data=epoch.data[[0, 0, 0, 1]] * [[1], [1], [-1], [0]]))
    assert analysis.summary(final=True).values["igf"]["outcome"] == "no_response"


@pytest.mark.parametrize(
    ("gain", "flag"),
    [
        (np.ones_like, "flat"),
        (lambda rate: bell(36, 2.5)(rate) + 0.9 * bell(52, 2.5)(rate), "double"),
        (bell(28), "edge"),
        (bell(62), "edge"),
    ],
)
def test_odd_peaks_are_flagged(gain, flag):
    summary = summary_of(40, follower(gain))
    igf = summary.values["igf"]
    assert [name for name, is_so in igf["peak"].items() if is_so] == [flag]
    assert any(flag in warning for warning in summary.warnings)
    if flag != "edge":
        assert igf["outcome"] == "inconclusive"
        assert igf["ci_hz"][0] < 36 < 52 < igf["ci_hz"][1]


def burst(hz, at, sigma, size):
    return lambda t: (
        size * np.exp(-(((t - at) / sigma) ** 2) / 2) * np.cos(2 * np.pi * hz * (t - at))
    )


@pytest.mark.parametrize(
    "locked",
    [
        pytest.param(burst(0, 0.1, 0.01, 30), id="sharp evoked potential"),
        pytest.param(burst(45, 0.35, 0.025, 3), id="evoked gamma burst"),
        pytest.param(
            lambda t: burst(50, 0.1, 0.02, 2)(t) + burst(50, 1.3, 0.02, 2)(t), id="on, off"
        ),
        pytest.param(lambda t: np.sin(2 * np.pi * 40 * t) * (t > 0.1), id="steady response"),
        pytest.param(lambda t: 30 * np.sin(2 * np.pi * 50.03 * t), id="locked mains"),
        pytest.param(lambda t: 0.2 * np.sin(2 * np.pi * 50 * t), id="faint locked mains"),
        pytest.param(lambda t: np.sin(2 * np.pi * 13 * t) ** 9, id="flicker harmonics"),
    ],
)
def test_other_locked_activity_is_no_response(locked):
    assert igf_of(60, locked)["outcome"] == "no_response"


def test_a_response_is_found_beside_a_larger_onset_burst():
    response, onset = follower(bell(38), size=0.25), burst(50, 0.1, 0.015, 4)
    assert igf_of(60, lambda t: response(t) + onset(t))["hz"] == pytest.approx(38, abs=1.5)


@pytest.mark.parametrize("signs", [np.ones(62), (-1.0) ** np.arange(62)])
def test_leaking_clicks_give_no_igf(signs):
    summary = summary_of(40, impulses(signs, 1.5))
    assert summary.values["igf"]["leakage_suspected"]
    assert summary.values["igf"]["hz"] is None
    assert summary.warnings


def test_p_value_holds_at_every_look_in_noise_that_changes():
    def restless(times, rng):
        tense_during_sound = 1.5 * ((times > 0.3) & (times < 0.7))
        return (rng.lognormal(-1, 1) + tense_during_sound) * rng.normal(size=(2, times.size))

    smallest = []
    for seed in range(12):
        analysis, p_values = chirp_analysis(draws=1), []
        for epoch in noisy_epochs(analysis, 30, extra=restless, seed=seed):
            analysis.add(epoch)
            p_values.append(analysis.summary(final=False).values["igf"]["p_value"])
        smallest.append(min(p_values))
    assert min(smallest) > 0.01
    assert np.median(smallest) > 0.25
