import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest

from rtgamma.pipeline import batch
from rtgamma.pipeline.batch import count_workers, run_in_order

UNGUARDED_SCRIPT = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts without
import contextlib, os, time
from rtgamma.pipeline.batch import run_in_order

def linger():
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(60)

print("started", flush=True)
with contextlib.suppress(KeyboardInterrupt):
    list(run_in_order([linger] * 4, 2))
"""


def test_results_and_errors_come_in_the_order_given(tmp_path):
    def wait_for_the_last():
        deadline = time.monotonic() + 30
        while not (tmp_path / "last").exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        return (tmp_path / "last").exists()

    tasks = [wait_for_the_last, (tmp_path / "none").read_text, (tmp_path / "last").touch]
    overtaken, error, _ = run_in_order(tasks, 2)
    assert overtaken is True
    assert isinstance(error, FileNotFoundError) and "none" in str(error)


def test_workers_follow_a_change_of_folder(tmp_path, monkeypatch):
    for folder in (tmp_path.parent, tmp_path):
        monkeypatch.chdir(folder)
        assert list(run_in_order([Path.cwd] * 2, 2)) == [folder] * 2


def test_after_a_worker_is_killed_the_rest_run_here():
    parent = os.getpid()

    def die_in_a_worker():
        return "here" if os.getpid() == parent else os._exit(9)

    tasks = [partial(int, 1), die_in_a_worker, partial(int, 3)]
    assert list(run_in_order(tasks, 2)) == [1, "here", 3]


def test_large_files_get_fewer_workers(tmp_path, monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 8)
    monkeypatch.setattr(batch, "_memory_bytes", lambda: 2.6e9)
    paths = [tmp_path / f"{number}.edf" for number in range(20)]
    assert [count_workers(paths[:n]) for n in (0, 1, 3, 20)] == [1, 1, 3, 4]
    with paths[5].open("wb") as file:
        file.truncate(40_000_000)
    assert (count_workers(paths), count_workers(paths, jobs=6)) == (2, 6)


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("ctrl_c", [True, False], ids=["Ctrl-C", "killed"])
def test_the_workers_of_an_unguarded_script_end_with_it(tmp_path, ctrl_c):
    (script := tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, script], start_new_session=True, **pipes) as process:
        started, *workers = (process.stdout.readline().strip() for _ in range(3))
        if ctrl_c:
            os.killpg(process.pid, signal.SIGINT)
        else:
            process.kill()
        out, err = process.communicate(timeout=30)  # the workers hold the pipes too
    assert started == "started" and len({int(pid) for pid in workers}) == 2
    assert out == "" and "Traceback" not in err
