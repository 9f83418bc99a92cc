import numpy as np
import pytest
from scipy import signal

from devices.errors import DeviceError
from devices.sim.responses import Burst, Clicks, Wave
from devices.sim.source import simulated_participant
from devices.spec import DeviceSpec
from rtgamma.core.montage import positions


def participant(text):
    return simulated_participant(DeviceSpec.parse(text), positions)


def response(options, *answers, at=1.0):
    """What hearing a marker adds to the same background."""
    heard, unheard = (participant(f"sim:dry3,seed=1{options}") for _ in range(2))
    heard.hear(at, answers)
    return heard.next_samples(2000) - unheard.next_samples(2000)


@pytest.mark.parametrize(
    ("text", "shape"),
    [("gel64", (64, 1024)), ("dry3", (3, 500)), ("gel64,channels=128", (128, 1024))],
)
def test_the_headsets(text, shape):
    info = participant(f"sim:{text}").info
    assert (len(set(info.labels)), info.sfreq, info.simulated) == (*shape, True)


def test_how_it_is_read_changes_nothing():
    whole, pieces = participant("sim:dry3,seed=3"), participant("sim:dry3,seed=3")
    for one in (whole, pieces):
        one.hear(0.7, [Clicks((0.0, 0.025, 0.05))])
    parts = [pieces.next_samples(n) for n in (1, 0, 360, 17, 622)]
    np.testing.assert_array_equal(np.hstack(parts), whole.next_samples(1000))


def test_the_background_falls_with_frequency_and_has_alpha_and_mains():
    made = participant("sim:gel64,channels=POz,mains=60,seed=1")
    freqs, power = signal.welch(made.next_samples(60 * 1024)[0], 1024, nperseg=1024)
    assert power[2] > 3 * power[20] > 3 * power[80]
    assert power[10] > 3 * power[6]
    assert freqs[40 + power[40:100].argmax()] == 60


def tuning_curve(options):
    """Rates, and the steady-state amplitude 2 f |H(f)| in µV at FCz."""
    spectrum = np.fft.rfft(response(options, Clicks((0.0,)))[1], 50_000) / 500
    freqs = np.fft.rfftfreq(50_000, 1 / 500)
    return freqs, 2 * freqs * np.abs(spectrum)


@pytest.mark.parametrize("igf", [10, 17, 30, 38, 44.5, 52, 60, 85, 120])
def test_the_tuning_curve_peaks_at_the_igf(igf):
    freqs, amplitude = tuning_curve(f",igf={igf}")
    assert freqs[amplitude.argmax()] == pytest.approx(igf, abs=0.1)


@pytest.mark.parametrize("igf", [33, 40, 55])
def test_the_tuning_curve_is_lopsided_and_of_a_real_width_and_size(igf):
    freqs, amplitude = tuning_curve(f",igf={igf}")
    low, high = freqs[amplitude >= 0.9 * amplitude.max()][[0, -1]]
    assert 5 < high - low < 10
    assert igf - low > 1.3 * (high - igf)
    assert 0.3 < amplitude.max() < 2.6


def test_the_dry_headset_is_as_noisy_as_real_ones():
    eeg = participant("sim:dry3,mains=none,seed=1").next_samples(30 * 500)
    freqs, power = signal.welch(eeg, 500, nperseg=500, average="median")
    assert 0.5 < np.sqrt(power[:, (freqs >= 30) & (freqs <= 60)].mean()) < 0.9


def test_a_wave_peaks_at_its_latency_plus_the_rigs():
    added = response(",latency_ms=50", Wave(0.1, 0.02, -5.0, "FCz"))
    assert added[1].argmin() / 500 == pytest.approx(1.15, abs=0.003)


def test_a_non_responder_answers_nothing():
    assert not response(",igf=none", Clicks((0.0,)), Burst(0.1, 0.03, 5, "Cz", 40)).any()


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("sim:wet", "sim:dry3"),
        ("sim:dry3,igf=x", "igf=x"),
        ("sim:dry3,ifg=3", "ifg"),
        ("sim:dry3,channels=Q7", "Q7"),
    ],
)
def test_bad_specs_name_the_cause(text, named):
    with pytest.raises(DeviceError, match=named):
        participant(text)
