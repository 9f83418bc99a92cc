import gzip

import numpy as np
import pytest

from rtgamma.core.errors import InputError
from rtgamma.core.montage import positions
from rtgamma.recording import limits
from rtgamma.recording.read import read_recording
from tests.support.foreign_files import MUSE, marker_rows, muse_rows, noise, saved, table_text

CLEAN = table_text(muse_rows())
GERMAN = table_text(muse_rows(), ";").replace(".", ",")


def read(tmp_path, content, **options):
    return read_recording(saved(tmp_path / "recording.csv", content), **options)


def eeg_labels(recording):
    return [recording.info.labels[row] for row in recording.info.indices("eeg")]


def assert_is_the_muse_recording(recording):
    assert (recording.info.labels, recording.info.sfreq) == (MUSE, 256)
    np.testing.assert_allclose(recording.samples, noise(5, 1500), atol=1e-4)
    assert marker_rows(recording) == [("1", 300), ("2", 700)]


def test_muse_is_dry_and_its_markers_belong_to_their_samples(tmp_path):
    recording = read(tmp_path, CLEAN)
    assert_is_the_muse_recording(recording)
    assert recording.info.electrodes == "dry" and eeg_labels(recording) == MUSE
    assert [event.time for event in recording.events] == list(recording.clock.times[[300, 700]])
    assert recording.warnings == []


SAVED_AS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": table_text(muse_rows(), "\t", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands": GERMAN.replace("\n119", "\n119."),
    "sep line": "sep=;\n" + GERMAN,
    "title": "Session 3, eyes open\n\n" + CLEAN,
    "padded title": "Session;3;;;;;\n;;;;;;\n" + GERMAN + ";;;;;;\n",
    "legacy title": ("Müller\n" + CLEAN).encode("cp1252"),
    "empty rows": CLEAN.replace("\n", "\r\r\n"),
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "no last line end": CLEAN.rstrip(),
    "float markers": CLEAN.replace(",0\n", ",0.0\n").replace(",1\n", ",1.000\n"),
    "empty markers": CLEAN.replace(",0\n", ",\n"),
    "row numbers": table_text([[n - 1 if n else "", *row] for n, row in enumerate(muse_rows())]),
    "stamps last": table_text([[*row[1:], row[0]] for row in muse_rows()]),
    "header twice": table_text(muse_rows()[:900] + muse_rows()[:1] + muse_rows()[900:]),
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_other_ways_to_save_give_the_clean_result(tmp_path, way):
    assert_is_the_muse_recording(read(tmp_path, SAVED_AS[way]))


def test_muse_lsl_adds_its_marker_column_in_mid_file(tmp_path):
    rows = muse_rows()
    assert_is_the_muse_recording(
        read(tmp_path, table_text([r[:-1] for r in rows[:250]] + rows[250:]))
    )


def test_only_a_time_column_is_taken_for_one(tmp_path):
    table = np.c_[noise(2, 500).T, np.arange(500) == 99, np.arange(500) * 2].tolist()
    recording = read(tmp_path, table_text([["T7", "T3_Ref", "TRIG", "Time (ms)"], *table]))
    assert (recording.info.sfreq, eeg_labels(recording)) == (500, ["T7", "T3_Ref"])
    assert marker_rows(recording) == [("1", 99)]


def test_further_marker_columns_only_qualify_the_first(tmp_path):
    header, *rows = muse_rows()
    rows = [[*row, 45 * (row[-1] != "0")] for row in rows]
    rows[900][-1], rows[1000][-2] = 90, "target"
    recording = read(tmp_path, table_text([[*header, "Marker1"], *rows]))
    assert marker_rows(recording) == [("1", 300), ("2", 700), ("0", 900), ("target", 1000)]


@pytest.mark.parametrize(("start", "per_second"), [(1.6e9, 1), (1.6e9, 1000), (0, 1), (0, 1000)])
@pytest.mark.parametrize("sfreq", [125, 250, 256, 1000])
def test_eeg_expy_with_stamps_in_bursts_in_s_or_ms(tmp_path, start, per_second, sfreq):
    stamps = (start + np.ceil(np.arange(1, 3001) / 10) * 10 / (sfreq * 1.0005)) * per_second
    table = np.c_[stamps, noise(2, 3000).T, 2.0 * (np.arange(3000) == 1234)].tolist()
    recording = read(tmp_path, table_text([["timestamps", "fp1", "tp7", "stim"], *table]))
    assert (recording.info.sfreq, recording.info.labels) == (sfreq, ["fp1", "tp7"])
    assert np.ptp(recording.clock.times) == pytest.approx(3000 / sfreq, rel=0.01)
    assert marker_rows(recording) == [("2", 1234)]


