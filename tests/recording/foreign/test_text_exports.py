"""Text files laid out as each program's documentation or own reader describes them."""

import numpy as np
import pytest

from rtgamma.core.errors import InputError
from rtgamma.recording.read import read_recording
from tests.support.foreign_files import bad_spans, marker_rows, muse_rows, noise, saved, table_text

N = 1000


def opened(path, rows, delimiter=",", **options):
    return read_recording(saved(path, table_text(rows, delimiter)), **options)


def eeg_of(recording):
    rows = recording.info.indices("eeg")
    return [recording.info.labels[row] for row in rows], recording.samples[rows]


def sparse(values, empty=0):
    return [values.get(row, empty) for row in range(N)]


def mind_monitor(step_s=1 / 256):
    sites = ["TP9", "AF7", "AF8", "TP10"]
    header = ["TimeStamp", *(f"Alpha_{s}" for s in sites), *(f"RAW_{s}" for s in sites)]
    rows = [[*header, "AUX_RIGHT", "HeadBandOn", *(f"HSI_{s}" for s in sites), "Elements"]]
    for row, values in enumerate(800 + noise(4, N).T):
        minutes, seconds = divmod(row * step_s, 60)
        time = f"2025-03-01 09:{minutes:02.0f}:{seconds:06.3f}"
        if row in (0, 300, 600):
            rows.append([time, *[""] * 14, "/Marker/2" if row else "/muse/event/connected"])
        is_on = int(not 700 <= row < 764)
        rows.append([time, 0.5, "-Infinity", 0.5, 0.5, *values, 790, is_on, 1, 1, 2, 4])
    return rows


@pytest.mark.parametrize("spelled", [str, str.upper])
def test_mind_monitor(tmp_path, spelled):
    header, *rows = mind_monitor()
    recording = opened(tmp_path / "a.csv", [map(spelled, header), *rows])
    labels, samples = eeg_of(recording)
    assert labels == ["TP9", "AF7", "AF8", "TP10"] and recording.info.sfreq == 256
    np.testing.assert_allclose(samples, 800 + noise(4, N), atol=1e-3)
    found = [(name, round(row)) for name, row in marker_rows(recording)]
    assert found == [("/Marker/2", 300), ("/Marker/2", 600)]
    assert bad_spans(recording) == [(700, 64)]


def test_mind_monitor_with_a_spreadsheets_dates(tmp_path):
    content = table_text(mind_monitor()).replace("2025-03-01", "01.03.2025")
    recording = read_recording(saved(tmp_path / "a.csv", content))
    assert [round(row) for _, row in marker_rows(recording)] == [300, 600]


def test_mind_monitors_default_interval_is_refused_with_the_setting(tmp_path):
    with pytest.raises(InputError, match="interval to Constant"):
        opened(tmp_path / "a.csv", mind_monitor(step_s=1))


def test_emotivpro(tmp_path):
    columns = {
        "Timestamp": 1.7e9 + np.arange(N) / 128,
        "EEG.Counter": np.arange(N) % 128,
        "EEG.Interpolated": sparse({500: 1, 501: 1}),
        "EEG.AF3": 4200 + noise(2, N)[0],
        "EEG.O1": 4200 + noise(2, N)[1],
        "EEG.RawCq": noise(1, N, 1)[0].round() + 500,
        "EEG.FwBufferSize": noise(1, N, 2)[0].round() + 100,
        "MarkerIndex": sparse({300: 1, 400: 2}, ""),
        "MarkerType": sparse({300: 1, 400: 1}, ""),
        "MarkerValueInt": sparse({300: 22, 400: 22}, ""),
        "EEG.MarkerHardware": sparse({800: 1}),
        "CQ.AF3": [4] * N,
        "POW.AF3.Gamma": sparse(dict.fromkeys(range(0, N, 16), 0.4), ""),
    }
    title = ["title:a", " headset type:EPOCX", " sampling rate:eeg_128;pow_8", " samples:1000"]
    recording = opened(tmp_path / "a.csv", [title, columns, *zip(*columns.values(), strict=True)])
    assert eeg_of(recording)[0] == ["AF3", "O1"] and recording.info.sfreq == 128
    assert marker_rows(recording) == [("22", 300), ("22", 400), ("1", 800)]
    assert bad_spans(recording) == [(500, 2)] and not recording.warnings


