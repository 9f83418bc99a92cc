"""Files written from each format's specification: their marks, triggers and other files."""

import struct
from dataclasses import replace

import edfio
import mne
import numpy as np
import pytest
import scipy.io

from devices.source import Channel, SourceInfo
from rtgamma import analyze
from rtgamma.core.errors import InputError
from rtgamma.core.events import Event
from rtgamma.core.rig import Rig
from rtgamma.live.sources import open_source
from rtgamma.recording import limits
from rtgamma.recording.export.bids import export_bids
from rtgamma.recording.read import read_recording
from rtgamma.recording.xdf.writer import XdfWriter
from tests.recording.foreign.test_mne_formats import DATA, edf, written
from tests.support.foreign_files import (
    bad_spans,
    brainvision,
    marker_rows,
    saved,
    table_text,
    xdf_file,
    xdf_header,
    xdf_samples,
)

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::UserWarning")
STIMULI = [("Stimulus", "S  1", row, 1) for row in range(500, 4500, 750)]


def breaks(recording):
    return np.flatnonzero(recording.clock.breaks).tolist()


@pytest.mark.parametrize(
    ("mark", "reason"),
    [
        (("Bad Interval", "Bad Gradient", 1350, 1), "marked bad in the file"),
        (("Comment", "BAD_blink", 1150, 80), "marked bad in the file"),
        (("New Segment", "", 1350, 1), "gap in the data"),
        (("DC Correction", "", 1350, 1), "gap in the data"),
        (("Comment", "badger", 1350, 20), None),
        (("Bad Interval", "Userdefined", 1550, 100), None),  # between two trials
    ],
)
def test_a_mark_drops_the_trial_that_it_touches_also_after_export(tmp_path, mark, reason):
    header = brainvision(tmp_path, [*STIMULI, mark])
    exported = export_bids(read_recording(header), tmp_path / "bids").path
    for path in (header, exported):
        values = analyze(path, "oddball", events={1: "standard"}).values
        assert values["rejections"] == ({reason: 1} if reason else {})


def test_biosemis_status_word(tmp_path):
    status = np.full(2500, 0x980000 - (1 << 24))
    status[:250] += 1 << 16  # every file starts so
    status[1000:1250] += 1 << 16
    status[1500:1600] -= 1 << 20
    status[300:305] += 200
    limits24 = (-(1 << 23), (1 << 23) - 1)
    signals = [
        edfio.BdfSignal(DATA[0], 250, label="Cz", physical_dimension="uV"),
        edfio.BdfSignal(status, 250, label="STATUS", physical_range=limits24),
    ]
    edfio.Bdf(signals).write(tmp_path / "a.bdf")
    for path in (tmp_path / "a.bdf", saved(tmp_path / "b.EDF", (tmp_path / "a.bdf").read_bytes())):
        recording = read_recording(path)
        assert marker_rows(recording) == [("200", 300)] and breaks(recording) == [1000]
        assert bad_spans(recording) == [(1500, 100)]
    back = read_recording(export_bids(recording, tmp_path / "bids").path)
    assert (marker_rows(back), breaks(back)) == ([("200", 300)], [1000])
    assert bad_spans(back) == [(1500, 100)] and back.samples[1, 300] == 200


def test_marker_channels_that_are_slower_or_scaled(tmp_path):
    slow, scaled = np.zeros(500), np.zeros(2500)
    slow[100], scaled[900:903] = 7, 13
    extra = [
        edfio.EdfSignal(slow, 50, label="Marker", physical_range=(-32768, 32767)),
        edfio.EdfSignal(scaled, 250, label="Trigger", physical_range=(0, 16000)),
    ]
    recording = read_recording(edf(tmp_path / "a.edf", "uV", extra=extra))
    assert marker_rows(recording) == [("7", 500), ("13", 900), ("late", 2000)]


