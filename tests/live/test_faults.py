"""What happens to a run when a device, a process or the disk fails."""

import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pylsl
import pytest
import pyxdf

from rtgamma.recording.read import read_recording
from tests.support.cli import rtgamma as command
from tests.support.cyton import Cyton
from tests.support.interrupts import ON_WINDOWS, press_ctrl_c
from tests.support.live import QUICK_ASSR, Background, is_gone, recording_in, trials_in, until
from tests.support.needs import need
from tests.support.sound_card import virtual_sound_card, without_sound_card

pytestmark = pytest.mark.live
SIM = ("--device", "sim:dry3,seed=1,strength=8")
REAL_DISK = sys.platform == "linux"
QUIET = ("--no-browser", "--json")


def note_times(own, kind):
    return [event.time for event in own.events if event.note_kind == kind]


def test_ctrl_c_ends_cleanly_with_a_result(tmp_path):
    with Background("run", *QUICK_ASSR, *SIM, "--trials", 500, "--out", tmp_path, *QUIET) as run:
        run.until_trials(tmp_path, 5)
        children = run.workers()
        press_ctrl_c(run.process)
        result = run.finish().json
    assert 3 <= result["n_trials"] < 100
    assert any("of 500 trials" in departure for departure in result["departures"])
    assert all(is_gone(child) for child in children)
    assert all("footer" in stream for stream in pyxdf.load_xdf(result["recording"])[0])


def test_closing_the_window_as_windows_does_leaves_a_result(tmp_path):
    args = ("run", *QUICK_ASSR, *SIM, "--trials", 500, "--out", tmp_path, *QUIET)
    with Background(*args, staged_in=tmp_path) as run:
        run.until_trials(tmp_path, 5)
        workers = run.workers()
        (tmp_path / "close").touch()
        run.finish()
        until(lambda: list(tmp_path.glob("*_measures.csv")), "the result")
        until(lambda: all(is_gone(worker) for worker in workers), "the workers to end", 30)
    result = json.loads(next(tmp_path.glob("*.json")).read_text(encoding="utf-8"))
    assert 3 <= result["n_trials"] < 100 and list(tmp_path.glob("*.html"))


def test_after_sigkill_nothing_lingers_the_data_are_there_and_the_run_continues(tmp_path):
    with Background("run", *QUICK_ASSR, *SIM, "--trials", 20, "--out", tmp_path, *QUIET) as run:
        run.until_trials(tmp_path, 5)
        children = run.workers()
        killed_at = pylsl.local_clock()
        run.process.kill()
        until(lambda: all(is_gone(child) for child in children), "the children to end", 30)
    (path,) = tmp_path.glob("*.xdf")
    before, old = path.read_bytes(), recording_in(tmp_path)
    assert len(children) == 3
    assert old.stamps[-1] > min(killed_at - 1, trials_in(tmp_path)[4] - 1)
    np.testing.assert_allclose(np.diff(old.stamps), 1 / 500, atol=1e-6)

    with Background("run", "--resume", path, "--out", tmp_path, *QUIET) as run:
        result = run.finish().json
    continued = read_recording(result["recording"])
    assert path.read_bytes() == before
    np.testing.assert_array_equal(continued.samples[:, : old.stamps.size], old.samples[:, :])
    assert result["n_trials"] + result["n_rejected"] == 20
    assert result["conditions"]["40"]["channels"]["FCz"]["itc"] > 0.8
    again = command("run", "--resume", result["recording"], "--out", tmp_path, *QUIET)
    assert again.code == 2 and "is complete" in again.err


def test_recording_goes_on_when_the_analysis_dies_and_a_new_one_catches_up(tmp_path):
    import rtgamma

    args = ("run", *QUICK_ASSR, *SIM, "--trials", 500, "--out", tmp_path, *QUIET)
    with Background(*args, staged_in=tmp_path if ON_WINDOWS else None) as run:
        run.until_trials(tmp_path, 10)
        run.child("analysis_process").kill()
        run.until_said("was restarted")
        n_presented = len(trials_in(tmp_path))
        estimate, workers = next(rtgamma.live_estimates()), run.workers()
        if ON_WINDOWS:
            (tmp_path / "break").touch()
        else:
            run.process.terminate()
        result = run.finish().json
    if ON_WINDOWS:
        reached = set(map(int, (tmp_path / "reached").read_text().split()))
        assert run.process.pid in reached and not reached & {worker.pid for worker in workers}
    assert estimate["n_trials"] + estimate["n_rejected"] >= n_presented - 2
    assert (result["timing"]["n_gaps"], result["timing"]["lost_samples"]) == (0, 0)


