import numpy as np
import pytest
from scipy import signal

import rtgamma
from rtgamma.core.errors import InputError
from rtgamma.online.epochs import Epoch
from rtgamma.pipeline.simulate import simulate
from rtgamma.protocols.catalog import load_protocol
from scripts.background_eeg import cap_backgrounds
from scripts.planted_responses import onset_wave
from tests.support.rhythms import analysis_of, exported, fed, mne_morlet, real_response

PROTOCOL = load_protocol("amchirp")


def following(low_hz, high_hz, delay_s=0.045):
    def response(times):
        since = times - delay_s
        return 1.5 * signal.chirp(since, 0, 2, 100) * (low_hz < 50 * since) * (50 * since < high_hz)

    return response


def summary_of(n_trials, response=np.zeros_like, sfreq=250.0, **options):
    analysis = analysis_of(PROTOCOL, sfreq=sfreq, **options)
    fed(analysis, "amchirp", n_trials, response, sfreq)
    return analysis.summary(final=True)


def channels_of(summary):
    return summary.values["conditions"]["amchirp"]["channels"]


def test_the_sound_swells_a_hundred_times_ever_faster():
    sound = PROTOCOL.steps(0)[1].stimulus
    wave, times = sound.render(16000), np.arange(32000) / 16000
    envelope = (1 - signal.chirp(times, 0, 2, 100)) / 2
    assert np.abs(signal.hilbert(wave)) == pytest.approx(envelope, abs=0.01)
    assert np.abs(np.fft.rfft(wave)).argmax() / 2 == 1000
    assert sound.peak_times_s == pytest.approx(times[signal.find_peaks(envelope)[0]], abs=1e-4)


def test_the_regions_are_those_of_mnes_phase_locking():
    analysis = analysis_of(PROTOCOL)
    trials = fed(analysis, "amchirp", 12, lambda t: following(30, 60)(t) + onset_wave(t))
    freqs, ms = np.arange(2.0, 111), 1000 * analysis.spec.times(250)[::2]
    itc = mne_morlet(trials[:, :1], freqs, np.linspace(1, 30, 109), "itc")[0]

    def box(low, high, start, stop):
        inside = (ms > start - 0.01) & (ms < stop + 0.01)
        return itc[(freqs >= low) & (freqs <= high)][:, inside].mean()

    expected = {
        "low_gamma": (box(31, 42, 676, 785) + box(43, 46, 796, 981) + box(47, 57, 988, 1066)) / 3,
        "high_gamma": box(70, 100, 1390, 1930),
        "onset": box(2, 13, 92, 308),
        "offset": box(2, 13, 2038, 2254),
    }
    found = channels_of(analysis.summary(final=True))["FCz"]
    for name, value in expected.items():
        assert found[f"{name}_itc"] == pytest.approx(value, abs=1e-3)
        assert found[f"{name}_itc_corrected"] == pytest.approx(value - 0.2403, abs=1e-3)


def test_gamma_power_is_the_spectral_density():
    analysis = analysis_of(PROTOCOL)
    freqs, density = signal.welch(fed(analysis, "amchirp", 20)[:, 0], 250, nperseg=250)
    expected = 10 * np.log10(density.mean(axis=0)[(freqs >= 30) & (freqs <= 71)]).mean()
    found = channels_of(analysis.summary(final=True))["FCz"]["gamma_power_db"]
    assert found == pytest.approx(expected, abs=0.3)


@pytest.mark.parametrize(
    ("response", "headline"),
    [
        (following(30, 58, 0.01), "Response in low gamma"),
        (following(30, 58, 0.11), "Response in low gamma"),
        (following(70, 100), "Response in high gamma"),
        (lambda t: 3 * onset_wave(t) + onset_wave(t - 2), "No response"),
        (lambda t: 50 * np.sin(2 * np.pi * 50.03 * t), "No response"),
        (lambda t: 3 * np.sin(2 * np.pi * 42 * t), "Inconclusive"),
    ],
)
def test_only_what_follows_the_sweep_is_a_response(response, headline):
    summary = summary_of(30, response)
    assert summary.headline == headline and not channels_of(summary)["Pz"]["detected"]
    assert summary.panels[0].title == "Phase locking to the chirp, FCz"


@pytest.mark.parametrize("n_trials", [0, 3])
def test_too_few_trials_give_no_values(n_trials):
    summary = summary_of(n_trials, following(30, 58))
    assert (summary.headline, summary.panels) == ("Inconclusive", [])
    assert np.isnan(channels_of(summary)["FCz"]["low_gamma_itc_corrected"])


def test_a_slow_device_loses_high_gamma_or_is_refused():
    summary = summary_of(20, following(30, 58), sfreq=128.0)
    assert summary.headline == "Response in low gamma" and "High gamma" in summary.caveats[0]
    assert np.isnan(channels_of(summary)["FCz"]["high_gamma_itc"])
    with pytest.raises(InputError, match="125 Hz, too slow"):
        analysis_of(PROTOCOL, sfreq=125.0)


def test_a_channel_past_120_microvolts_is_left_out_of_its_trial_and_of_the_frontal_mean():
    analysis = analysis_of(PROTOCOL, labels=("Fz", "F3", "F4", "Pz"))
    trial = fed(analysis, "amchirp", 6)[0]
    trial[0] += 140 * np.exp(-(((analysis.spec.times(250) - 1) / 0.05) ** 2))
    assert analysis.add(Epoch("amchirp", 99, trial, np.ones(4, bool))) is None
    summary = analysis.summary(final=True)
    assert [channel["n_trials"] for channel in channels_of(summary).values()] == [6, 7, 7, 7, 7]
    assert summary.values["frontal_channels"] == ["Fz", "F3", "F4"]


def test_an_egi_net_gets_the_studies_own_frontal_electrodes():
    analysis = analysis_of(PROTOCOL, labels=[f"E{n}" for n in range(1, 129)])
    frontal = analysis.summary(final=False).values["frontal_channels"]
    assert len(frontal) == 23 and {"E11", "E6", "E124"} < set(frontal)


def test_the_simulated_participant_responds(tmp_path):
    simulate(PROTOCOL.changed(trials=25), "sim:dry3,strength=5,seed=1", tmp_path / "run.xdf")
    assert rtgamma.analyze(tmp_path / "run.xdf")["headline"] == "Response in low gamma"


def test_another_programs_file_of_real_eeg(shared_data, tmp_path):
    cap = next(cap_backgrounds(shared_data))
    respond, swells = real_response(shared_data, cap.sfreq), np.sqrt(np.arange(0.5, 100) / 25)

    def found(name, response):
        path = exported(tmp_path / f"{name}.edf", cap, 3.5, "DIN8", response)
        options = {"events": {"DIN8": "chirp"}, "picks": ["Fz", "F3", "Cz", "O1"]}
        channels = rtgamma.analyze(path, "amchirp", **options)["conditions"]["chirp"]["channels"]
        return [label for label, values in channels.items() if values["detected"]]

    assert found("planted", lambda times: respond(swells, times)) == ["Fz", "Cz", "frontal"]
    assert found("onset", onset_wave) == []