def test_neuromags_single_lines_add_no_markers(tmp_path):
    data = np.zeros((3, 2500))
    data[0], data[1, 100:110], data[2, 100:110], data[2, 900:910] = DATA[0] * 1e-6, 5, 1, -32768
    info = mne.create_info(["Cz", "STI001", "STI101"], 250, ["eeg", "stim", "stim"])
    mne.io.RawArray(data, info, verbose="ERROR").save(tmp_path / "a_raw.fif", verbose="ERROR")
    assert marker_rows(read_recording(tmp_path / "a_raw.fif")) == [("1", 100), ("32768", 900)]


def gdf(path, events):
    """GDF 1.25 with one channel of 16 bits. An event is (row, code, rows)."""
    head = b"GDF 1.25" + b" " * 176 + struct.pack("<q44xqIII", 512, 10, 1, 1, 1)
    head += b"Cz".ljust(96) + b"uV".ljust(8) + struct.pack("<ddqq", -320, 320, -32000, 32000)
    head += b" " * 80 + struct.pack("<ii32x", 250, 3)
    rows, codes, sizes = np.array(events).T
    table = b"\3" + (250).to_bytes(3, "little") + struct.pack("<I", len(events))
    parts = (rows + 1, "<u4"), (codes, "<u2"), (0 * codes, "<u2"), (sizes, "<u4")
    table += b"".join(values.astype(kind).tobytes() for values, kind in parts)
    return saved(path, head + (DATA[0] * 100).round().astype("<i2").tobytes() + table)


def test_gdf_and_its_event_codes(tmp_path):
    events = [(250, 0x301, 1), (500, 0x3FF, 200), (1000, 0x7FFE, 1)]
    recording = read_recording(gdf(tmp_path / "a.GDF", events))
    np.testing.assert_allclose(recording.samples[0], DATA[0], atol=0.01)
    assert marker_rows(recording)[0] == ("769", 250) and breaks(recording) == [1000]
    assert bad_spans(recording) == [(500, 200)]


def test_egis_simple_binary(tmp_path):
    events = np.zeros((2, 2500))
    events[0, 400], events[1, [0, 1200]] = 1, 1
    head = struct.pack(">i6hi5hih", 4, 2020, 1, 1, 0, 0, 0, 0, 250, 3, 1, 0, 0, 2500, 2)
    frames = np.vstack([DATA, events]).T.astype(">f4").tobytes()
    recording = read_recording(saved(tmp_path / "a.raw", head + b"DIN1epoc" + frames))
    np.testing.assert_allclose(recording.samples[recording.info.indices("eeg")], DATA, atol=0.01)
    assert marker_rows(recording) == [("DIN1", 400)] and breaks(recording) == [1200]


def test_nicolet_persyst_fieldtrip_and_bci2000(tmp_path):
    counts = (DATA * 10).round().T.astype("<i2").tobytes()
    head = "elec_names=[Fz,Cz,Pz]\nconversion_factor=0.1\nsample_freq=250\nnum_channels=3\n"
    saved(tmp_path / "a.head", head + "num_samples=2500\nstart_ts=2020-01-01 10:00:00.000\n")
    saved(
        tmp_path / "b.lay",
        (
            "[FileInfo]\nFile=b.dat\nFileType=Interleaved\nSamplingRate=250\nHeaderLength=0\n"
            "Calibration=0.1\nWaveformCount=3\nDataType=0\n[Patient]\nTestDate=01/01/2020\n"
            "TestTime=10:00:00\nSex=\nHand=\nBirthDate=01/01/90\n[ChannelMap]\nFz=1\nCz=2\nPz=3\n"
        ),
    )
    labels = np.array(["Fz", "Cz", "Pz"], object)
    data = {"label": labels, "trial": DATA, "time": np.arange(2500) / 250, "fsample": 250.0}
    scipy.io.savemat(tmp_path / "c.mat", {"data": data})
    bci = (
        "BCI2000V= 1.1 HeaderLen= 300 SourceCh= 3 StatevectorLen= 1 DataFormat= int16\r\n"
        "[ State Vector Definition ]\r\nRunning 8 0 0 0\r\n[ Parameter Definition ]\r\n"
        "Source int SamplingRate= 250 // Hz\r\n"
    )
    frames = b"".join(counts[at : at + 6] + b"\1" for at in range(0, len(counts), 6))
    for path, unit in (
        (saved(tmp_path / "a.data", counts), None),
        (saved(tmp_path / "b.dat", counts), None),
        (tmp_path / "c.mat", None),
        (saved(tmp_path / "d.dat", (bci.ljust(296) + "\r\n\r\n").encode() + frames), "0.1"),
    ):
        recording = read_recording(path, unit=unit)
        assert recording.info.indices("eeg") == [0, 1, 2] and not recording.info.warnings
        np.testing.assert_allclose(recording.samples, DATA, atol=0.06)


