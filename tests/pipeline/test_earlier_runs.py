"""Whose IGF a run takes, and how much sound it may add, from real recordings in a folder."""

import json
import re
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from devices.source import Channel, SourceInfo
from rtgamma.core.errors import InputError
from rtgamma.core.events import Event
from rtgamma.core.rig import Rig
from rtgamma.pipeline.earlier_runs import check_battery, prepared
from rtgamma.pipeline.plan import RunPlan
from rtgamma.protocols.catalog import load_battery, load_protocol
from rtgamma.recording import run_log
from rtgamma.recording.xdf.writer import XdfWriter
from tests.support.cli import rtgamma_here
from tests.support.live import Background

HEADSET = SourceInfo("headset", 250.0, (Channel("FCz"),))
SIMULATOR = replace(HEADSET, simulated=True)
CHIRP = RunPlan(load_protocol("chirp"), "P01")
AT_IGF = RunPlan(load_protocol("entrain", preset="igf"), "P01")


def record(path, plan, hours_ago, info=HEADSET, events=()):
    started = datetime.now().astimezone() - timedelta(hours=hours_ago)
    run = plan.record(info.name, Rig()) | {"started": started.isoformat(timespec="minutes")}
    writer = XdfWriter(path, info, run)
    for event in events:
        writer.add_event(event)
    writer.close()
    return path


def screen(folder, hz, hours_ago, plan=CHIRP, info=HEADSET, leaks=False):
    path = record(folder / f"{hours_ago}.xdf", plan, hours_ago, info)
    igf = {"detected": hz is not None, "hz": hz, "leakage_suspected": leaks}
    path.with_suffix(".json").write_text(json.dumps({"recording": str(path), "igf": igf}))
    return path


def rate_in(folder, info=HEADSET):
    return prepared(AT_IGF, folder, info).protocol.settings.rate_hz


def test_only_the_participants_own_real_screenings_count(tmp_path):
    with pytest.raises(InputError, match="no screening of participant P01"):
        rate_in(tmp_path)
    screen(tmp_path, 31.0, 100)
    screen(tmp_path, 38.24, 9)
    screen(tmp_path, 41.0, 8, replace(CHIRP, subject="P010"))
    screen(tmp_path, 42.0, 7, replace(CHIRP, sham=True))
    screen(tmp_path, 43.0, 6, info=SIMULATOR)
    screen(tmp_path, 44.0, 5, info=replace(HEADSET, replayed=True))
    run_log.set_aside(screen(tmp_path, 45.0, 4), "fell asleep")
    (tmp_path / "other.xdf").write_bytes(b"XDF:")
    settings = prepared(AT_IGF, tmp_path, HEADSET).protocol.settings
    assert settings.rate_hz == 38.2 and settings.rate_source.endswith("in 9.xdf")
    assert rate_in(tmp_path, SIMULATOR) == 43


@pytest.mark.parametrize(("hz", "cause"), [(None, "found no IGF"), (55.0, "may show leakage")])
def test_an_older_igf_is_taken_only_once_the_latest_is_set_aside(tmp_path, hz, cause):
    screen(tmp_path, 38.0, 2)
    latest = screen(tmp_path, hz, 1, leaks=hz is not None)
    with pytest.raises(InputError, match=rf"1\.xdf.*{cause}"):
        rate_in(tmp_path)
    run_log.set_aside(latest, "loose electrode")
    assert rate_in(tmp_path) == 38


def test_a_screening_without_its_result_is_analysed(tmp_path, capsys):
    device = ("--device", "sim:dry3,igf=35,strength=10,seed=1", "--trials", 20)
    rtgamma_here(capsys, "simulate", "chirp", *device, "--out", tmp_path / "a.xdf")
    rtgamma_here(
        capsys, "simulate", "entrain", "--preset", "igf", *device, "--out", tmp_path / "b.xdf"
    )
    result = rtgamma_here(capsys, "analyze", tmp_path / "b.xdf", "--json").json
    assert (
        result["rate_hz"] == pytest.approx(35, abs=1.5)
        and result["conditions"]["target"]["detected"]
    )
    assert re.search(r"simulated IGF measured on .* in a\.xdf", result["methods"])
    refused = rtgamma_here(
        capsys, "stimulus", "entrain", "--preset", "igf", "--out", tmp_path / "a.wav"
    )
    assert refused.code == 2 and "Give the rate" in refused.err