def test_lost_rows_do_not_turn_256_hz_into_250(tmp_path):
    rows = np.flatnonzero(np.arange(6000) % 500 >= 12)
    table = np.c_[(rows / 256).round(3), noise(1, rows.size).T].tolist()
    assert read(tmp_path, table_text([["time", "Cz"], *table])).info.sfreq == 256


def test_missing_cells_are_bridged_cut_out_or_cost_their_channel(tmp_path):
    rows = muse_rows()
    rows[1 + 100][1], rows[1 + 200][0] = "", "NaN"
    for row in rows[1 + 500 : 1 + 512]:
        row[2] = "nan"
    for row in rows[1:]:
        row[5] = "#N/A"
    recording = read(tmp_path, table_text(rows))
    assert np.isfinite(recording.samples).all() and eeg_labels(recording) == MUSE[:4]
    assert recording.samples[0, 100] == pytest.approx(noise(5, 1500)[0, [99, 101]].mean(), abs=1e-3)
    assert np.flatnonzero(recording.clock.breaks).tolist() == [500]
    assert marker_rows(recording) == [("1", 300), ("2", 688)]
    assert len(recording.warnings) == 3


@pytest.mark.parametrize("content", [CLEAN[:-25], gzip.compress(CLEAN.encode())[:-200]])
def test_a_cut_file_gives_its_whole_rows(tmp_path, content):
    recording = read(tmp_path, content)
    n = recording.samples.shape[1]
    assert 1400 < n < 1500 and "cut short" in recording.warnings[0]
    np.testing.assert_allclose(recording.samples, noise(5, 1500)[:, :n], atol=1e-4)


def test_stamps_that_a_spreadsheet_rounded_need_a_rate(tmp_path):
    header, *rows = muse_rows()
    text = table_text([header, *(["1.54E+09", *row[1:]] for row in rows)])
    with pytest.raises(InputError, match="--sfreq"):
        read(tmp_path, text)
    assert_is_the_muse_recording(read(tmp_path, text, sfreq=256))


def test_volts_are_found_and_the_user_can_overrule(tmp_path):
    text = table_text([["Fz", "Cz"], *(noise(2, 600).T * 1e-6).tolist()])
    found, told = read(tmp_path, text, sfreq=500), read(tmp_path, text, sfreq=500, unit="mV")
    np.testing.assert_allclose(found.samples, noise(2, 600), atol=1e-3)
    np.testing.assert_allclose(told.samples, noise(2, 600) / 1000, atol=1e-6)


def openbci_text(version, n_eeg):
    """250 Hz across midnight, with samples 600 to 609 lost."""
    top = ["%OpenBCI Raw EEG Data", "%", "%Sample Rate = 250.0 Hz", "%First Column = SampleIndex"]
    if version >= 4:
        top[1] = f"%Number of channels = {n_eeg}"
    if version == 5:
        names = [f"EXG Channel {n}" for n in range(n_eeg)] + [f"Accel Channel {n}" for n in "012"]
        top[3] = ", ".join(["Sample Index", *names, "Timestamp", "Other", "Timestamp (Formatted)"])
    rows = []
    for n, values in enumerate(noise(n_eeg, 1200).T):
        day_s = (86_398 + n / 250) % 86_400
        clock = f"{day_s // 3600:02.0f}:{day_s // 60 % 60:02.0f}:{day_s % 60:06.3f}"
        ends = {
            1: [],
            2: [0.03, 0.01, 0.52],
            3: [0.03, 0.01, 0.52, clock],
            4: [0.03, 0.01, 0.52, clock, 1557936053329 + 4 * n],
            5: [
                0.03,
                0.01,
                0.52,
                f"{1.6 + n / 250e9:.12f}E9",
                3.0 * (n == 400),
                f"2020-09-13 {clock}",
            ],
        }
        rows.append([n % 256, *(values + 50_000).round(3), *ends[version]])
    return "\n".join(top) + "\n" + table_text(rows[:600] + rows[610:], ", ")