def test_what_is_unsupported_is_not_called_damaged(tmp_path):
    epochs = mne.make_fixed_length_epochs(
        mne.io.read_raw(written(tmp_path / "a_raw.fif")), preload=True
    )
    epochs.save(tmp_path / "a-epo.fif")
    epochs.export(tmp_path / "epochs.set")
    scipy.io.savemat(tmp_path / "a.mat", {"x": DATA})
    np.save(tmp_path / "a.npy", DATA)
    saved(tmp_path / "a.cnt", b"RIFF\0\0\0\0CNT " + bytes(2000))
    saved(tmp_path / "a.mff" / "info.xml", "<fileInfo/>")
    saved(tmp_path / "micromed.eeg", bytes(2000))
    saved(tmp_path / "a.json", '{"eeg": [1, 2, 3]}')
    for name in (
        "a-epo.fif",
        "epochs.set",
        "a.mat",
        "a.npy",
        "a.cnt",
        "a.mff",
        "micromed.eeg",
        "a.json",
    ):
        with pytest.raises(InputError, match="not supported") as caught:
            read_recording(tmp_path / name)
        assert "damaged" not in str(caught.value).replace(str(tmp_path), "")


@pytest.mark.parametrize("suffix", [".vhdr", ".edf", ".bdf", ".set", ".fif"])
def test_names_in_capitals(tmp_path, suffix):
    path = written(tmp_path / f"a_raw{suffix}")
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_name(file.name.upper()))
    recording = read_recording(path.with_name(path.name.upper()))
    np.testing.assert_allclose(recording.samples, DATA, atol=0.01)
    assert len(marker_rows(recording)) == 2 and not recording.warnings


def test_renamed_and_copied_brainvision_files(tmp_path):
    brainvision(tmp_path, STIMULI, "Jürgen")
    for file in list(tmp_path.iterdir()):
        saved(file.with_stem("P01"), file.read_bytes())
    assert "which was read, and not P01.eeg" in read_recording(tmp_path / "P01.vhdr").warnings[0]
    for file in tmp_path.glob("J*"):
        file.unlink()
    recording = read_recording(tmp_path / "P01.eeg")
    assert len(marker_rows(recording)) == 6 and "P01.eeg was read" in recording.warnings[0]
    (tmp_path / "P01.vmrk").unlink()
    assert "markers' file" in read_recording(tmp_path / "P01.vhdr").warnings[1]


def test_too_many_markers_are_refused_before_they_are_parsed(tmp_path, monkeypatch):
    paths = [
        brainvision(tmp_path, STIMULI),
        *(written(tmp_path / name, [(1, 0, "go")] * 6) for name in ("a.edf", "a_raw.fif", "a.set")),
    ]
    monkeypatch.setattr(limits, "MAX_MARKERS", 6)
    for reader in ("brainvision", "edf", "fif", "eeglab"):
        monkeypatch.setattr(mne.io, f"read_raw_{reader}", pytest.fail)
    for path in paths:
        with pytest.raises(InputError, match="has 6 markers"):
            read_recording(path)


def test_bids_tables_in_any_case_and_with_eeglabs_boundaries(tmp_path):
    path = written(tmp_path / "sub-01" / "eeg" / "sub-01_task-x_eeg.edf", [(7, 1, "BAD_eye")])
    events = [("Onset", "Trial_Type", "Value"), (1, "go", 1), (4, "STATUS", "boundary")]
    saved(path.with_name("sub-01_task-X_events.TSV"), table_text(events, "\t"))
    channels = [("name", "type", "units"), ("t5", "misc", "µV")]
    saved(path.with_name("sub-01_channels.tsv"), table_text(channels, "\t").encode("cp1252"))
    recording = read_recording(path)
    assert marker_rows(recording) == [("go", 250)] and recording.info.indices("eeg") == [0]
    assert breaks(recording) == [1000] and bad_spans(recording) == [(1750, 250)]