def minutes_of(n, subject="P01"):
    return RunPlan(load_protocol("entrain", changes={"blocks": n, "block_s": 60}), subject)


def heard(minutes, first=0):
    return [Event(float(second), "40") for second in range(60 * first, 60 * (first + minutes))]


def test_the_days_sound_is_counted_over_runs_and_once_over_a_continuation(tmp_path):
    record(tmp_path / "yesterday.xdf", minutes_of(60), 25, events=heard(60))
    record(tmp_path / "other.xdf", minutes_of(60, "P02"), 3, events=heard(60))
    stopped = record(tmp_path / "a.xdf", minutes_of(50), 2, events=heard(20))
    run_log.set_aside(stopped, "it was heard all the same")
    events = [*heard(20), Event.note(1200.5, "continued"), *heard(10, first=21)]
    continued = record(tmp_path / "b.xdf", minutes_of(50), 2, events=events)
    prepared(minutes_of(30), tmp_path, HEADSET)
    with pytest.raises(InputError, match=r"31\.0 min of entrain, and P01 has had 30\.0 min"):
        prepared(minutes_of(31), tmp_path, HEADSET)
    prepared(minutes_of(50), tmp_path, HEADSET, continued)
    record(tmp_path / "c.xdf", minutes_of(11), 1, events=heard(11))
    with pytest.raises(InputError, match=r"20\.0 min of entrain, and P01 has had 41\.0 min"):
        prepared(minutes_of(50), tmp_path, HEADSET, continued)


def test_a_battery_is_refused_before_it_starts(tmp_path, capsys):
    check_battery([CHIRP, AT_IGF], tmp_path, HEADSET)
    with pytest.raises(InputError, match="no screening"):
        check_battery([AT_IGF, CHIRP], tmp_path, HEADSET)
    with pytest.raises(InputError, match="limit is 60 min"):
        check_battery([minutes_of(31), CHIRP, minutes_of(30)], tmp_path, HEADSET)
    (tmp_path / "b.toml").write_text(2 * '[[battery]]\nparadigm = "entrain"\nblocks = 70\n')
    assert "70.0 min" in rtgamma_here(capsys, "protocol", tmp_path / "b.toml").err


def test_the_battery_of_the_manual_loads(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "entrain.md").read_text(encoding="utf-8")
    (tmp_path / "b.toml").write_text(re.findall(r"```toml\n(.*?)```", page, re.DOTALL)[0])
    first, stimulation, _ = load_battery(tmp_path / "b.toml")
    assert first.settings.stop_early and stimulation.awaits_igf


@pytest.mark.live
def test_screen_stimulate_screen_is_one_file(tmp_path):
    (tmp_path / "b.toml").write_text(
        'battery = [{ paradigm = "chirp", preset = "sweep", trials = 10 },\n'
        '{ paradigm = "entrain", preset = "igf", blocks = 1, block_s = 6 },\n'
        '{ paradigm = "chirp", preset = "sweep", trials = 1 }]'
    )
    words = ["--device", "sim:dry3,igf=35,strength=20,seed=1", "--no-browser", "--json"]
    with Background("run", tmp_path / "b.toml", *words, "--out", tmp_path) as running:
        before, stimulation, after = running.finish().lines
    assert stimulation["rate_hz"] == round(before["igf"]["hz"], 1) == pytest.approx(35, abs=2)
    assert Path(before["recording"]).name in stimulation["settings"]["rate_source"]
    assert stimulation["conditions"]["target"]["itc"] > 0.9 and after["protocol"] == "chirp"
