import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtgamma.online.quality import QualityMonitor
from scripts.planted_faults import FAULTS

SFREQ = 250.0
LABELS = ["Fz", "Cz", "Pz", "Oz"]


def eeg(seconds, n_channels=4, seed=0, sfreq=SFREQ):
    """Pink noise of about 10 µV."""
    n = round(seconds * sfreq)
    hz = np.fft.rfftfreq(n, 1 / sfreq)
    white = np.fft.rfft(np.random.default_rng(seed).standard_normal((n_channels, n)))
    return np.fft.irfft(white * (hz > 0.5) / np.sqrt(hz.clip(1)), n) * 4 * np.sqrt(sfreq / 2) / 2


def watch(data, electrodes="dry", sfreq=SFREQ, breaks=(), chunks=(), **options):
    labels = LABELS[: len(data)] if len(data) <= 4 else [f"E{row}" for row in range(len(data))]
    monitor = QualityMonitor(labels, sfreq, electrodes, **options)
    index = np.arange(data.shape[1])
    changes = []
    for part in np.split(index, sorted(chunks)):
        changes += monitor.push(data[:, part], part / sfreq, np.isin(part, breaks))
    return monitor, changes


def statuses(monitor):
    return [verdict["status"] for verdict in monitor.overall().values()]


def with_fault(name, data, start_s, stop_s=None, seed=1):
    span = slice(round(start_s * SFREQ), stop_s and round(stop_s * SFREQ))
    data = data.copy()
    data[1, span] = FAULTS[name](data[1, span], data[2, span], SFREQ, np.random.default_rng(seed))
    return data


@pytest.mark.parametrize("electrodes", ["gel", "dry", "unknown"])
def test_clean_channels_stay_good(electrodes):
    monitor, changes = watch(eeg(20), electrodes)
    assert changes == []
    assert statuses(monitor) == ["good"] * 4
    assert monitor.mains_hz is None


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_named_soon_and_steadily(name):
    monitor, changes = watch(with_fault(name, eeg(20), 5.1))
    own = [change for change in changes if change.label == "Cz"]
    # Blinks are a fault only once they repeat.
    assert 5.1 < own[0].time <= 5.1 + (8 if name == "blinks" else 2)
    assert [change.status for change in own] in (["fair"], ["bad"], ["fair", "bad"])
    verdict = monitor.overall()["Cz"]
    assert name in verdict["reasons"]
    assert verdict["advice"]
    assert {change.label for change in changes} == ({"Cz", "Pz"} if name == "bridged" else {"Cz"})


def test_a_channel_is_bad_only_while_its_fault_lasts():
    data = eeg(30)
    data[1, 2500:3750] = 0
    monitor, changes = watch(data)
    assert changes[-1].status == "good"
    assert not monitor.bad_during(5, 10.5).any()
    assert monitor.bad_during(11, 13).tolist() == [False, True, False, False]
    assert monitor.bad_during(13.1, 13.2)[1]  # between two verdicts
    assert not monitor.bad_during(20, 22).any()


def test_noise_that_hovers_at_a_limit_does_not_flicker():
    noise = np.random.default_rng(0).normal(0, 15 * np.sqrt(SFREQ / 2 / 30), (1, 15000))
    _, changes = watch(noise)
    assert [change.status for change in changes] in (["bad"], ["fair", "bad"])


@pytest.mark.parametrize("hz", [50, 60])
def test_strong_mains_is_measured_but_keeps_the_channel(hz):
    data = eeg(10)
    hum = 800 * np.sqrt(2) * np.sin(2 * np.pi * (hz + 0.15) * np.arange(2500) / SFREQ)
    clean, humming = watch(data)[0].snapshot(), watch(data + hum + 200_000)[0].snapshot()
    assert humming["mains_hz"] == hz
    assert humming["channels"]["Cz"]["reasons"] == ["mains"]
    assert humming["channels"]["Cz"]["status"] == "fair"
    assert humming["channels"]["Cz"]["mains_uv"] == pytest.approx(800, rel=0.03)
    assert humming["noise_floor_uv"] == pytest.approx(clean["noise_floor_uv"], rel=0.05)
    assert humming["spectrum"]["hz"][np.argmax(humming["spectrum"]["db"])] == hz


@pytest.mark.parametrize("sfreq", [250, 1024])
def test_noise_floor_and_spectrum_are_in_their_units(sfreq):
    density = 0.5  # µV²/Hz
    data = np.random.default_rng(0).normal(0, np.sqrt(density * sfreq / 2), (32, 4 * sfreq))
    now = watch(data, sfreq=sfreq)[0].snapshot()
    assert now["noise_floor_uv"] == pytest.approx(np.sqrt(30 * density), rel=0.1)
    assert np.median(now["spectrum"]["db"]) == pytest.approx(10 * np.log10(density), abs=1)


