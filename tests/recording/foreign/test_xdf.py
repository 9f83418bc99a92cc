import gzip

import numpy as np
import pytest

from rtgamma.core.errors import InputError
from rtgamma.recording.read import read_recording
from tests.support.foreign_files import (
    lab_recording,
    marker_rows,
    noise,
    saved,
    xdf_file,
    xdf_header,
    xdf_samples,
)

EVERY_SECOND = [("go", 250 * second + 0.5) for second in range(1, 10)]
STAMPS = 100 + np.arange(1000) / 250


def read(tmp_path, content, name="recording.xdf", **options):
    return read_recording(saved(tmp_path / name, content), **options)


def eeg(stream=1, name="amp", n=1000, sfreq=250, kind="EEG"):
    header = xdf_header(stream, name, kind, 2, sfreq, "float32")
    return header + xdf_samples(stream, STAMPS[:n], noise(2, 1000, seed=stream).T[:n])


def test_samples_labels_and_markers_between_samples(tmp_path):
    recording = read(tmp_path, lab_recording())
    assert recording.info.labels == ["Fz", "Cz"] and recording.warnings == []
    np.testing.assert_allclose(recording.samples, noise(2, 2500), atol=1e-4)
    assert marker_rows(recording) == EVERY_SECOND


@pytest.mark.parametrize("name", ["a.xdf.gz", "a.xdfz"])
def test_gzipped(tmp_path, name):
    assert marker_rows(read(tmp_path, gzip.compress(lab_recording()), name)) == EVERY_SECOND


def test_two_computers_are_joined_by_their_clock_offsets(tmp_path):
    content = lab_recording(eeg_clock=5100, marker_clock=30, offsets=(-5000, 70))
    assert marker_rows(read(tmp_path, content)) == EVERY_SECOND


def test_unix_stamps_are_not_moved_by_the_slope_of_lsl_offsets(tmp_path):
    content = lab_recording(eeg_clock=1.7e9, marker_clock=1.7e9, drift=1e-7)
    assert marker_rows(read(tmp_path, content)) == EVERY_SECOND


def test_unix_eeg_and_lsl_markers_are_related_by_file_order(tmp_path):
    recording = read(tmp_path, lab_recording(eeg_clock=1.7e9))
    errors = [
        row - true for (_, row), (_, true) in zip(marker_rows(recording), EVERY_SECOND, strict=True)
    ]
    assert np.ptp(errors) < 0.02 and abs(errors[0]) / 250 < 0.1
    assert "off by up to 0.10 s" in recording.warnings[0]


def test_markers_that_nothing_places_stay_outside(tmp_path):
    markers = xdf_header(2, "cues", "Markers", 1, 0, "string") + xdf_samples(2, [1.7e9], ["go"])
    recording = read(tmp_path, xdf_file(eeg(), markers))
    assert recording.events[0].time == 1.7e9 and "another clock" in recording.warnings[0]


def test_marker_times_are_never_smoothed(tmp_path):
    times = [100.5, 100.61, 102.0, 102.05]
    markers = xdf_header(2, "cues", "Markers", 1, 10, "double64")
    markers += xdf_samples(2, times, [[1], [1], [2.5], [3]], "<f8")
    events = read(tmp_path, xdf_file(eeg(), markers)).events
    assert [(e.time, e.name) for e in events] == list(
        zip(times, ["1", "1", "2.5", "3"], strict=True)
    )


def test_a_trigger_channel_counts_once_beside_the_same_markers(tmp_path):
    data = np.r_[noise(1, 1000), np.zeros((1, 1000))]
    data[1, 498:503], data[1, 800:805] = 4, 9
    content = xdf_file(
        xdf_header(1, "amp", "EEG", 2, 250, "float32", ["Cz", "TRIGGER"]),
        xdf_samples(1, [100.0] + [None] * 499, data.T[:500]),
        xdf_samples(1, [102.0] + [None] * 499, data.T[500:]),
        xdf_header(2, "cues", "Markers", 1, 0, "string"),
        xdf_samples(2, [STAMPS[496]], ["4"]),
    )
    assert marker_rows(read(tmp_path, content)) == [("4", 498), ("9", 800)]


def test_a_file_cut_at_any_byte_gives_its_whole_chunks(tmp_path):
    content, counts = lab_recording(300), []
    for length in range(len(content) - 1000, len(content), 23):
        samples = read(tmp_path, content[:length]).samples
        np.testing.assert_allclose(samples, noise(2, 300)[:, : samples.shape[1]], atol=1e-4)
        counts.append(samples.shape[1])
    assert sorted(counts) == counts and set(counts) == {225, 250, 275}


def test_damage_in_the_middle_becomes_a_gap(tmp_path):
    content = bytearray(lab_recording())
    content[20_000:21_000] = bytes(1000)
    recording = read(tmp_path, bytes(content))
    assert recording.clock.breaks.sum() == 1 and "damaged" in recording.warnings[0]
    np.testing.assert_allclose(recording.samples[:, -1000:], noise(2, 2500)[:, -1000:], atol=1e-4)


def test_several_eeg_streams_are_listed_not_guessed(tmp_path):
    content = xdf_file(eeg(1), eeg(2), eeg(3, "next room"))
    with pytest.raises(InputError, match=r"--stream: 1: 'amp'.*3: 'next room'"):
        read(tmp_path, content)
    with pytest.raises(InputError, match="several streams"):
        read(tmp_path, content, stream="amp")
    for choice, seed in (("2", 2), ("Next Room", 3)):
        samples = read(tmp_path, content, stream=choice).samples
        np.testing.assert_allclose(samples, noise(2, 1000, seed), atol=1e-4)


def test_dead_and_other_streams_are_no_candidates(tmp_path):
    content = xdf_file(eeg(1, n=0), eeg(2, "motion", kind="Accelerometer"), eeg(3, "live"))
    assert read(tmp_path, content).info.name == "live"


def test_one_of_several_marker_streams_can_be_chosen(tmp_path):
    streams = [
        xdf_header(n, name, "Markers", 1, 0, "string") + xdf_samples(n, [99 + n], [name])
        for n, name in ((2, "ours"), (3, "theirs"))
    ]
    both = read(tmp_path, xdf_file(eeg(), *streams))
    assert len(both.events) == 2 and "--markers" in both.warnings[0]
    assert marker_rows(read(tmp_path, xdf_file(eeg(), *streams), markers="ours")) == [("ours", 250)]


@pytest.mark.parametrize("n", [0, 1, 2])
def test_a_stream_of_almost_no_samples_says_so(tmp_path, n):
    with pytest.raises(InputError, match=f"too few samples.* {n} samples"):
        read(tmp_path, xdf_file(eeg(n=n)))


@pytest.mark.parametrize("declared", [0, 100])
def test_a_missing_or_wrong_rate_is_taken_from_the_stamps(tmp_path, declared):
    assert read(tmp_path, xdf_file(eeg(sfreq=declared))).info.sfreq == 250


def test_a_montage_names_unlabelled_channels(tmp_path):
    info = read(tmp_path, xdf_file(eeg()), montage=["-", "Oz"]).info
    assert [info.labels[row] for row in info.indices("eeg")] == ["Oz"]


def test_too_many_channels(tmp_path):
    content = xdf_header(1, "amp", "EEG", 2000, 250, "float32")
    with pytest.raises(InputError, match="limit is 1024"):
        read(tmp_path, xdf_file(content, xdf_samples(1, STAMPS[:3], np.zeros((3, 2000)))))
