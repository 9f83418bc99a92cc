import numpy as np
import pytest
from scipy import signal

import rtgamma
from devices.sim.responses import Clicks, Wave
from devices.source import Channel, SourceInfo
from devices.spec import DeviceSpec
from rtgamma.pipeline.participant import open_participant, read_click_response
from rtgamma.pipeline.simulate import simulate
from rtgamma.protocols.catalog import load_protocol
from rtgamma.recording.xdf.writer import XdfWriter

MUSE = ("TP9", "AF7", "AF8", "TP10", "Right AUX")
MS = np.arange(0, 200, 0.5)
CLICKS_S = (0.0, 0.0171, 0.0503, 0.3007)


def burst(ms, hz):
    return np.exp(-0.5 * ((ms - 80) / 15) ** 2) * np.cos(2 * np.pi * hz * ms / 1000)


def participant(options):
    return open_participant(DeviceSpec.parse(f"sim:dry3,{options}"))


def added(options, answer=Clicks(CLICKS_S)):  # noqa: B008
    """What a marker at 1.001 s adds to each channel, and each sample's ms from the marker."""
    heard, unheard = (participant(f"seed=1,{options}") for _ in range(2))
    heard.hear(1.001, [answer])
    n = int(2 * heard.info.sfreq)
    difference = heard.next_samples(n) - unheard.next_samples(n)
    ms = 1000 * np.arange(n) / heard.info.sfreq - 1001
    return dict(zip(heard.info.labels, difference, strict=True)), ms


def summed(ms, hz):
    return sum(burst(ms - 1000 * click_s, hz) for click_s in CLICKS_S)


def noise(n_channels, seconds=12):
    return np.random.default_rng(0).normal(0, 8, (n_channels, 256 * seconds))


@pytest.fixture
def clicks(tmp_path):
    path = tmp_path / "click, responses.csv"
    columns = np.c_[MS, burst(MS, 40), burst(MS, 70), burst(MS, 40) + 3 * burst(MS, 216)]
    np.savetxt(path, columns, "%.6f", ",", header="ms,slow,a:b,sharp", comments="")
    return path


@pytest.fixture
def recorded(tmp_path):
    def write(labels=MUSE, samples=None, times=None):
        samples = noise(len(labels)) if samples is None else samples
        times = np.arange(samples.shape[1]) / 256 if times is None else times
        path = tmp_path / "rest.xdf"
        writer = XdfWriter(path, SourceInfo("amp", 256.0, tuple(map(Channel, labels))), {})
        writer.add_samples(samples.astype(np.float32), 100 + times)
        writer.close()
        return path

    return write


@pytest.mark.parametrize("sfreq", [256, 500, 4096])
@pytest.mark.parametrize(("column", "hz"), [("", 40), (":a:b", 70)])
def test_the_response_is_the_waveform_summed_at_the_clicks(clicks, sfreq, column, hz):
    eeg, ms = added(f"click_response={clicks}{column},sfreq={sfreq},strength=2")
    np.testing.assert_allclose(eeg["FCz"], 2 * summed(ms, hz), atol=0.01)
    assert 0.3 < np.ptp(eeg["FC3"]) / np.ptp(eeg["FCz"]) < 0.9


def test_what_is_too_fast_for_the_amplifier_does_not_alias(clicks):
    eeg, ms = added(f"click_response={clicks}:sharp,sfreq=256")  # 216 Hz would fold to 40
    np.testing.assert_allclose(eeg["FCz"], summed(ms, 40), atol=0.01)


def test_igf_none_silences_a_click_response(clicks):
    assert not added(f"click_response={clicks},igf=none")[0]["FCz"].any()


@pytest.mark.parametrize("chosen", ["", ",channels=AF7", ",channels=tp10+1"])
def test_a_headband_has_the_response_at_the_ears(clicks, recorded, chosen):
    eeg, ms = added(f"click_response={clicks},background={recorded()}{chosen}")
    assert list(eeg) == {"": list(MUSE), "7": ["AF7"], "1": ["TP10", "TP9"]}[chosen[-1:]]
    for label, values in eeg.items():
        gain = -1 if label.startswith("TP") else 0
        np.testing.assert_allclose(values, gain * summed(ms, 40), atol=0.02)


def test_a_cap_with_ear_electrodes_has_it_on_top(clicks, recorded):
    eeg, ms = added(f"click_response={clicks},background={recorded(('FCz', 'TP9', 'TP10'))}")
    np.testing.assert_allclose(eeg["FCz"], summed(ms, 40), atol=0.01)
    assert np.ptp(eeg["TP9"]) < 0.3 * np.ptp(eeg["FCz"])