def test_gel_has_stricter_limits():
    noise = np.random.default_rng(0).normal(0, 6.2 * np.sqrt(SFREQ / 2 / 30), (1, 5000))
    assert statuses(watch(noise, "gel")[0]) == ["fair"]
    assert statuses(watch(noise, "dry")[0]) == ["good"]


def test_alike_neighbours_on_a_dense_cap_are_not_bridged_but_a_bridge_is():
    data = eeg(10, 1) + 0.06 * eeg(10, 32, seed=1)
    assert set(statuses(watch(data, "gel")[0])) == {"good"}
    data[7] = data[20] + 30
    overall = watch(data, "gel")[0].overall()
    assert [label for label in overall if overall[label]["status"] == "bad"] == ["E7", "E20"]
    assert "E20" in overall["E7"]["advice"]


def test_one_of_an_all_bridged_montage_is_kept():
    assert statuses(watch(np.tile(eeg(5, 1), (3, 1)))[0]) == ["fair", "bad", "bad"]


def test_a_known_full_scale_tells_railed_from_flat():
    data = eeg(5)
    data[0], data[1] = 187_500, 20_000
    overall = watch(data, full_scale_uv=187_500)[0].overall()
    assert (overall["Fz"]["reasons"], overall["Cz"]["reasons"]) == (["railed"], ["flat"])


def test_blinks_are_counted_and_cost_no_channel():
    data, seconds = eeg(20), np.arange(5000) / SFREQ
    data[0] += 200 * np.sin(np.pi * ((seconds - 0.7) % 2 / 0.35).clip(max=1)) ** 2
    now = watch(data)[0].snapshot()
    assert now["blinks_per_min"] == pytest.approx(30, abs=1)
    assert now["blinking"]
    assert (now["channels"]["Fz"]["status"], now["channels"]["Fz"]["reasons"]) == (
        "fair",
        ["blinks"],
    )


def test_the_jump_at_a_gap_is_no_pop():
    data = eeg(10)
    data[1, 1300:] += 400
    assert watch(data)[1][0].reasons == ("popping",)
    assert watch(data, breaks=[1300])[1] == []


def test_missing_samples_are_survived():
    data = eeg(15)
    data[0, 1000], data[1, 520:], data[2, 700] = np.nan, np.nan, np.inf
    monitor, changes = watch(data)
    assert [(c.label, c.status, c.reasons) for c in changes] == [("Cz", "bad", ("missing",))]
    json.dumps([monitor.snapshot(), monitor.overall()], allow_nan=False)


@pytest.mark.filterwarnings("error")
@given(
    shape=st.tuples(st.integers(0, 9), st.integers(0, 700)),
    sfreq=st.sampled_from([1.0, 10.0, 100.0, 104.5, 125.0, 256.0]),
    value=st.sampled_from([0, 1e-30, 3e38, np.nan, -np.inf]),
)
def test_any_signal_gives_strict_json(shape, sfreq, value):
    data = np.random.default_rng(0).normal(0, 10, shape).astype(np.float32)
    data[::2, shape[1] // 3 :] = value
    monitor, _ = watch(data, sfreq=sfreq)
    json.dumps([monitor.snapshot(), monitor.overall()], allow_nan=False)
    assert len(monitor.overall()) == shape[0]


def test_too_short_a_signal_is_not_called_good():
    assert watch(eeg(1))[0].overall()["Fz"]["reasons"] == ["unchecked"]


@settings(max_examples=10)
@given(chunks=st.lists(st.integers(0, 2500), max_size=60))
def test_chunking_changes_nothing(chunks):
    data = with_fault("popping", eeg(10), 2)
    whole, all_changes = watch(data, breaks=[126, 900])
    pieces, changes = watch(data, breaks=[126, 900], chunks=chunks)
    assert changes == all_changes != []
    assert (pieces.snapshot(), pieces.overall()) == (whole.snapshot(), whole.overall())


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_recording_pushed_whole_is_judged_as_it_was_live(dtype):
    """Over several batches, with each fault, gaps, lost samples and an absurd one."""
    data = eeg(80)
    for number, name in enumerate(FAULTS):
        span = slice(round(8 * number * SFREQ), round((8 * number + 12) * SFREQ))
        data[:, span] = with_fault(name, data[:, span], 1)
    data[0, 3000:3400], data[1, 9000] = np.nan, 1e30
    data, breaks = data.astype(dtype), [126, 8000, 8001, 15000]
    whole, all_changes = watch(data, breaks=breaks)
    live, changes = watch(data.astype(float), breaks=breaks, chunks=range(0, data.shape[1], 37))
    assert data.shape[1] > 2 * whole.max_chunk
    assert changes == all_changes and len(changes) > 8
    assert (live.snapshot(), live.overall()) == (whole.snapshot(), whole.overall())
