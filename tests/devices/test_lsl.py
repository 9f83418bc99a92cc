import builtins
import json
import threading
import time
import uuid
from contextlib import closing, contextmanager

import numpy as np
import pylsl
import pytest

from devices.clock.lag import lags_in
from devices.errors import DeviceError, DeviceLost
from devices.liblsl import load_pylsl, local_clock
from devices.lsl_inlet import Inlet
from devices.lsl_markers import MarkerInlet
from devices.lsl_outlet import open_outlet
from devices.lsl_source import LslSource
from devices.source import Channel, SourceInfo
from devices.spec import DeviceSpec
from tests.support.sources import read_until, trial_markers, wait_for

pytestmark = pytest.mark.live

INFO = SourceInfo(
    "rig <1> & 'co'",
    500.0,
    (Channel("Cz"), Channel("Fp1 <µ>"), Channel("Counter", "counter")),
    electrodes="dry",
    simulated=True,
)


@pytest.fixture
def name():
    return f"stream-{uuid.uuid4().hex[:8]}"


def connect(text):
    return closing(LslSource(DeviceSpec.parse(text)))


def noise(numbers, n_channels=2, sd=10.0):
    return np.random.default_rng(numbers[0]).normal(0, sd, (len(numbers), n_channels))


@contextmanager
def sending(name, make=noise, labels=(), kind="EEG", clock=local_clock, source_id=None):
    """Another program's stream at 250 Hz. Yields the time of sample 0 on the LSL clock."""
    n_channels = make(np.arange(10)).shape[1]
    source_id = name if source_id is None else source_id
    info = pylsl.StreamInfo(name, kind, n_channels, 250, "float32", source_id)
    if labels:
        info.set_channel_labels(list(labels))
    stop, started, first_stamp = threading.Event(), local_clock(), clock()

    def send():
        outlet, n = pylsl.StreamOutlet(info), 0
        while not stop.wait(0.02):
            numbers = np.arange(n, n := int((local_clock() - started) * 250))
            if numbers.size:
                outlet.push_chunk(make(numbers), (first_stamp + numbers / 250).tolist())

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield started
    finally:
        stop.set()
        thread.join()


def numbered(numbers):
    return np.c_[noise(numbers), numbers]


def test_our_own_stream_comes_back_whole_with_exact_stamps(name):
    outlet = open_outlet(INFO, name, name)
    samples = np.arange(9000, dtype=np.float32).reshape(3, -1)
    stamps = local_clock() + np.arange(3000) / 500
    with connect(f"lsl:{name},source_id={name}") as source:
        outlet.push_chunk(samples.T, stamps.tolist())
        block = read_until(source, 3000)
    assert source.info == INFO
    np.testing.assert_array_equal(block.samples, samples)
    offset = json.loads(block.markers[0][1].removeprefix("rtgamma/clock_offset "))["offset_s"]
    assert block.stamps[0] - offset == pytest.approx(stamps[0], abs=1e-9)


@pytest.mark.parametrize(
    ("clock", "kind", "warning", "within_s"),
    [(time.time, "unix", "Unix time", 0.02), (lambda: -8e6, "arrival", "unknown clock", 0.5)],
)
def test_a_foreign_clock_is_mapped_and_can_be_undone(name, clock, kind, warning, within_s):
    with sending(name, numbered, clock=clock) as started, connect(f"lsl:{name}") as source:
        block = read_until(source, 200)
    assert warning in " ".join(source.info.warnings)
    assert np.abs(block.stamps - started - block.samples[2] / 250).max() < within_s
    notes = [(t, json.loads(s.partition(" ")[2])) for t, s in block.markers if "clock_offset" in s]
    assert {note["clock"] for _, note in notes} == {kind}
    raw = block.stamps.copy()
    for since, note in notes:
        first = block.stamps.tolist().index(since)
        raw[first:] = block.stamps[first:] - note["offset_s"]
    np.testing.assert_allclose(np.diff(raw), 0.004, atol=1e-6)