@pytest.mark.parametrize(("version", "n_eeg"), [(1, 8), (2, 8), (2, 16), (3, 8), (4, 4), (5, 8)])
def test_openbci_layouts_old_and_new(tmp_path, version, n_eeg):
    recording = read(tmp_path, openbci_text(version, n_eeg))
    assert recording.info.indices("eeg") == list(range(n_eeg))
    assert recording.info.sfreq == 250 and not positions(recording.info.labels)
    np.testing.assert_allclose(
        recording.samples[0, :600] - 50_000, noise(8, 1200)[0, :600], atol=0.01
    )
    assert np.flatnonzero(recording.clock.breaks).tolist() == [600]
    assert np.ptp(recording.clock.times) == pytest.approx(1199 / 250, abs=0.003)
    assert marker_rows(recording) == ([("3", 400)] if version == 5 else [])


def test_openbci_with_commas_for_both_decimals_and_columns(tmp_path):
    text = openbci_text(2, 8)
    german = read(tmp_path, text.replace(".", ","))
    np.testing.assert_array_equal(german.samples, read(tmp_path, text).samples)


def brainflow_file(path, board):
    from devices.brainflow_boards import find_board, load_brainflow

    described = load_brainflow().BoardShim.get_board_descr(find_board(board)[1])
    from brainflow import DataFilter

    data = np.zeros((described["num_rows"], 1000))
    data[described["eeg_channels"]] = noise(len(described["eeg_channels"]), 1000)
    data[described["package_num_channel"]] = np.arange(1000) % 256
    data[described["timestamp_channel"]] = 1.7e9 + np.arange(1000) / described["sampling_rate"]
    data[described["marker_channel"], 400] = 7
    DataFilter.write_file(data, str(path), "w")
    return path


@pytest.mark.parametrize(
    ("board", "sfreq", "first_label"),
    [
        ("cyton", 250, "Ch1"),  # its electrodes go wherever the user puts them
        ("cyton_daisy", 125, "Ch1"),
        ("ganglion", 200, "Ch1"),
        ("unicorn", 250, "Fz"),
        ("muse_2", 256, "TP9"),
        ("synthetic", 250, "Fz"),
    ],
)
def test_brainflow_boards_are_told_by_width_and_rate(tmp_path, board, sfreq, first_label):
    recording = read_recording(brainflow_file(tmp_path / "brainflow.csv", board))
    assert (recording.info.sfreq, recording.info.labels[0]) == (sfreq, first_label)
    assert recording.info.simulated == (board == "synthetic")
    np.testing.assert_allclose(recording.samples[0], noise(1, 1000)[0], atol=1e-3)
    assert marker_rows(recording) == [("7", 400)]


def test_a_brainflow_board_in_doubt_is_asked_for(tmp_path):
    path = brainflow_file(tmp_path / "brainflow.csv", "brainbit")
    with pytest.raises(InputError, match=r"brainbit.*--board"):
        read_recording(path)
    with pytest.raises(InputError, match="not from the board cyton"):
        read_recording(path, board="cyton")
    assert eeg_labels(read_recording(path, board="brainbit")) == ["T3", "T4", "O1", "O2"]


def changed_line(number, text):
    lines = CLEAN.splitlines()
    lines[number - 1] = text
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (CLEAN.splitlines()[0], "no samples"),
        (table_text(muse_rows()[:3]), "only 2 sample"),
        (b"\x89PNG\0\0\0\rIHDR" * 50, "no format that rtgamma reads"),
        (changed_line(900, "119611.3,1,oops,3,4,5,0"), "line 900: AF7 is 'oops'"),
        (changed_line(900, "119611.3,1,2,3,4,5,0,8,9"), "line 900: 9 cells"),
        (CLEAN.replace(".", ","), "both decimals and columns"),
        (table_text(muse_rows()[1:]), "no header"),
        (table_text(noise(3, 2000).tolist()), "limit is 1024"),
        ("x" * 3_000_000, "line of over"),
        (gzip.compress(CLEAN.encode() + b"\n" * 50_000_000, 6), "times its size"),
    ],
    ids=range(11),
)
def test_bad_files_are_refused_with_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


def test_limits_on_size_and_rate(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="outside 1 to 100000 Hz"):
        read(tmp_path, CLEAN, sfreq=1e6)
    monkeypatch.setattr(limits, "MAX_TEXT_BYTES", 10_000)
    for content in (CLEAN, gzip.compress(CLEAN.encode())):
        with pytest.raises(InputError, match=r"more than 0\.01 MB"):
            read(tmp_path, content)
