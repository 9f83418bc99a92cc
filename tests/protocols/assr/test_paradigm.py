import numpy as np
import pytest
from scipy import signal, stats

import rtgamma
from devices.source import Channel, SourceInfo
from rtgamma.core.errors import InputError
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import Context
from rtgamma.protocols.catalog import load_protocol


def analysis_of(n_channels=2, sfreq=250.0, hz=40.0, **context):
    labels = ["Cz", *(f"E{n}" for n in range(1, n_channels))]
    info = SourceInfo("test", sfreq, tuple(map(Channel, labels)), "dry")
    protocol = load_protocol("assr", changes={"rates_hz": [hz]})
    return protocol.paradigm.analysis(protocol.settings, Context(info, **context))


def summary_of(
    n_trials,
    amplitude,
    jitter_s=0.0,
    n_channels=2,
    hz=40.0,
    mains_hz=50,
    gap_s=0.85,
    steady=False,
    **context,
):
    """Red noise whose level changes from trial to trial, with a response on the first channel."""
    analysis, rng = analysis_of(n_channels, hz=hz, **context), np.random.default_rng(1)
    times = analysis.spec.times(250)
    is_on = steady | (times > 0) | (times < -gap_s)
    for trial in range(n_trials):
        data = signal.lfilter([1], [1, -0.9], rng.normal(0, 3, (n_channels, times.size)))
        data *= rng.uniform(0.6, 1.8)
        data += 30 * np.sin(2 * np.pi * mains_hz * times + rng.uniform(0, 7))
        data[0] += is_on * amplitude * np.sin(2 * np.pi * hz * (times - rng.normal(0, jitter_s)))
        analysis.add(Epoch(f"{hz:g}", trial * (3 + gap_s), data, np.ones(n_channels, bool)))
    return analysis.summary(final=True)


def test_a_planted_response_shows_in_power_and_phase_on_its_channel_alone():
    summary = summary_of(30, 0.8)
    there, elsewhere = summary.values["conditions"]["40"]["channels"].values()
    assert there["snr_db"] > 5 and there["snr_p"] < 1e-10 and there["itc_p"] < 1e-8
    assert abs(elsewhere["snr_db"]) < 2 and not elsewhere["detected"]
    assert (summary.headline, list(summary.warnings)) == ("Response at 40 Hz", [])
    assert len(there["erp_uv"]) == len(summary.values["times_s"])


def test_p_values_are_uniform_on_noise():
    summary = summary_of(20, 0.0, n_channels=400)
    channels = summary.values["conditions"]["40"]["channels"].values()
    for key in ("snr_p", "itc_p"):
        assert stats.kstest([channel[key] for channel in channels], "uniform").pvalue > 0.001
    assert summary.headline == "No response"


def test_clear_power_without_phase_points_to_timing():
    (warning,) = summary_of(30, 1.2, jitter_s=0.02).warnings
    assert "timing" in warning


@pytest.mark.parametrize("jitter_s", [0.0, 0.1])
def test_a_line_that_is_there_between_the_stimuli_is_no_response(jitter_s):
    summary = summary_of(30, 1.2, jitter_s, steady=True)
    assert (summary.headline, list(summary.warnings)) == ("Inconclusive", [])
    assert "resting rhythm" in summary.caveats[0]


def test_without_time_between_the_stimuli_only_phase_locking_counts():
    power_alone, locked = (summary_of(30, 1.2, jitter_s, gap_s=0.1) for jitter_s in (0.1, 0.0))
    assert (power_alone.headline, locked.headline) == ("Inconclusive", "Response at 40 Hz")
    for summary in power_alone, locked:
        assert "too little time without a stimulus" in summary.caveats[0]


def test_three_trials_deny_nothing():
    summary = summary_of(3, 0.0)
    assert summary.headline == "Inconclusive" and "only 3 of the 20" in summary.caveats[0]


@pytest.mark.parametrize(
    ("name", "events"), [("assr", {1: 45, 2: 40.018}), ("ssvep", {1: 30, 2: 20})]
)
def test_real_responses_rise_over_the_time_without_them(shared_data, name, events):
    result = rtgamma.analyze(shared_data / name / "run1.csv", "assr", events=events)
    assert result["headline"] == "Response at {} and {} Hz".format(*events.values())


def test_mains_is_never_reported_as_a_response():
    summary = summary_of(20, 0.0, hz=50.2)
    assert summary.headline == "Inconclusive"
    assert "mains" in summary.warnings[0]


def test_a_response_at_the_other_countries_mains_frequency_is_found():
    assert summary_of(20, 1.0, hz=60.0, mains_hz=50).headline == "Response at 60 Hz"


def test_a_device_too_slow_is_refused_with_the_reason():
    with pytest.raises(InputError, match=r"125 Hz, too slow for a 60 Hz"):
        analysis_of(sfreq=125.0, hz=60.0)


def test_a_condition_must_be_a_rate():
    with pytest.raises(InputError, match="1=40"):
        analysis_of(conditions=("loud",))


def test_the_schedule_is_seeded_balanced_and_not_locked_to_mains():
    protocol = load_protocol("assr", changes={"rates_hz": [40, 45], "trials": 400})
    trials = protocol.steps(1)[1:]
    assert protocol.steps(1) == protocol.steps(1) != protocol.steps(2)
    assert sum(trial.name == "45" for trial in trials) == 200
    onsets = np.cumsum([trial.stimulus.duration_s + trial.gap_s for trial in trials])
    for mains_hz in (50, 60):
        assert abs(np.exp(2j * np.pi * mains_hz * onsets).mean()) < 0.15
