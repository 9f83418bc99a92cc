from collections import Counter

import numpy as np
import pytest

from rtgamma.core.errors import InputError
from rtgamma.core.montage import find_channels, nearest_channels, positions
from rtgamma.recording.read import find_recordings, read_recording

# Sampling rate and number of EEG channels, by file or else by folder.
EXPECTED = {
    "annotations.edf": (512, 138),
    "biosemi.bdf": (256, 16),
    "brainflow.csv": (250, 16),
    "test.vhdr": (1000, 26),
    "openbci_gui_v6.txt": (250, 8),
    "clock_resets.xdf": (100, 8),
    "minimal.xdf": (10, 3),
    "timing": (250, 8),
    "background_unicorn": (250, 8),
} | dict.fromkeys(("assr", "ssvep", "oddball", "grating", "background_muse"), (256, 5))
WITHOUT_EEG = ("markers_only.xdf", "empty_streams.xdf")


def test_every_recording_opens(shared_data):
    paths = [
        path
        for path in find_recordings(shared_data)
        if path.parent.name not in ("licences", shared_data.name) and path.name not in WITHOUT_EEG
    ]
    assert len(paths) >= 50
    for path in paths:
        recording = read_recording(path)
        info, times = recording.info, recording.clock.times
        expected = EXPECTED.get(path.name) or EXPECTED[path.parent.name]
        assert (info.sfreq, len(info.indices("eeg"))) == expected, path
        assert recording.samples.shape == (len(info.channels), times.size), path
        assert np.isfinite(recording.samples).all() and (np.diff(times) > 0).all(), path


@pytest.mark.parametrize("name", WITHOUT_EEG)
def test_files_without_eeg_say_so(shared_data, name):
    with pytest.raises(InputError, match="no EEG"):
        read_recording(shared_data / "formats" / "xdf" / name)


def test_the_grating_codes_come_from_the_first_marker_column(shared_data):
    recording = read_recording(shared_data / "grating" / "run1.csv")
    assert Counter(event.name for event in recording.events) == dict.fromkeys("1234", 40)
    assert {0, 3} <= set(nearest_channels(recording.info, ["FCz"])[0])


def test_an_unlabelled_unicorn_gets_no_positions_unless_told(shared_data):
    path = shared_data / "timing" / "clean_link.xdf"
    info = read_recording(path).info
    assert info.electrodes == "dry" and not positions(info.labels)
    assert info.indices("counter") == list(find_channels(info, ["16"]))
    assert read_recording(path, headset="unicorn").info.labels[:2] == ["Fz", "C3"]


def test_markers_stay_with_the_data_across_a_clock_reset(shared_data):
    recording = read_recording(shared_data / "formats" / "xdf" / "clock_resets.xdf")
    times = recording.clock.times
    distances = [np.abs(times - event.time).min() for event in recording.events]
    assert len(distances) == 175 and max(distances) < 0.1 and recording.clock.breaks.any()
