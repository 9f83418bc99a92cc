from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from scipy import stats

import rtgamma
from rtgamma.analysis.spectral.following import RunningFollowing
from rtgamma.core.errors import InputError
from rtgamma.core.timing import StimulusTiming
from rtgamma.pipeline.simulate import simulate
from rtgamma.protocols.catalog import load_protocol
from scripts.background_eeg import cap_backgrounds
from scripts.planted_responses import onset_wave
from stimuli.schedule import Trial
from tests.support.cli import rtgamma_here
from tests.support.rhythms import analysis_of, exported, fed, mne_morlet, real_response

CLINICAL = load_protocol("assr", preset="clinical")
THREE_RATES = load_protocol("assr", preset="three-rates")


def steady(hz, uv=1.0, delay_s=0.0):
    return lambda t: uv * np.cos(2 * np.pi * hz * (t - delay_s)) * ((t > 0.02) & (t < 0.53))


def burst(hz, at_s):
    return lambda t: 3 * np.cos(2 * np.pi * hz * t) * np.exp(-(((t - at_s) / 0.025) ** 2) / 2)


def summary_of(n_trials, response=np.zeros_like, hz=40, noise_uv=2.0, **options):
    analysis = analysis_of(CLINICAL.changed(rates_hz=[hz]), **options)
    fed(analysis, f"{hz:g}", n_trials, response, noise_uv=noise_uv)
    return analysis.summary(final=True)


def channels_of(summary, name="40"):
    return summary.values["conditions"][name]["channels"]


@pytest.mark.parametrize(("hz", "n_cycles"), [(20, 7), (30, 10.5), (40, 14)])
def test_the_measures_and_the_map_are_those_of_mne(hz, n_cycles):
    analysis = analysis_of(CLINICAL.changed(rates_hz=[hz]))
    trials, times = fed(analysis, str(hz), 30, steady(hz)), analysis.spec.times(250)[::2]
    summary = analysis.summary(final=True)
    window, baseline = (times > 0.099) & (times < 0.401), (times > -0.201) & (times < -0.099)

    def db(power):
        return 10 * np.log10(power / power[:, baseline].mean(axis=1, keepdims=True))

    itc, total = (mne_morlet(trials, [hz], n_cycles, kind)[:, 0] for kind in ("itc", "avg_power"))
    evoked = mne_morlet(trials.mean(axis=0)[None], [hz], n_cycles, "avg_power")[:, 0]
    expected = {"itc": itc, "total_power_db": db(total), "evoked_power_db": db(evoked)}
    for key, course in expected.items():
        found = [channel[key] for channel in channels_of(summary, str(hz)).values()]
        assert found == pytest.approx(course[:, window].mean(axis=1), abs=1e-3)
    first = summary.panels[0]
    assert first.title == f"Phase locking at FCz, {hz} Hz sound"
    assert first.values[first.y == hz][0] == pytest.approx(
        itc[0, abs(times - 0.25) < 0.501], abs=1e-3
    )


@pytest.mark.parametrize("delay_ms", [4, 18, 31])
def test_the_phase_delay_is_the_planted_one_less_whole_cycles(delay_ms):
    summary = summary_of(40, steady(40, 2, delay_ms / 1000))
    there, elsewhere = channels_of(summary).values()
    assert there["phase_delay_ms"] == pytest.approx(delay_ms % 25, abs=0.5)
    assert (elsewhere["detected"], np.isnan(elsewhere["phase_delay_ms"])) == (False, True)
    (curve,) = next(p for p in summary.panels if p.title.startswith("Phase delay")).lines
    assert np.nanmedian(curve.y) == pytest.approx(delay_ms % 25, abs=0.5)


def test_on_noise_p_is_uniform_and_ppc_is_zero_at_any_number_of_trials():
    for n_trials in (6, 24):
        summary = summary_of(n_trials, labels=["Cz", *(f"E{n}" for n in range(80))])
        p, ppc = np.array([[c["p"], c["ppc"]] for c in channels_of(summary).values()]).T
        assert stats.kstest(p, "uniform").pvalue > 0.001 and abs(ppc.mean()) < 0.2 / n_trials
        assert summary.headline == ("No response" if n_trials > 20 else "Inconclusive")


def test_a_response_that_noise_hides_is_not_denied():
    summary = summary_of(25, steady(40, 0.3, 0.02), noise_uv=6)
    assert summary.headline == "Inconclusive" and "noise could hide" in summary.caveats[0]


@pytest.mark.parametrize("uv", [0, 0.5])
def test_the_bound_on_a_response_holds_and_is_near_it(uv):
    times, rng = np.arange(-100, 150) / 250, np.random.default_rng(0)
    running = RunningFollowing(times, (0.15, 0.55), lambda t: 40 * t, 300)
    for loudness in rng.uniform(1, 4, 60):
        noise = loudness * rng.normal(size=(300, times.size))
        running.add(noise + uv * np.sin(2 * np.pi * 40 * times), np.ones(300, bool))
    bounds = running.state().at_most_uv
    assert np.mean(bounds >= uv) > 0.95 and 0.05 < np.median(bounds) - uv < 0.2