def test_unlabelled_channels_all_respond_until_they_are_labelled(clicks, recorded):
    options = f"click_response={clicks},background={recorded(('Ch1', 'Ch2', 'Ch3'))}"
    eeg, ms = added(options)
    np.testing.assert_allclose(list(eeg.values()), [summed(ms, 40)] * 3, atol=0.01)
    eeg, _ = added(f"{options},channels=Fz+-+Oz", Wave(0.1, 0.02, 5, "Oz"))
    assert list(eeg) == ["Fz", "Oz"]
    assert eeg["Oz"].max() > 20 * eeg["Fz"].max()


def test_the_background_is_the_file_from_where_the_seed_says(recorded):
    path, starts = recorded(), []
    for seed in (1, 1, 2):
        made = participant(f"background={path},seed={seed}")
        assert (made.info.sfreq, made.info.simulated) == (256, True)
        slopes = np.diff(made.next_samples(128)[0])
        start = signal.correlate(np.diff(noise(5)[0]), slopes, "valid").argmax()
        np.testing.assert_allclose(slopes, np.diff(noise(5)[0])[start : start + 127], atol=0.01)
        starts.append(start)
    assert starts[0] == starts[1] != starts[2]


def test_drift_mains_gaps_and_missing_values_leave_no_step(recorded):
    times = np.delete(np.arange(256 * 40) / 256, np.s_[3000:3777])
    samples = noise(2, 40)[:, : times.size] / 8 + 100 * times + 200 * np.sin(100 * np.pi * times)
    samples[0, 5000:5100] = samples[1, 700] = np.nan
    samples[:, -300:] = 0
    path = recorded(("Cz", "Pz"), samples, times)
    eeg = participant(f"background={path},channels=Cz,seed=1").next_samples(256 * 100)[0]
    without_mains = signal.filtfilt(*signal.iirnotch(50, 5, fs=256), eeg)
    fast = signal.sosfiltfilt(signal.butter(2, 5, "high", fs=256, output="sos"), without_mains)
    assert np.abs(fast[256:-256]).max() < 8
    assert np.isfinite(participant(f"background={path}").next_samples(256 * 40)).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("click_response={clicks}:nobody", "no response 'nobody'. Choose from: slow, a:b, sharp"),
        ("click_response={clicks},igf=38", "has its own IGF"),
        ("click_response=", "names no file"),
        (r"click_response=C:\absent.csv:slow", r"C:\\absent.csv(?!:slow)"),
        ("background={rest},channels=Cz", "TP9, AF7.*label all 5"),
        ("background={rest},speed=2", "no option 'speed'.*headset"),
        ("unit=uV", "no option 'unit'.*background"),
    ],
)
def test_bad_options_name_the_cause(clicks, recorded, options, message):
    with pytest.raises(ValueError, match=message):
        participant(options.format(clicks=clicks, rest=recorded()))


def test_a_flat_background_is_refused(recorded):
    with pytest.raises(ValueError, match="neither flat"):
        participant(f"background={recorded(samples=np.zeros((5, 2000)))}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("s,uV\n0,1\n0.005,2", "no column named ms"),
        ("ms,uV\n0,1\n0.001,2\n0.002,1", "in milliseconds"),
        ("ms,uV\n0,1\n2,2\n6,1\n8,1\n10,0", "line 4: ms goes from 2 to 6"),
        ("ms,uV\n0,1\n4,\n8,1", "line 3: uV is ''"),
        ("ms,uV\n0,1\n4,high\n8,1", "line 3: uV is 'high'"),
        ("ms,uV\n", "holds no waveform"),
    ],
)
def test_bad_tables_name_the_cause(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_click_response(str(tmp_path / "a.csv"))


def test_a_spreadsheets_table_reads_like_a_clean_one(tmp_path):
    text = "n;Time (ms);µV;longer\n1;-2,5;0,5;1\n2;0;1,5;1\n3;2,5;-1;1\n4;5;;1\n"
    (tmp_path / "a.csv").write_text(text, encoding="utf-16")
    read = read_click_response(str(tmp_path / "a.csv"))
    assert (read.uv.tolist(), read.sfreq, read.start_s) == ([0.5, 1.5, -1], 400, -0.0025)


def test_a_real_response_in_real_eeg_is_found_and_marked_as_simulated(shared_data, tmp_path):
    device = (
        f"sim:dry3,seed=1,background={shared_data}/background_muse/subject101_1.csv.gz,"
        f"click_response={shared_data.parent}/click_responses/fast_clicks.csv"
    )
    headlines = []
    for name, more in (("heard", ""), ("deaf", ",igf=none")):
        simulate(load_protocol("assr").changed(trials=30), device + more, tmp_path / f"{name}.xdf")
        result = rtgamma.analyze(tmp_path / f"{name}.xdf")
        assert result["simulated"]
        headlines.append(result["headline"])
    assert [headline.startswith("Response at") for headline in headlines] == [True, False]
