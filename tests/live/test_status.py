import contextlib
from pathlib import Path

import pytest

from devices.source import Channel, SourceInfo
from rtgamma.core.errors import InputError
from rtgamma.live.session import Session
from rtgamma.live.status import Prompt, SessionState
from rtgamma.pipeline.plan import RunPlan
from rtgamma.protocols.catalog import load_protocol

INFO = SourceInfo("amp", 250.0, (Channel("Cz"), Channel("n", "counter")), warnings=("unit?",))


def test_each_change_is_announced_once_with_the_keys_that_pages_read():
    shown = []
    state = SessionState(shown.append)
    state.connected("lsl:amp", INFO)
    for _ in range(2):
        state.warn("unit?", "loud")
        state.set_prompt(Prompt("How many?", True))
    assert len(shown) == 4
    device = {"spec": "lsl:amp", "name": "amp", "sfreq": 250.0, "channels": ("Cz",)}
    assert shown[-1].to_dict() == {
        "state": "monitoring",
        "device": device | {"electrodes": "unknown"},
        "prompt": {"text": "How many?", "wants_number": True},
        "warnings": ("unit?", "loud"),
        "marked_bad": (),
        "notes": (),
        "session": "",
        **dict.fromkeys(("simulated", "replayed", "sham", "stopped", "may_end_early"), False),
        **dict.fromkeys(("presented", "planned", "elapsed_s"), 0),
        **dict.fromkeys(("modality", "left_s", "question")),
        **dict.fromkeys(("protocol", "title", "subject", "alarm", "recording", "report", "error")),
    }


def test_a_refused_start_leaves_the_last_runs_report():
    state = SessionState(print)
    state.run_opened(RunPlan(load_protocol("chirp"), "a"), Path("a.xdf"), 0, 10)
    state.report_written(Path("a.html"))
    state.done(None)
    with pytest.raises(InputError), state.starting(INFO):
        assert (state.status.state, state.status.report) == ("starting", None)
        raise InputError("too slow")
    assert (state.status.state, state.status.report) == ("done", "a.html")


def test_what_a_display_holds_does_not_steer_the_session(tmp_path):
    with contextlib.closing(Session(tmp_path)) as session:
        session.feed.latest("status")["state"] = "running"
        assert session.status.state == "idle"
