import errno
import json

import numpy as np
import pytest
import pyxdf

from devices.source import Channel, SourceInfo
from rtgamma.core.errors import InputError
from rtgamma.core.events import Event
from rtgamma.recording.read import read_recording
from rtgamma.recording.xdf.reader import scan_own
from rtgamma.recording.xdf.writer import XdfWriter

INFO = SourceInfo(
    "amp <&>", 100.0, (Channel("Cz"), Channel("</label>\x01é"), Channel("n", "counter"))
)
RUN = {"subject": '<b>Ωμ & "x"\x00'}


def write(path, n_chunks=4, size=10, close=True):
    """Returns the samples, their stamps, and the file's size after each chunk of samples."""
    samples = np.random.default_rng(0).normal(0, 20, (3, n_chunks * size)).astype(np.float32)
    samples[2] = np.arange(n_chunks * size) % 256
    stamps, sizes = 50 + np.arange(n_chunks * size) / 100, []
    writer = XdfWriter(path, INFO, RUN)
    for start in range(0, stamps.size, size):
        writer.add_samples(samples[:, start : start + size], stamps[start : start + size])
        writer.flush()
        sizes.append(path.stat().st_size)
        writer.add_event(Event(stamps[start] + 0.003, "chirp"))
    writer.add_event(Event.note(50.2, "note", text="blinked\n<a lot>"))
    if close:
        writer.close()
    return samples, stamps, sizes


def test_pyxdf_reads_what_we_wrote(tmp_path, caplog):
    samples, stamps, _ = write(tmp_path / "a.xdf")
    (eeg, markers, notes), header = pyxdf.load_xdf(tmp_path / "a.xdf", dejitter_timestamps=False)
    np.testing.assert_array_equal(eeg["time_series"].T, samples)
    np.testing.assert_allclose(eeg["time_stamps"], stamps, atol=1e-9)
    channel = eeg["info"]["desc"][0]["channels"][0]["channel"][0]
    assert (channel["label"], channel["unit"]) == (["Cz"], ["microvolts"])
    assert markers["time_series"] == [["chirp"]] * 4
    assert notes["time_series"][0][0].startswith("rtgamma/note ")
    assert eeg["footer"]["info"]["sample_count"] == ["40"]
    assert json.loads(header["info"]["rtgamma"][0])["run"] == RUN
    assert not [record for record in caplog.records if record.levelname != "INFO"]


def test_everything_comes_back_exactly(tmp_path):
    samples, _, _ = write(tmp_path / "a.xdf")
    recording = read_recording(tmp_path / "a.xdf")
    assert (recording.info, recording.run, recording.warnings) == (INFO, RUN, [])
    for key in np.s_[:, :], np.s_[1:2, 7:33], np.s_[:, 40:], np.s_[:, 10:20]:
        np.testing.assert_array_equal(recording.samples[key], samples[key])
    assert Event.note(50.2, "note", text="blinked\n<a lot>") in recording.events


def test_a_file_cut_at_any_byte_opens_with_all_its_whole_chunks(tmp_path):
    samples, _, sizes = write(tmp_path / "a.xdf")
    whole, cut = (tmp_path / "a.xdf").read_bytes(), tmp_path / "cut.xdf"
    header_end = 9 + int.from_bytes(whole[5:9], "little")
    for size in range(len(whole)):
        cut.write_bytes(whole[:size])
        if size < header_end:
            with pytest.raises(InputError):
                scan_own(cut)
            continue
        n = 10 * sum(end <= size for end in sizes)
        np.testing.assert_array_equal(scan_own(cut).samples[:, :], samples[:, :n])
    cut.write_bytes(whole[: sizes[2] + 3] + bytes(4096))  # as a power cut leaves it
    recording = read_recording(cut)
    assert recording.samples.shape == (3, 30)
    assert "cut short" in recording.warnings[0]


def test_damage_in_the_middle_costs_only_the_seconds_around_it(tmp_path):
    samples, _, sizes = write(tmp_path / "a.xdf", n_chunks=20, size=100)
    damaged = bytearray((tmp_path / "a.xdf").read_bytes())
    damaged[sizes[6] - 50 : sizes[6] + 50] = b"\xff" * 100
    (tmp_path / "b.xdf").write_bytes(damaged)
    recording = read_recording(tmp_path / "b.xdf")
    np.testing.assert_array_equal(recording.samples[:, -1000:], samples[:, -1000:])
    np.testing.assert_array_equal(recording.samples[:, :600], samples[:, :600])
    assert recording.clock.breaks.sum() == 1
    assert "damaged" in recording.warnings[0]


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "a.xdf").write_text("precious")
    with pytest.raises(InputError, match="overwrites nothing"):
        XdfWriter(tmp_path / "a.xdf", INFO, {})
    assert (tmp_path / "a.xdf").read_text() == "precious"


def test_a_newer_format_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("rtgamma.recording.xdf.writer.RECORDING_FORMAT_VERSION", 99)
    write(tmp_path / "a.xdf")
    with pytest.raises(InputError, match="Upgrade rtgamma"):
        read_recording(tmp_path / "a.xdf")


def test_what_a_full_disk_refused_is_written_once_it_has_room(tmp_path):
    class FillsUp:
        def __init__(self, file, room):
            self.file, self.room = file, room

        def write(self, data):
            if not self.room:
                raise OSError(errno.ENOSPC, "No space left on device")
            written = self.file.write(data[: self.room])
            self.room -= written
            return written

    writer, samples = XdfWriter(tmp_path / "a.xdf", INFO, {}), np.arange(3000.0).reshape(3, -1)
    writer._file = FillsUp(writer._file, 5000)
    writer.add_samples(samples, np.arange(1000) / 100)
    with pytest.raises(OSError, match="No space"):
        writer.flush()
    writer._file = writer._file.file
    writer.close()
    np.testing.assert_array_equal(scan_own(tmp_path / "a.xdf").samples[:, :], samples)