@pytest.mark.parametrize("hz", [20, 40])
def test_the_response_to_the_onset_is_no_steady_state(hz):
    summary = summary_of(150, lambda t: burst(hz, 0.07)(t) + onset_wave(t), hz, noise_uv=0.5)
    assert summary.headline == "No response"


@pytest.mark.parametrize(
    ("response", "doubt"),
    [
        (burst(40, 0.2), "the locking is brief"),  # as when the sound lags its marker
        (burst(40, 0.52), "the locking is brief"),
        (lambda t: np.sin(2 * np.pi * 40 * t), "a line from the equipment"),
    ],
)
def test_a_late_transient_or_a_locked_line_is_inconclusive(response, doubt):
    summary = summary_of(60, response, noise_uv=0.5)
    assert summary.headline == "Inconclusive" and doubt in summary.caveats[0]


def test_no_response_is_denied_without_known_timing():
    summary = summary_of(25, timing=StimulusTiming())
    assert summary.headline == "Inconclusive" and "jitter" in summary.caveats[0]


def test_a_harmonic_is_measured_but_is_no_response_at_either_rate():
    analysis = analysis_of(THREE_RATES, mains_hz=60)
    fed(analysis, "20", 30, steady(40, 2))
    fed(analysis, "30", 31, lambda t: steady(30, 2)(t) + 20 * np.sin(2 * np.pi * 60 * t))
    assert analysis.summary(final=False).sentences[2] == "40 Hz could not be tested (0 trials)."
    fed(analysis, "40", 32)
    summary = analysis.summary(final=True)
    assert summary.headline == "Response at 30 Hz"
    assert channels_of(summary, "20")["FCz"]["harmonic_itc"] > 0.7
    assert np.isnan(channels_of(summary, "30")["FCz"]["harmonic_itc"])


def test_a_rate_at_the_mains_has_no_values():
    summary = summary_of(25, steady(50), hz=50)
    assert summary.headline == "Inconclusive" and "mains" in summary.warnings[0]
    assert np.isnan(channels_of(summary, "50")["FCz"]["itc"]) and not summary.panels


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rates_hz": [10]}, "takes rates from 20 Hz"),
        ({"rates_hz": [120]}, "too slow"),
        ({"window_s": [0.2, 0.9]}, "end by duration_s"),
        ({"baseline_s": [-0.1, -0.2]}, "baseline_s .* must rise"),
    ],
)
def test_settings_that_cannot_work_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        analysis_of(CLINICAL.changed(**changes))


def test_three_rates_come_in_blocks_of_150_in_seeded_order():
    def blocks(seed):
        names = (step.name if isinstance(step, Trial) else "" for step in THREE_RATES.steps(seed))
        return tuple((name, len(list(run))) for name, run in groupby(names) if name)

    assert sorted(blocks(0)) == [("20", 150), ("30", 150), ("40", 150)]
    assert len({blocks(seed) for seed in range(6)}) > 1


def test_the_presets_depart_from_no_protocol():
    assert CLINICAL.departures() == THREE_RATES.departures() == []
    assert CLINICAL.changed(trials=150).departures() == ["trials is 150 instead of 200."]


def test_the_simulated_participant_responds(tmp_path):
    simulate(CLINICAL.changed(trials=40), "sim:dry3,strength=4,seed=1", tmp_path / "run.xdf")
    assert rtgamma.analyze(tmp_path / "run.xdf")["headline"] == "Response at 40 Hz"


@pytest.mark.parametrize("suffix", [".vhdr", ".edf"])
def test_another_programs_file_of_real_eeg(shared_data, tmp_path, capsys, suffix):
    cap = next(cap_backgrounds(shared_data))
    cap, respond = replace(cap, data=cap.data[:, :30_000]), real_response(shared_data, cap.sfreq)

    def result(name, response, *preset):
        path = exported(tmp_path / f"{name}{suffix}", cap, 1.1, "Stimulus/S  8", response)
        words = ["analyze", path, "--protocol", "assr", *preset, "--event", "S  8=40", "--json"]
        return rtgamma_here(capsys, *words).json

    planted = result("planted", lambda t: respond(np.arange(20) / 40, t), "--preset", "clinical")
    channels = planted["conditions"]["40"]["channels"]
    assert [label for label in channels if channels[label]["detected"]] == ["Fz", "Cz"]
    assert not result("onset", onset_wave, "--preset", "clinical")["conditions"]["40"]["detected"]
    assert "--preset clinical" in " ".join(result("default", onset_wave)["warnings"])
