"""Each family of drivers, imitated from its source: live, in our recording, and in its own file."""

import json
import time
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from devices.brainflow_boards import board_ids, board_layout, load_brainflow
from devices.brainflow_source import BrainFlowSource
from devices.channels import describe_channels
from devices.clock import SampleClock, fit_sample_times
from devices.clock.lag import LagMeter
from devices.clock.packets import PacketArrivals
from devices.errors import DeviceError
from devices.habits import cyton_full_scale_uv, listed_habits
from devices.liblsl import local_clock
from devices.source import Channel, SourceInfo
from devices.spec import DeviceSpec
from rtgamma.core.events import Event
from rtgamma.recording.read import read_recording
from rtgamma.recording.xdf.writer import XdfWriter
from scripts.simulated_drivers import FAMILIES, START_S, muse_lsl, transmit
from scripts.simulated_link import run_live
from tests.support.cyton import Cyton
from tests.support.foreign_files import noise, saved, xdf_file, xdf_header, xdf_samples
from tests.support.sources import read_until

LINKS = {
    "clean": {},
    "loss": {"loss": 0.01},
    "dropouts": {"dropouts": [(12, 0.2), (22, 0.5), (32, 1.0), (44, 5.0)]},
}
UNCOUNTED = ("Muse Athena", "BrainBit", "PiEEG")
UNIX_S = 1.7e9


def table_of(board, output, centre_uv=0.0):
    """BrainFlow's array (n_rows, n)."""
    described = load_brainflow().BoardShim.get_board_descr(board_ids()[board])
    table = np.zeros((described["num_rows"], output.stamps.size))
    eeg = described["eeg_channels"]
    table[eeg] = np.random.default_rng(0).normal(centre_uv, 10, table[eeg].shape)
    table[described["package_num_channel"]] = output.counter
    unit = 1000 if board == "crown" else 1
    table[described["timestamp_channel"]] = (UNIX_S + output.stamps) * unit
    return table


def save(path, table):
    np.savetxt(path, table.T, delimiter="\t", fmt="%.6f")
    return path


def record(path, info, samples, stamps, notes=()):
    writer = XdfWriter(path, info, {})
    writer.add_samples(samples, stamps)
    for stamp, text in notes:
        writer.add_event(Event.from_text(stamp, text))
    writer.close()
    return read_recording(path)


def check(output, times, report, must_be_good):
    if must_be_good or report.verdict == "good":
        assert report.verdict == "good"
        assert output.locking(times, after_s=10) >= 0.95
        assert report.lost_samples == pytest.approx(output.n_lost, rel=0.01)


def test_every_eeg_board_is_in_the_table():
    shim = load_brainflow().BoardShim
    eeg = [
        n for n, i in board_ids().items() if i >= -1 and "eeg_channels" in shim.get_board_descr(i)
    ]
    assert len(eeg) > 40
    assert [name for name in eeg if listed_habits(f"brainflow:{name}") is None] == []


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_keeps_its_phase_locking_or_is_not_called_good(name, link):
    output = FAMILIES[name].output(seconds=60, **LINKS[link])
    info = board_layout(FAMILIES[name].board).info
    stamps = output.arrivals if name == "Crown" else output.stamps  # as its source stamps them
    counter = output.counter.astype(np.float32) if info.indices("counter") else None
    is_sure = link == "clean" or name not in UNCOUNTED
    whole = fit_sample_times(stamps, info, counter)
    check(output, whole.times, whole.report, is_sure or link == "dropouts")
    times, _, live = run_live(info, stamps, counter, every_s=0.125)
    # Some of these dropouts are whole wraps of a short counter, which only lasting delay shows.
    is_wrapped = link == "dropouts" and name.startswith(("Ganglion", "Crown"))
    check(output, times, live.report, is_sure and not is_wrapped)


@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_s_own_file_with_loss_and_dropouts(name, tmp_path):
    family, is_counted = FAMILIES[name], name not in UNCOUNTED
    dropouts = [(12, 0.3), (20, 2.0)]
    output = family.output(seconds=30, loss=0.01 * is_counted, dropouts=dropouts, ppm=5)
    path = save(tmp_path / "board.csv", table_of(family.board, output))
    clock = read_recording(path, board=family.board).clock
    check(output, clock.times - UNIX_S, clock.report, must_be_good=True)


@pytest.mark.parametrize("name", ["Muse", "Explore, 4 channels", "BrainBit over BLED"])
def test_boards_whose_files_are_equally_wide_are_told_by_their_packets(name, tmp_path):
    output = FAMILIES[name].output(seconds=20, loss=0.02)
    recording = read_recording(save(tmp_path / "a.csv", table_of(FAMILIES[name].board, output)))
    assert recording.clock.report.lost_samples == output.n_lost > 0
    assert recording.info.samples_per_count == FAMILIES[name].packet