def test_emotivs_older_export_names_its_columns_in_the_title(tmp_path):
    title = ["title:a", " sampling:128", " labels:COUNTER INTERPOLATED F7 GYROX MARKER", " chan:5"]
    columns = np.arange(N) % 129, [0] * N, *(4200 + noise(2, N)), sparse({250: 7})
    recording = opened(tmp_path / "a.csv", [title, *zip(*columns, strict=True)])
    assert eeg_of(recording)[0] == ["F7"] and marker_rows(recording) == [("7", 250)]


def unicorn_columns():
    sensors = [*(noise(6, N, 1) / 1000), [80] * N, np.arange(N) + 1, sparse({600: 0}, 1)]
    return [*noise(8, N), *sensors, sparse({300: 2})]


@pytest.mark.parametrize("kept", [range(8), [*range(8), 17], range(17), range(18)])
def test_unicorn_recorder_without_a_header(tmp_path, kept):
    rows = list(zip(*(unicorn_columns()[column] for column in kept), strict=True))
    recording = opened(tmp_path / "a.csv", rows, headset="Unicorn")
    labels, samples = eeg_of(recording)
    assert labels == ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]
    np.testing.assert_allclose(samples, noise(8, N), atol=1e-3)
    assert marker_rows(recording) == ([("2", 300)] if 17 in kept else [])
    assert bad_spans(recording) == ([(600, 1)] if 16 in kept else [])
    with pytest.raises(InputError, match="--headset unicorn"):
        opened(tmp_path / "a.csv", rows)


def test_unicorn_recorder_with_a_header_needs_no_option(tmp_path):
    motion = [f"{part} {axis}" for part in ("Accelerometer", "Gyroscope") for axis in "XYZ"]
    header = [*(f"EEG {n}" for n in range(1, 9)), *motion, "Battery Level", "Counter"]
    rows = [[*header, "Validation Indicator", "Trigger"], *zip(*unicorn_columns(), strict=True)]
    recording = opened(tmp_path / "a.csv", rows)
    assert len(eeg_of(recording)[0]) == 8 and recording.info.sfreq == 250
    assert marker_rows(recording) == [("2", 300)]


def test_other_tables_without_a_header_are_never_guessed(tmp_path):
    rows = list(zip(np.arange(N) / 250, *noise(8, N), strict=True))
    with pytest.raises(InputError, match="column that counts"):
        opened(tmp_path / "a.csv", rows, headset="unicorn")
    with pytest.raises(InputError, match="has no header"):
        opened(tmp_path / "a.csv", rows, headset="cyton", sfreq=250)
    rows = list(zip(np.arange(N) / 250, *noise(2, N), sparse({9: 4}), strict=True))
    recording = opened(tmp_path / "a.csv", rows, montage="-,Cz,Pz,Trigger", sfreq=250)
    assert eeg_of(recording)[0] == ["Cz", "Pz"] and marker_rows(recording) == [("4", 9)]


