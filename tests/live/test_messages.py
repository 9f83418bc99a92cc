"""What the processes of a session do with each other's messages, known or not."""

import contextlib
import os
from dataclasses import replace

import pytest

from devices.source import Channel, SourceInfo
from rtgamma.core.errors import Fault
from rtgamma.core.rig import Rig
from rtgamma.live import messages, sources
from rtgamma.live.acquisition import Acquisition
from rtgamma.live.analysis_process import LiveAnalysis
from rtgamma.live.lsl.own_streams import new_source_id
from rtgamma.live.presenter_process import SessionLink
from rtgamma.live.worker import MessagePipe, Worker, await_setup
from rtgamma.pipeline.plan import RunPlan
from rtgamma.pipeline.simulate import simulate
from rtgamma.protocols.catalog import load_protocol
from tests.support.live import until

PROTOCOL = load_protocol("assr", changes={"trials": 2})
# The last is a real message, but a report and no order.
UNKNOWN = [("play", None), "stop", messages.Ready()]


@pytest.fixture
def pipes():
    """The session's end and the child's, of real pipes."""
    (down_read, down_write), (up_read, up_write) = os.pipe(), os.pipe()
    session = MessagePipe(os.fdopen(up_read, "rb"), os.fdopen(down_write, "wb"))
    child = MessagePipe(os.fdopen(down_read, "rb"), os.fdopen(up_write, "wb"))
    yield session, child
    session.hang_up()
    child.hang_up()
    assert session.closed.wait(10) and child.closed.wait(10)


@pytest.fixture
def replay(tmp_path):
    simulate(PROTOCOL, "sim:dry3,seed=1", tmp_path / "a.xdf")
    return f"replay:{tmp_path / 'a.xdf'},speed=100"


def acquiring(device, report):
    return contextlib.closing(Acquisition(device, Rig(), "messages", new_source_id(), report))


@pytest.mark.parametrize("order", UNKNOWN)
def test_acquisition_does_not_take_an_unknown_order_for_play(order, replay):
    with acquiring(replay, print) as acquisition:
        with pytest.raises(AssertionError, match="unreachable"):
            acquisition.obey(order)
        assert not acquisition.playing


@pytest.mark.parametrize("order", UNKNOWN)
def test_the_analysis_refuses_an_unknown_order(order):
    analysis = LiveAnalysis(print, SourceInfo("amp", 250.0, (Channel("Cz"),)), Rig())
    with pytest.raises(AssertionError, match="unreachable"):
        analysis.obey(order)


@pytest.mark.parametrize("order", UNKNOWN)
def test_the_presenter_refuses_an_unknown_order(order, pipes):
    session, child = pipes
    session.send(order)
    with pytest.raises(AssertionError, match="unreachable"):
        SessionLink(child, new_source_id(), RunPlan(PROTOCOL)).await_start()


@pytest.mark.parametrize(
    ("last", "n_done"), [(messages.StartPresenting(3), 3), (messages.StopPresenting(), None)]
)
def test_an_early_reply_or_pause_neither_starts_nor_stops_the_presenter(last, n_done, pipes):
    session, child = pipes
    for order in (messages.Reply(None), messages.Reply(17), messages.SetPaused(True), last):
        session.send(order)
    link = SessionLink(child, new_source_id(), RunPlan(PROTOCOL))
    assert link.await_start() == n_done and link.paused()


def test_an_order_is_no_setup(pipes):
    session, child = pipes
    session.send(messages.PlayReplay())
    with pytest.raises(TypeError, match="AcquisitionSetup, but got PlayReplay"):
        await_setup(child, messages.AcquisitionSetup)


@pytest.mark.live
def test_a_process_ends_on_an_unknown_order_and_its_parent_sees_that(capfd):
    with contextlib.closing(Worker("acquisition")) as worker:
        worker.set_up(messages.AcquisitionSetup("sim:dry3", Rig(), new_source_id()))
        assert worker.expect(messages.DeviceOpened, 120).info.simulated
        worker.send(("pause", True))
        with pytest.raises(Fault, match="acquisition process ended with code 1"):
            worker.expect(messages.OrderDone, 120)
    assert "('pause', True)" in capfd.readouterr().err


def test_a_replay_is_read_once_however_often_it_plays(replay, monkeypatch):
    reads, read, reports = [], sources._read_replay, []
    monkeypatch.setattr(sources, "_read_replay", lambda spec: reads.append(spec) or read(spec))
    with acquiring(replay, reports.append) as acquisition:
        for _ in range(2):
            acquisition.obey(messages.PlayReplay())
            until(lambda: acquisition.step() or not acquisition.playing)
        contents = acquisition.opened.replay
    first, second = reports
    assert len(reads) == 1 and second.last_stamp > first.last_stamp
    assert replace(RunPlan.from_dict(contents.run), seed=None) == RunPlan(PROTOCOL, "simulated")