def test_a_daisy_s_counter_serves_in_the_openbci_gui_s_file_too(tmp_path):
    output = FAMILIES["Cyton with Daisy"].output(seconds=20, loss=0.01)
    eeg = np.random.default_rng(0).normal(0, 10, output.stamps.size)
    header = "%OpenBCI Raw EXG Data\n%Sample Rate = 125 Hz\nSample Index, EXG Channel 0, Timestamp"
    table = np.c_[output.counter, eeg, UNIX_S + output.stamps]
    np.savetxt(tmp_path / "gui.txt", table, "%.6f", ", ", header=header, comments="")
    assert read_recording(tmp_path / "gui.txt").clock.report.lost_samples == output.n_lost > 0


@pytest.mark.parametrize("size", [1, 5, 12, 17])
def test_a_packet_s_arrival_is_the_same_in_any_chunking(size):
    output = FAMILIES["Muse"].output(seconds=5, dropouts=[(2, 0.7)])
    reader = PacketArrivals(board_layout("muse_2").info)
    chunks = [slice(a, a + size) for a in range(0, output.stamps.size, size)]
    arrivals = np.concatenate([reader.read(output.stamps[c], output.counter[c]) for c in chunks])
    np.testing.assert_allclose(arrivals[12:], output.arrivals[12:], rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "kind"), [("Muse", "counter"), ("Ganglion", "misc"), ("BrainBit", "counter")]
)
def test_a_recording_of_the_first_release_gains_what_is_now_known(name, kind, tmp_path):
    family = FAMILIES[name]
    output = family.output(seconds=30, dropouts=[(15, 0.5)])
    channels = (Channel("Cz"), Channel("Counter", kind))
    stored = SourceInfo(f"brainflow:{family.board}", family.sfreq, channels)
    samples = np.array([0 * output.counter, output.counter])
    clock = record(tmp_path / "old.xdf", stored, samples, output.stamps).clock
    check(output, clock.times, clock.report, must_be_good=True)
    assert (clock.report.n_gaps, clock.report.n_resets) == (1, 0)


def test_arrivals_that_slip_by_a_turn_of_the_radio_are_not_good():
    output = replace(FAMILIES["Ganglion"], every_s=0.02).output(ppm=150)
    clock = fit_sample_times(output.stamps, board_layout("ganglion").info, output.counter)
    assert output.locking(clock.times) < 0.95
    assert clock.report.verdict != "good"


@pytest.mark.parametrize(
    ("link", "verdict", "of_its_file"),
    [
        ({}, "good", "unknown"),
        ({"loss": 0.01}, "poor", "poor"),
        ({"dropouts": [(40, 0.3)]}, "poor", "poor"),
    ],
)
def test_muse_lsl_s_bent_stamps_are_never_good(link, verdict, of_its_file, tmp_path):
    output = muse_lsl(transmit(256, 12, seconds=120, **link))
    output = replace(output, **{k: v[256 * 6 :] for k, v in vars(output).items()})  # connecting
    eeg = np.random.default_rng(0).normal(0, 10, (4, output.stamps.size))
    labels = ["TP9", "AF7", "AF8", "TP10"]
    info, meter = SourceInfo("Muse", 256.0, tuple(map(Channel, labels))), LagMeter()
    ends = zip(output.stamps[11::12].tolist(), output.arrivals[11::12].tolist(), strict=True)
    notes = [note for stamp, arrival in ends for note in meter.add(stamp, arrival)]

    recording = record(tmp_path / "ours.xdf", info, eeg, output.stamps, notes)
    live = SampleClock(info)
    live.push(output.stamps)
    for _, text in notes:
        live.add_lag(json.loads(text.partition(" ")[2])["lag_s"])
    assert (recording.clock.report.verdict, live.report.verdict) == (verdict, verdict)
    assert (output.locking(recording.clock.times) >= 0.95) == (verdict == "good")
    assert recording.events == []

    table, header = np.c_[UNIX_S + output.stamps, eeg.T], ",".join(["timestamps", *labels])
    np.savetxt(tmp_path / "its.csv", table, "%.3f", ",", header=header, comments="")
    assert read_recording(tmp_path / "its.csv").clock.report.verdict == of_its_file


def test_explorepy_s_labels_in_another_recorder_s_file(tmp_path):
    # As long as "label", so that the chunk keeps its length.
    header = xdf_header(1, "Explore_ExG", "ExG", 2, 250, "float32", ["Cz", "Oz"], "uV")
    header = header.replace(b"label>", b"name >")
    samples = xdf_samples(1, START_S + np.arange(500) / 250, noise(2, 500).T)
    path = saved(tmp_path / "a.xdf", xdf_file(header, samples))
    assert read_recording(path).info.labels == ["Cz", "Oz"]


def test_an_emotiv_s_counter_wraps_at_128_before_it_has_shown_that():
    samples = np.vstack([np.arange(64), noise(1, 64)])
    info, _ = describe_channels("EmotivDataStream-EEG", 128, samples, ["Counter", "AF3"])
    assert info.samples_per_wrap == 128


def test_pyxdf_s_defaults_keep_our_gaps(tmp_path):
    import pyxdf

    stamps = START_S + np.r_[0:2500, 2625:5000] / 250
    record(tmp_path / "a.xdf", SourceInfo("amp", 250.0, (Channel("Cz"),)), stamps[None], stamps)
    (eeg,), _ = pyxdf.load_xdf(tmp_path / "a.xdf", select_streams=[{"type": "EEG"}])
    np.testing.assert_allclose(eeg["time_stamps"], stamps, rtol=0, atol=1e-6)