def test_stamps_ahead_of_their_arrival_are_noted_and_can_be_replaced_by_it(name):
    with sending(name, clock=lambda: local_clock() + 3):
        with connect(f"lsl:{name}") as source:
            lags = lags_in(read_until(source, 700).markers)
        with connect(f"lsl:{name},stamps=arrival") as source:
            source.read()  # what had gathered while it connected
            block = wait_for(lambda: (new := source.read()).stamps.size and new, "samples")
    assert lags[0] == pytest.approx(-3, abs=0.1)
    assert np.median(block.sent_stamps - block.stamps) == pytest.approx(3, abs=0.5)
    assert block.stamps[-1] < local_clock()


def test_explorepy_s_labels_are_its_names(name):
    info = pylsl.StreamInfo(name, "ExG", 2, 250, "float32", name)
    channels = info.desc().append_child("channels")
    for label in ("Cz", "Oz"):
        channels.append_child("channel").append_child_value("name", label)
    outlet = pylsl.StreamOutlet(info)
    (stream,) = pylsl.resolve_byprop("name", name, 1, 10)
    assert Inlet(stream).declared("label") == ["Cz", "Oz"]
    del outlet


def test_an_unlabelled_stream_of_type_data_in_volts_with_a_channel_map(name):
    def make(numbers):
        return np.c_[noise(numbers, 3, sd=10e-6), numbers % 256]

    with sending(name, make, kind="Data"), connect(f"lsl:{name},channels=Fz+-+Cz") as source:
        block = read_until(source, 100)
    kinds = [(c.label, c.kind) for c in source.info.channels]
    assert kinds == [("Fz", "eeg"), ("Unused 2", "misc"), ("Cz", "eeg"), ("Ch4", "counter")]
    assert block.samples[0].std() == pytest.approx(10, rel=0.3)
    assert "fits V" in source.info.warnings[0]


def test_trigger_pulses_longer_than_a_chunk_are_one_marker_each(name):
    def make(numbers):
        return np.c_[noise(numbers), 9 * (numbers % 100 >= 70)]

    with sending(name, make, ["Cz", "Pz", "TRG"]) as started, connect(f"lsl:{name}") as source:
        times, texts = zip(*trial_markers(read_until(source, n_markers=3)), strict=True)
    assert set(texts) == {"9"}
    np.testing.assert_allclose(np.diff(times), 0.4, atol=0.002)
    assert (times[0] - started) % 0.4 == pytest.approx(0.28, abs=0.002)


def test_a_signed_status_word_with_a_key_gives_its_masked_codes(name):
    def make(numbers):
        phase = numbers % 100
        word = -8192000 + 1 * (phase >= 60) + 2 * (phase >= 61) + 256 * (phase // 10 == 8)
        return np.c_[word, noise(numbers)]

    with (
        sending(name, make, ["Trig1", "A1", "A2"]) as started,
        connect(f"lsl:{name},trigger_mask=0xFF") as source,
    ):
        times, texts = zip(*trial_markers(read_until(source, n_markers=3)), strict=True)
    assert set(texts) == {"3"}
    np.testing.assert_allclose((np.array(times) - started) % 0.4, 0.24, atol=0.002)


def test_a_marker_on_the_second_channel_of_its_stream(name):
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 3, 0, "double64", name))
    got = []
    with closing(MarkerInlet(name, source_id=name)) as inlet:
        outlet.push_sample([time.time(), 7, time.time()])
        wait_for(lambda: got.extend(inlet.read()) or got, "the marker")
    assert [text for _, text in got] == ["7"]


@pytest.mark.parametrize(
    ("channel_format", "rate", "values", "texts"),
    [
        ("string", 0, ["tône 1", "2"], ["tône 1", "2"]),
        ("int32", 0, [1, 2], ["1", "2"]),
        ("float32", 100, [1.0, 0.0, 2.0], ["1", "2"]),
    ],
)
def test_markers_of_any_format_keep_their_own_times(name, channel_format, rate, values, texts):
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, rate, channel_format, name))
    got = []
    with closing(MarkerInlet(name, source_id=name)) as inlet:
        sent = local_clock() + np.array([0, 0.0137, 0.31])[: len(values)]
        for value, stamp in zip(values, sent, strict=True):
            outlet.push_sample([value], stamp)
        wait_for(lambda: got.extend(inlet.read()) or len(got) == 2, "two markers")
    assert inlet.description is None
    assert [text for _, text in got] == texts
    assert got[1][0] - got[0][0] == pytest.approx(sent[-1] - sent[0], abs=0.001)


