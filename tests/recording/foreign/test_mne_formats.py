import gzip

import edfio
import mne
import numpy as np
import pytest

from rtgamma.core.errors import InputError
from rtgamma.recording.event_names import matches
from rtgamma.recording.read import find_recordings, read_recording
from tests.support.foreign_files import marker_rows, noise, saved, table_text

DATA = noise(3, 2500)
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::UserWarning")


def written(path, annotations=((1.0, 0, "Stimulus/S  1"), (6.0, 0, "Stimulus/S  2")), bads=()):
    raw = mne.io.RawArray(
        DATA * 1e-6, mne.create_info(["FZ", "T5", "VEOG"], 250, "eeg"), 1000, verbose="ERROR"
    )
    raw.info["bads"] = list(bads)
    raw.set_annotations(mne.Annotations(*zip(*annotations, strict=True)))
    path.parent.mkdir(parents=True, exist_ok=True)
    if ".fif" in path.name:
        raw.save(path, verbose="ERROR")
    else:
        fresh = mne.io.RawArray(raw.get_data(), raw.info, verbose="ERROR")
        fresh.set_annotations(mne.Annotations(*zip(*annotations, strict=True)))
        fresh.export(path, verbose="ERROR")
    return path


@pytest.mark.parametrize("suffix", [".vhdr", ".edf", ".bdf", ".set", ".fif", ".fif.gz"])
def test_microvolts_labels_and_markers(tmp_path, suffix):
    recording = read_recording(written(tmp_path / f"a_raw{suffix}"))
    assert recording.info.labels == ["FZ", "T5", "VEOG"] and recording.info.sfreq == 250
    assert recording.info.indices("eeg") == [0, 1] and recording.info.indices("eog") == [2]
    np.testing.assert_allclose(recording.samples, DATA, atol=0.01)
    (first, first_row), (second, second_row) = marker_rows(recording)
    assert matches("1", first) and matches("2", second) and (first_row, second_row) == (250, 1500)


def test_gzipped_edf_and_a_companion_file(tmp_path):
    packed = saved(tmp_path / "a.edf.gz", gzip.compress(written(tmp_path / "a.edf").read_bytes()))
    for path in (packed, written(tmp_path / "a.vhdr").with_suffix(".eeg")):
        np.testing.assert_allclose(read_recording(path).samples, DATA, atol=0.01)


def edf(path, unit, scale=1.0, extra=()):
    signal = edfio.EdfSignal(DATA[0] * scale, 250, label="EEG Cz-Ref", physical_dimension=unit)
    edfio.Edf([signal, *extra], annotations=[edfio.EdfAnnotation(8.0, None, "late")]).write(path)
    return path


@pytest.mark.parametrize(("unit", "scale"), [("", 1), ("uv", 1), ("mV", 1e-3), ("mV", 1)])
def test_edf_with_an_odd_missing_or_wrong_unit(tmp_path, unit, scale):
    samples = read_recording(edf(tmp_path / "a.edf", unit, scale)).samples
    np.testing.assert_allclose(samples[0], DATA[0], atol=0.05)


def test_a_status_channel_gives_markers(tmp_path):
    codes = np.zeros(2500)
    codes[500:505], codes[900:910] = 3, 200
    whole = (-32768, 32767)
    status = edfio.EdfSignal(codes, 250, label="Status", physical_range=whole, digital_range=whole)
    recording = read_recording(edf(tmp_path / "a.edf", "uV", extra=[status]))
    assert marker_rows(recording) == [("3", 500), ("200", 900), ("late", 2000)]


def test_a_discontinuous_edf_keeps_its_gap(tmp_path):
    content = edf(tmp_path / "a.edf", "uV").read_bytes().replace(b"EDF+C", b"EDF+D")
    # The records of seconds 0 to 9, less that of second 4.
    size = (len(content) - 768) // 10
    content = (
        content[:236] + b"9       " + content[244 : 768 + 4 * size] + content[768 + 5 * size :]
    )
    recording = read_recording(saved(tmp_path / "b.edf", content))
    assert np.flatnonzero(recording.clock.breaks).tolist() == [1000]
    assert marker_rows(recording) == [("late", 1750)]


def test_boundaries_gaps_and_bad_marks(tmp_path):
    annotations = [
        (1.0, 0, "1.0"),
        (2.0, 0, "boundary"),
        (3.0, 1.0, "BAD_muscle"),
        (3.5, 0, "2"),
        (5.0, 0.4, "BAD_ACQ_SKIP"),
    ]
    recording = read_recording(written(tmp_path / "a_raw.fif", annotations, bads=["T5"]))
    assert np.flatnonzero(recording.clock.breaks).tolist() == [500, 1250]
    assert recording.samples.shape[1] == 2400 and marker_rows(recording) == [("1", 250), ("2", 875)]
    notes = {event.note_kind: event.details for event in recording.events}
    assert notes["bad_trial"]["onset"] == 3.5 and notes["channel"]["label"] == "T5"


@pytest.mark.parametrize("suffix", [".vhdr", ".edf", ".bdf", ".set", ".fif", ".xdf"])
@pytest.mark.parametrize("content", [b"0", bytes(range(256)) * 20], ids=["short", "long"])
def test_a_file_that_is_not_what_its_name_says(tmp_path, suffix, content):
    with pytest.raises(InputError, match=f"wrong{suffix}"):
        read_recording(saved(tmp_path / f"wrong{suffix}", content))


def test_a_missing_data_file_is_named(tmp_path):
    header = written(tmp_path / "a.vhdr")
    header.with_suffix(".eeg").unlink()
    with pytest.raises(InputError, match=r"a\.eeg"):
        read_recording(header)


def test_bids_tables_outrank_the_file_and_may_be_inherited(tmp_path):
    path = written(tmp_path / "sub-07" / "eeg" / "sub-07_task-x_eeg.edf")
    events = [
        ("onset", "duration", "trial_type", "value"),
        (1.002, "n/a", "target", 5),
        (2, 0, "stimulus", 11),
        (3, 0, "stimulus", 12),
        (4, 0, "n/a", "7.0"),
        ("n/a", 0, "lost", 1),
    ]
    saved(path.with_name("sub-07_task-x_events.tsv"), table_text(events, "\t").encode("utf-8-sig"))
    saved(path.with_name("sub-07_task-other_events.tsv"), "onset\tvalue\n9\t9\n")
    channels = [("name", "type", "status"), ("FZ", "EEG", "bad"), ("T5", "MISC", "good")]
    saved(tmp_path / "task-x_channels.tsv", table_text(channels, "\t"))
    saved(tmp_path / "derivatives" / path.name, path.read_bytes())
    recording = read_recording(tmp_path)
    assert recording.path == path and recording.run["subject"] == "07"
    expected = [("target", 250.5), ("stimulus/11", 500), ("stimulus/12", 750), ("7", 1000)]
    assert marker_rows(recording) == expected and recording.info.indices("eeg") == [0]
    assert [e.details["label"] for e in recording.events if e.note_kind == "channel"] == ["FZ"]

    second = saved(path.with_name("sub-07_task-y_eeg.edf"), path.read_bytes())
    assert find_recordings(tmp_path) == [path, second]
    with pytest.raises(InputError, match="folder with 2 recordings"):
        read_recording(tmp_path)