@pytest.fixture
def imitated(monkeypatch):
    """Opens a board whose driver is replaced by a table, delivered as its samples arrive."""
    shim = load_brainflow().BoardShim

    def connect(board, table, arrivals, refusal=None):
        state = SimpleNamespace(next=0, started=np.inf)

        def prepare(_):
            if refusal is not None:
                raise load_brainflow().BrainFlowError("refused", refusal)

        def count(_):
            return (
                int(np.searchsorted(arrivals - START_S, local_clock() - state.started)) - state.next
            )

        def fetch(_):
            start, state.next = state.next, state.next + count(_)
            return table[:, start : state.next]

        monkeypatch.setattr(shim, "prepare_session", prepare)
        monkeypatch.setattr(
            shim, "start_stream", lambda *_: setattr(state, "started", local_clock())
        )
        monkeypatch.setattr(shim, "get_board_data_count", count)
        monkeypatch.setattr(shim, "get_board_data", fetch)
        monkeypatch.setattr(shim, "release_session", lambda _: None)
        return closing(BrainFlowSource(DeviceSpec.parse(f"brainflow:{board}"))), state

    return connect


@pytest.mark.live
def test_a_crown_is_timed_by_arrival_and_keeps_its_own_stamps(imitated):
    output = FAMILIES["Crown"].output(seconds=3)
    table = table_of("crown", output)
    connection, state = imitated("crown", table, output.arrivals)
    with connection as source:
        assert source.read().sent_stamps[0] == table[10, 0] > 1e12
        time.sleep(1)  # a slow reader must not move the stamps
        block = source.read()
    arrivals = state.started - START_S + output.arrivals[np.isin(table[10], block.sent_stamps)]
    assert 0 <= np.median(block.stamps - arrivals) < 0.1


@pytest.mark.live
def test_an_athena_s_unsigned_samples_lie_between_its_rails(imitated, tmp_path):
    output = FAMILIES["Muse Athena"].output(seconds=3)
    table = table_of("muse_s_athena", output, centre_uv=725)
    with imitated("muse_s_athena", table, output.arrivals)[0] as source:
        live = source.read().samples
    filed = read_recording(save(tmp_path / "athena.csv", table), board="muse_s_athena")
    for info, samples in ((source.info, live), (filed.info, filed.samples)):
        assert (info.full_scale_uv, info.indices("counter")) == (725, [])
        assert abs(samples[:4].mean()) < 3
    assert board_layout("muse_s").info.full_scale_uv == 1000


@pytest.mark.live
def test_a_ganglion_s_impedance_is_half_its_value(imitated):
    output = FAMILIES["Ganglion"].output(seconds=3)
    table = table_of("ganglion_native", output)
    table[8] = 400
    with imitated("ganglion_native", table, output.arrivals)[0] as source:
        assert source.read().samples[source.info.indices("impedance")[0], 0] == 200


def test_a_board_with_no_driver_on_this_system_says_so(imitated):
    code = load_brainflow().BrainFlowExitCodes.UNSUPPORTED_BOARD_ERROR.value
    with pytest.raises(DeviceError, match=r"operating system.*lsl:NAME"):
        imitated("unicorn", None, None, refusal=code)


@pytest.mark.parametrize(
    ("commands", "gain"),
    [
        ((), 24),
        (("x1040110Xx2050110X",), 8),
        (("x1040110X", "x1060110X"), 24),
        (("x1000110X", "d"), 24),
    ],
)
def test_a_cyton_s_rail_follows_its_gain(commands, gain):
    assert cyton_full_scale_uv(commands) == 4.5e6 / gain


def test_a_file_that_passes_the_default_rail_had_another_gain(tmp_path):
    output = FAMILIES["Cyton"].output(seconds=5)
    for offset_uv, rail in ((250_000, None), (20_000, 187_500)):
        path = save(tmp_path / f"{offset_uv}.csv", table_of("cyton", output, offset_uv))
        assert read_recording(path, board="cyton").info.full_scale_uv == rail


@pytest.mark.live
def test_the_real_daisy_driver_with_half_samples_lost(tmp_path):
    with Cyton(tmp_path, burst=10, loss=0.03) as cyton:
        spec = cyton.spec.replace("cyton,", "cyton_daisy,") + ",config=x1040110X"
        with closing(BrainFlowSource(DeviceSpec.parse(spec))) as source:
            block = read_until(source, 400)
    assert source.info.full_scale_uv == 4.5e6 / 8
    numbers = np.rint((np.array(cyton.sent) - cyton.started) * 250).astype(int)
    delivered = (numbers[numbers % 2 == 1] // 2)[: block.stamps.size]  # the odd half completes one
    (counter,) = source.info.indices("counter")
    clock = fit_sample_times(block.stamps, source.info, block.samples[counter])
    n_lost = delivered[-1] - delivered[0] + 1 - delivered.size
    assert n_lost > 5
    assert clock.report.lost_samples == pytest.approx(n_lost, abs=1)
