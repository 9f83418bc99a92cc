from dataclasses import replace

import numpy as np
import pytest

from tests.support.chirps import (
    CLICKS,
    bell,
    chirp_analysis,
    click_response,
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


@pytest.mark.parametrize(("hz", "delay"), [(34.3, 0.03), (44.6, 0.18), (56.5, 0.33)])
def test_finds_a_continuous_igf_at_any_latency(hz, delay):
    summary = summary_of(40, click_response(hz, delay=delay))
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


@pytest.mark.parametrize("size", [0.15, 0.4])
def test_the_curve_is_in_microvolts_and_gives_the_rates_that_will_do(size):
    igf = igf_of(60, click_response(42, sigma=6, size=size))
    curve, rates = igf["curve"], igf["curve"]["rates_hz"]
    true = rates * np.exp(-(((rates - 42 + 36 / 42) / 6) ** 2) / 2)
    true *= size / true.max()
    assert (rates[0], rates[-1]) == (30, 60)
    assert curve["uv"].max() == pytest.approx(size, rel=0.1)
    is_held = (curve["low_uv"] <= true) & (true <= curve["high_uv"])
    assert is_held[true > size / 4].mean() > 0.8
    assert igf["range_hz"] == pytest.approx(rates[true >= 0.9 * size][[0, -1]], abs=1.5)
    assert igf["expected_share"] > 0.95 and not igf["broad"]


def no_hump(times):
    return sum(click_response(hz, 6, size=0.25)(times) for hz in range(21, 72, 8))


def two_humps(times):
    return click_response(36, 2.5)(times) + click_response(52, 2.5, size=0.45)(times)


@pytest.mark.parametrize(
    ("response", "flag", "headline"),
    [
        (no_hump, "flat", "broad"),
        (two_humps, "double", "IGF 3"),
        (click_response(27), "edge", "IGF 30 Hz or below"),
        (click_response(63), "edge", "IGF 60 Hz or above"),
    ],
)
def test_an_odd_peak_is_named_and_still_gets_a_best_rate(response, flag, headline):
    summary = summary_of(60, response)
    igf = summary.values["igf"]
    assert [name for name, is_so in igf["peak"].items() if is_so] == [flag]
    assert any(flag in warning for warning in summary.warnings)
    assert igf["outcome"] == "igf" and headline in summary.headline
    assert 30 <= igf["ci_hz"][0] <= igf["hz"] <= igf["ci_hz"][1] <= 60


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


SAME, ALTERNATING = np.ones(62), (-1.0) ** np.arange(62)


@pytest.mark.parametrize("size", [0.4, 1.5, 10])
@pytest.mark.parametrize(("signs", "delay"), [(SAME, 0), (SAME, 0.002), (ALTERNATING, 0.12)])
def test_leaking_clicks_give_no_igf(signs, delay, size):
    summary = summary_of(40, impulses(signs, size, delay))
    assert summary.values["igf"]["leakage_suspected"]
    assert summary.values["igf"]["hz"] is None
    assert summary.warnings


def test_strong_leakage_is_flagged_on_a_rig_of_unknown_latency():
    igf = igf_of(60, impulses(SAME, 3, 0.12))
    assert igf["leakage_suspected"] and igf["hz"] is None


@pytest.mark.parametrize("signs", [SAME, ALTERNATING])
def test_a_response_is_found_beside_leakage(signs):
    response, leakage = click_response(38, size=0.3), impulses(signs, 1.5)
    igf = igf_of(60, lambda times: response(times) + leakage(times))
    assert igf["leakage_suspected"]
    assert igf["hz"] == pytest.approx(38, abs=1.5)


@pytest.mark.parametrize(("size", "delay"), [(0.3, 0.006), (1.0, 0.013)])
def test_wave_v_and_the_muscle_spike_are_no_leakage(size, delay):
    response, spike = click_response(38, sigma=8, delay=0.035), impulses(SAME, size, delay)
    igf = igf_of(60, lambda times: response(times) + spike(times))
    assert igf["detected"] and not igf["leakage_suspected"]


def test_noise_while_a_rate_plays_does_not_make_that_rate_seem_weak():
    def tense(times, rng):
        return 3 * (abs(times - 0.45) < 0.15) * rng.normal(size=(2, times.size))

    igf = igf_of(80, click_response(41, sigma=7), extra=tense)
    assert igf["hz"] == pytest.approx(41, abs=2)
    assert igf["curve"]["uv"].max() == pytest.approx(0.5, rel=0.15)


def test_a_response_is_found_under_an_average_reference():
    analysis = chirp_analysis(("Fz", "Cz", "Pz"))
    for epoch in noisy_epochs(analysis, 40, click_response(44), gains=(1, 0.5, -0.5)):
        analysis.add(replace(epoch, data=epoch.data - epoch.data.mean(axis=0)))
    assert analysis.summary(final=True).values["igf"]["hz"] == pytest.approx(44, abs=1.5)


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