def test_two_streams_of_one_name_are_listed_and_one_can_be_chosen(name):
    with sending(name, source_id="ours"), sending(name, numbered, source_id="next room"):
        wait_for(lambda: len(pylsl.resolve_byprop("name", name, 2, 5)) == 2, "both streams")
        with pytest.raises(DeviceError, match="2 LSL EEG streams") as refusal:
            LslSource(DeviceSpec.parse(f"lsl:{name}"))
        assert "source_id=ours" in str(refusal.value)
        assert "source_id=next room" in str(refusal.value)
        with connect(f"lsl:{name},source_id=next room") as source:
            assert len(source.info.channels) == 3


def test_a_lingering_marker_stream_is_not_guessed_at(name):
    outlets = [
        pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", source_id))
        for source_id in ("dead", "alive")
    ]
    wait_for(lambda: len(pylsl.resolve_byprop("name", name, 2, 5)) == len(outlets), "both")
    with pytest.raises(DeviceError, match=r"2 LSL marker streams.*dead.*alive"):
        MarkerInlet(name)


def test_a_missing_or_silent_stream_says_so(name):
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "EEG", 2, 250, "float32", name))
    with pytest.raises(DeviceError, match=f"Visible: .*{name}.*--lab-network"):
        LslSource(DeviceSpec.parse("lsl:absent,timeout=2"))
    with pytest.raises(DeviceError, match="sent 0 sample"):
        LslSource(DeviceSpec.parse(f"lsl:{name},source_id={name},timeout=2"))
    del outlet


def test_a_stream_that_cannot_return_is_lost(name):
    with sending(name, source_id=""):
        source = LslSource(DeviceSpec.parse(f"lsl:{name}"))
    with closing(source), pytest.raises(DeviceLost, match="has closed"):
        read_until(source, 10**6)


def test_mne_lsl_s_player_gives_microvolts_triggers_and_annotations(name):
    import mne
    from mne_lsl.player import PlayerLSL

    data = np.zeros((3, 250))
    data[:2] = np.random.default_rng(0).normal(0, 20e-6, (2, 250))
    data[2, 95:105] = 4
    info = mne.create_info(["Cz", "Pz", "STI 014"], 250, ["eeg", "eeg", "stim"])
    raw = mne.io.RawArray(data, info, verbose="error")
    raw.set_annotations(mne.Annotations([0.6], [0], ["tone"]))
    with (
        PlayerLSL(raw, chunk_size=10, name=name, source_id=name),
        connect(f"lsl:{name},markers={name}-annotations") as source,
    ):
        block = read_until(source, 500, n_markers=4)
    assert [c.kind for c in source.info.channels] == ["eeg", "eeg", "trigger"]
    assert (source.info.labels, source.info.warnings) == (raw.ch_names, ())
    assert block.samples[:2].std() == pytest.approx(20, rel=0.15)
    assert {text for _, text in trial_markers(block)} == {"4", "tone"}


def test_mne_lsl_reads_our_stream_with_its_labels_and_units(name):
    from mne_lsl.stream import StreamLSL

    outlet = open_outlet(INFO, name, name)
    stream = StreamLSL(bufsize=1, name=name).connect(timeout=20)
    try:
        outlet.push_chunk(np.full((10, 3), 25.0))
        wait_for(lambda: stream.n_new_samples == 10, "the samples")
        assert stream.ch_names == INFO.labels
        assert stream.get_channel_types() == ["eeg", "eeg", "misc"]
        assert [int(power) for _, power in stream.get_channel_units()[:2]] == [-6, -6]
        assert stream.get_data()[0][0, -1] == 25
    finally:
        stream.disconnect()


def test_a_missing_liblsl_names_the_line_that_installs_it(monkeypatch):
    def fail(*args):
        raise RuntimeError("LSL binary library file was not found.")

    with monkeypatch.context() as patch, pytest.raises(DeviceError, match="conda install"):
        patch.setattr(builtins, "__import__", fail)
        try:
            load_pylsl.__wrapped__()
        finally:
            patch.undo()