def test_openvibe(tmp_path):
    events = {
        100: ("33025:33285", "10.1962890625:10.1953125", "0:0"),
        200: ("257", "10.390625", "0.25"),  # GDF's code for an eye artifact
    }
    rows = [["Time:512Hz", "Epoch", "Cz", "2", "Event Id", "Event Date", "Event Duration"]] + [
        [f"{10 + row / 512:.10f}", row // 32, *values, *events.get(row, ("", "", ""))]
        for row, values in enumerate(noise(2, N).T)
    ]
    recording = opened(tmp_path / "a.csv", rows[:641] + rows[673:])
    assert eeg_of(recording)[0] == ["Cz", "2"] and recording.info.sfreq == 512
    assert marker_rows(recording) == [("33285", 100), ("33025", 100.5), ("257", 200)]
    assert bad_spans(recording) == [(200, 128)]
    assert np.flatnonzero(recording.clock.breaks).tolist() == [640]
    with pytest.raises(InputError, match="overlapping"):
        opened(tmp_path / "a.csv", rows[:641] + rows[620:])


@pytest.mark.parametrize(("n_eeg", "n_motion"), [(8, 0), (8, 3), (20, 3), (32, 0)])
def test_neuroelectrics(tmp_path, n_eeg, n_motion):
    nanovolts = (noise(n_eeg, N) * 1000).round().astype(int)
    stamps = 1_700_000_000_000 + 2 * np.arange(N)
    rows = list(zip(*nanovolts, *[[9800] * N] * n_motion, sparse({40: 300}), stamps, strict=True))
    recording = opened(tmp_path / "a.easy", rows, "\t")
    np.testing.assert_allclose(eeg_of(recording)[1], noise(n_eeg, N), atol=1e-3)
    assert recording.info.sfreq == 500 and marker_rows(recording) == [("300", 40)]
    saved(tmp_path / "a.INFO", f"Total number of channels: {n_eeg}\n\tChannel 2: Cz\n")
    assert eeg_of(read_recording(tmp_path / "a.easy"))[0][:2] == ["Ch1", "Cz"]
    with pytest.raises(InputError, match="has no header"):  # and is taken for no BrainFlow board
        opened(tmp_path / "a.txt", rows, "\t")


def test_openbcis_row_of_zeros_under_a_header(tmp_path):
    rows = [["%OpenBCI Raw EEG Data"], ["Sample Index", "EXG Channel 0", "Timestamp"], ["0.0"] * 3]
    rows += zip(np.arange(N) % 256, noise(1, N)[0], 1.7e9 + np.arange(N) / 250, strict=True)
    recording = opened(tmp_path / "a.txt", rows)
    assert recording.samples.shape[1] == N and not recording.clock.breaks.any()


@pytest.mark.parametrize("delimiter", [";", "\t"])
@pytest.mark.parametrize("offset", [0, 800])
def test_each_column_has_its_own_decimal_mark(tmp_path, delimiter, offset):
    rows = [["time", "Cz"]] + [
        [f"{row / 250:.4f}", f"{value:.3f}".replace(".", ",")]
        for row, value in enumerate(offset + noise(1, N)[0])
    ]
    recording = opened(tmp_path / "a.csv", rows, delimiter)
    np.testing.assert_allclose(recording.samples, offset + noise(1, N), atol=1e-3)
    assert bool(recording.warnings) == (offset == 800 and delimiter == "\t")


def test_a_quoted_comma_that_may_mark_thousands_is_not_read_silently(tmp_path):
    rows = [
        ["Cz", "Pz"],
        *([f'"{800 + value:.3f}"'.replace(".", ","), 1.5] for value in noise(1, N)[0]),
    ]
    assert "mark of thousands" in opened(tmp_path / "a.csv", rows, sfreq=250).warnings[0]


def test_each_marker_column_keeps_its_events(tmp_path):
    trigger = sparse({100: 1, 101: 3, 102: 3, 103: 259, 104: 259, 105: 3, 106: 3})
    columns = noise(1, N)[0], sparse({50: "go"}, ""), trigger, sparse({700: "end"}, "")
    rows = [["Cz", "Marker", "TRIGGER", "Event marker"], *zip(*columns, strict=True)]
    recording = opened(tmp_path / "a.csv", rows, sfreq=250, trigger_mask=255)
    assert marker_rows(recording) == [("go", 50), ("3", 100), ("end", 700)]


def test_stray_cells_in_the_first_row_are_not_the_header(tmp_path):
    rows = muse_rows()
    rows[1] += ["a note"] * 9
    with pytest.raises(InputError, match="line 2: 16 cells where 7"):
        opened(tmp_path / "a.csv", rows)


def test_an_option_that_does_nothing_says_so(tmp_path):
    with pytest.raises(InputError, match="muse_2"):
        opened(tmp_path / "a.csv", muse_rows(), board="muse_22")
    warnings = opened(tmp_path / "a.csv", muse_rows(), board="MUSE_2", trigger_mask=1).warnings
    assert "--board had no effect" in warnings[0] and "--trigger-mask had no" in warnings[1]