def test_a_dead_presenter_ends_the_run_as_a_fault_with_its_result(tmp_path):
    with Background("run", *QUICK_ASSR, *SIM, "--trials", 500, "--out", tmp_path, *QUIET) as run:
        run.until_trials(tmp_path, 4)
        run.child("presenter_process").kill()
        outcome = run.finish()
    assert outcome.code == 1 and "--resume" in outcome.err
    assert outcome.lines[0]["n_trials"] >= 2


def test_a_crashed_driver_is_restarted_and_the_run_goes_on(tmp_path):
    args = ("run", *QUICK_ASSR, "--device", "brainflow:synthetic", "--subject", "a")
    with Background(*args, "--trials", 500, "--out", tmp_path, *QUIET) as run:
        run.until_trials(tmp_path, 2)
        run.child("acquisition").kill()
        run.until(lambda: note_times(recording_in(tmp_path), "data_lost"))
        run.until_trials(tmp_path, len(trials_in(tmp_path)) + 3)
        press_ctrl_c(run.process)
        result = run.finish().json
    assert len(trials_in(tmp_path)) >= 5 and len(list(tmp_path.glob("*.xdf"))) == 1
    assert result["timing"]["n_gaps"] + result["timing"]["n_resets"] >= 1


def test_an_unplugged_cyton_and_a_crashed_driver_pause_the_run_which_then_resumes(tmp_path):
    out = tmp_path / "out"
    with Cyton(tmp_path) as cyton, virtual_sound_card() as env:
        args = ("run", *QUICK_ASSR, "--device", cyton.spec, "--subject", "a", "--trials", 500)
        with Background(*args, "--out", out, *QUIET, env=env) as run:
            run.until_trials(out, 4)
            cyton.unplug()
            unplugged_at = pylsl.local_clock()
            run.until(
                lambda: max(note_times(recording_in(out), "data_lost"), default=0) > unplugged_at
            )
            alarm_at = max(note_times(recording_in(out), "data_lost"))
            until(lambda: pylsl.local_clock() > alarm_at + 6)
            cyton.plug_in()
            plugged_at = pylsl.local_clock()
            run.until_trials(out, len(trials_in(out)) + 3)

            run.child("acquisition").kill()
            run.until_trials(out, len(trials_in(out)) + 5)
            press_ctrl_c(run.process)
            outcome = run.finish()
    result, onsets = outcome.json, np.array(trials_in(out))
    assert len(list(out.glob("*.xdf"))) == 1 and "ALARM" in outcome.err
    assert not ((onsets > alarm_at + 3) & (onsets < plugged_at)).any()
    assert (onsets > plugged_at).sum() >= 8
    assert result["timing"]["n_gaps"] + result["timing"]["n_resets"] >= 2
    assert any("stopped sending" in warning for warning in result["warnings"])


@pytest.fixture
def disk(tmp_path):
    """A folder that `fill` fills: on Linux a real disk of 40 MB, elsewhere a staged one."""
    disk = tmp_path / "disk"
    disk.mkdir()
    if REAL_DISK:
        mounting = ["mount", "-t", "tmpfs", "-o", "size=40m", "tmpfs", disk]
        need(
            os.geteuid() == 0 and subprocess.run(mounting).returncode == 0, "root, to mount a disk"
        )
    yield disk
    if REAL_DISK:
        subprocess.run(["umount", "--lazy", disk], check=True)


def fill(disk):
    with contextlib.suppress(OSError), (disk / "filler").open("wb", buffering=0) as file:
        while REAL_DISK and file.write(bytes(1 << 16)):
            pass


def run_on(disk, *args, env=None):
    staged_in = None if REAL_DISK else disk
    return Background("run", *args, *SIM, "--out", disk, *QUIET, env=env, staged_in=staged_in)


def test_a_full_disk_is_caught_before_the_start(disk):
    fill(disk)
    with run_on(disk, "chirp") as run:
        outcome = run.finish()
    assert outcome.code == 2 and "too full" in outcome.err
    assert list(disk.iterdir()) == [disk / "filler"]


def test_a_disk_that_fills_up_is_loud_and_costs_no_sample(disk, tmp_path):
    env = {**without_sound_card(), "HOME": str(tmp_path), "USERPROFILE": str(tmp_path)}
    with run_on(disk, *QUICK_ASSR, "--trials", 200, env=env) as run:
        run.until_trials(disk, 3)
        fill(disk)
        run.until_said("ALARM: The disk")
        (disk / "filler").unlink()
        run.until_trials(disk, len(trials_in(disk)) + 3)
        fill(disk)
        outcome = run.finish()
    (result,) = outcome.lines
    assert outcome.code == 1 and "is full" in outcome.err
    assert Path(result["recording"]).parent == tmp_path
    np.testing.assert_allclose(np.diff(recording_in(tmp_path).stamps), 1 / 500, atol=1e-6)
    assert result["n_trials"] >= 4