def test_any_name_and_kind_of_channel_comes_back_from_bids(tmp_path):
    names = [
        "NaN",
        "-",
        "'q",
        "@a",
        "1.0",
        "007",
        "boundary",
        "BAD_word",
        "bad",
        '{"a": 1}',
        "#N/A",
    ]
    recording = read_recording(brainvision(tmp_path, []))
    events = [Event(1.0 + at, name) for at, name in enumerate(names)]
    events += [Event.note(1.0, "bad_trial", onset=1.0, reason="sound underrun")]
    kinds = {"Cz": "eeg", "Left": "eog", "Line": "trigger", "EXG1": "misc", "Cell": "battery"}
    samples = np.vstack(
        [
            recording.samples[:2],
            np.arange(5000) // 100 % 2 * 200,
            recording.samples[2],
            np.full(5000, 80),
        ]
    )
    info = replace(recording.info, channels=tuple(Channel(*each) for each in kinds.items()))
    recording = replace(recording, events=events, info=info, samples=samples)
    back = read_recording(export_bids(recording, tmp_path / "bids").path)
    assert marker_rows(back) == marker_rows(recording) and not back.clock.breaks.any()
    assert back.info.channels == info.channels
    np.testing.assert_allclose(back.samples, samples, atol=1e-3)
    assert [e.details for e in back.events if e.note_kind] == [events[-1].details]


def test_a_rigs_montage_keeps_the_marks_of_bad_channels(tmp_path):
    path = written(tmp_path / "a_raw.fif", bads=["T5"])
    rig = Rig(montage=("Cz", "Pz"))
    options = {"events": {1: "standard", 2: "target"}}
    by_rig, by_option = (
        analyze(path, "oddball", rig=rig, **options),
        analyze(path, "oddball", montage=rig.montage, **options),
    )
    assert by_rig.values["conditions"] == by_option.values["conditions"]
    assert [note["label"] for note in by_rig.values["notes"]] == ["Pz"]
    replay = open_source(f"replay:{path}", rig)
    assert [e.details["label"] for e in replay.contents.events if e.note_kind] == ["Pz"]


def test_own_recordings_take_a_mask_and_no_second_montage(tmp_path):
    info = SourceInfo(
        "amp", 250.0, (Channel("Cz"), Channel("Unused 2", "misc"), Channel("Status", "trigger"))
    )
    samples = np.vstack([DATA[:2], np.zeros(2500)]).astype(np.float32)
    samples[2, 500:510] = 0x4102
    writer = XdfWriter(tmp_path / "a.xdf", info, {"rig": {}})
    writer.add_samples(samples, 10 + np.arange(2500) / 250)
    for event in (Event(12.0, "16642"), Event(14.0, "7")):
        writer.add_event(event)
    writer.close()
    assert marker_rows(read_recording(writer.path, trigger_mask=255)) == [("2", 500), ("7", 1000)]
    replay = open_source(f"replay:{writer.path},trigger_mask=255", Rig(montage=("Cz", "-")))
    assert replay.info.labels == info.labels and replay.contents.events[0].name == "2"


def test_an_xdf_marker_stream_with_the_code_on_its_second_channel(tmp_path):
    content = xdf_file(
        xdf_header(1, "amp", "EEG", 3, 250, "float32", ["Fz", "Cz", "Pz"]),
        xdf_header(2, "cues", "Markers", 2, 0, "int32", ["trial", "kind"]),
        xdf_samples(1, 10 + np.arange(2500) / 250, DATA.T),
        xdf_samples(2, [12, 14, 16], [[1, 2], [2, 1], [3, 1]], "<i4"),
    )
    values = analyze(saved(tmp_path / "a.xdf", content), "oddball", events={1: "standard"}).values
    assert values["n_trials"] + values["n_rejected"] == 2
