"""What differs on Windows and macOS. Each test runs everywhere, with a stand-in where needed."""

import builtins
import ctypes
import os
import subprocess
import sys
import time
from datetime import datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest

from devices import liblsl
from devices.clock import wall_time
from devices.errors import DeviceError
from devices.source import Channel, SourceInfo
from rtgamma.cli.main import main
from rtgamma.core.errors import Fault, InputError
from rtgamma.core.files.create import scratch_folder
from rtgamma.core.system import awake, sync
from rtgamma.live.lsl.config import THIS_COMPUTER
from rtgamma.live.worker import Worker
from rtgamma.protocols.catalog import load_protocol
from rtgamma.recording.xdf.disk import check_room
from scripts.bootstrap import why_no_visual
from tests.support.cli import COMMAND
from tests.support.live import until


@pytest.fixture
def parsed(tmp_path, monkeypatch):
    """Returns the arguments that a command is run with, in a folder of empty recordings."""
    monkeypatch.chdir(tmp_path)
    Path("pilot [1]").mkdir()
    for name in ("b.xdf", "a.xdf", "._a.xdf", "a.json", "pilot [1]/é.xdf"):
        Path(name).touch()

    def parse(command, *words):
        seen = []
        monkeypatch.setattr(f"rtgamma.cli.commands.{command}.run", seen.append)
        main([command, *words])
        return seen[0]

    return parse


@pytest.mark.parametrize("command", ["analyze", "inspect", "report", "export --bids out"])
def test_wildcards_are_expanded_as_a_shell_would(parsed, command):
    files = parsed(*command.split(), "*.xdf", "pilot [1]/?.xdf", "*.edf", "a.json").files
    assert files == list(map(Path, ["a.xdf", "b.xdf", "pilot [1]/é.xdf", "*.edf", "a.json"]))


def test_on_windows_a_wildcard_may_stand_for_one_file(parsed, monkeypatch, capsys):
    monkeypatch.setattr("rtgamma.cli.wildcards.sys", SimpleNamespace(platform="win32"))
    assert parsed("run", "--resume", "b*").resume == Path("b.xdf")
    with pytest.raises(SystemExit, match="2"):
        parsed("run", "--resume", "*.xdf")
    assert "matches 2 files" in capsys.readouterr().err


def piped(code_page, *args):
    env = {**os.environ, "PYTHONIOENCODING": code_page}
    return subprocess.run([*COMMAND, *args], env=env, capture_output=True, check=True).stdout


def test_a_protocol_piped_into_a_file_reads_back_whatever_the_code_page(tmp_path):
    text = "Žiūrėkite į kryžiuką"
    path = tmp_path / "x.toml"
    path.write_bytes(piped("cp1252", "protocol", "oddball", "--set", f"instructions={text}"))
    assert load_protocol(path).settings.instructions == text


def test_piped_help_keeps_letters_that_the_code_page_lacks():
    assert not piped("ascii", "analyze", "--help").decode().isascii()


def test_a_denied_folder_is_refused_at_the_first_try(tmp_path, monkeypatch):
    tries = []

    def deny(path, *args, **kwargs):
        tries.append(path)
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "open", deny)
    info = SourceInfo("a", 250.0, (Channel("Cz", "eeg"),))
    with pytest.raises(InputError, match=r"Permission denied\. Choose another --out"):
        check_room(tmp_path, info, 60)
    assert len(tries) == 1


def test_a_scratch_folder_has_the_permissions_of_any_other(tmp_path):
    (tmp_path / "other").mkdir()
    with scratch_folder(tmp_path) as folder:
        (folder / "file").touch()
        assert folder.stat().st_mode == (tmp_path / "other").stat().st_mode
    assert not folder.exists()


@pytest.mark.parametrize("on_network", [False, True])
def test_macos_empties_the_drives_cache_where_it_can(monkeypatch, on_network):
    calls = []

    def control(descriptor, command):
        if on_network:
            raise OSError(45, "Operation not supported")
        calls.append(command)

    monkeypatch.setitem(sys.modules, "fcntl", SimpleNamespace(fcntl=control, F_FULLFSYNC="full"))
    monkeypatch.setattr(sync, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(os, "fsync", lambda descriptor: calls.append("plain"))
    sync.sync_to_disk(7)
    assert calls == ["plain" if on_network else "full"]


def test_windows_precise_clock_is_read_as_unix_time(monkeypatch):
    assert wall_time.precise_wall_time() == pytest.approx(time.time(), abs=10)

    def read(ticks):
        since_1601 = datetime(2026, 1, 1, 0, 0, 0, 1234) - datetime(1601, 1, 1)
        ticks._obj.value = 10 * (since_1601 // timedelta(microseconds=1))

    kernel32 = SimpleNamespace(GetSystemTimePreciseAsFileTime=read)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
    monkeypatch.setattr(wall_time, "sys", SimpleNamespace(platform="win32"))
    assert wall_time.precise_wall_time() == pytest.approx(1767225600.001234, abs=1e-6)


READS_CONFIG = """\
import os, sys
from rtgamma.live.lsl import config
config._PATH_ENCODING = config._PATH_ENCODING or "cp1252"
config.configure_lsl()
os.remove(os.environ["LSLAPICFG"])  # as good as a path that liblsl cannot open
import pylsl
print(pylsl.StreamOutlet(pylsl.StreamInfo("a", source_id="a")).get_info().session_id())
"""


def test_lsl_gets_its_configuration_from_a_path_outside_the_code_page(tmp_path):
    path = tmp_path / "Žydrūnė 实验 שלום.cfg"
    path.write_text(THIS_COMPUTER.read_text().replace("[lab]", "[lab]\nSessionID = handed-over"))
    # Should it fail, liblsl falls back on this file, and still stays on this computer.
    (tmp_path / "lsl_api.cfg").write_text(THIS_COMPUTER.read_text())
    env = {**os.environ, "LSLAPICFG": str(path)}
    said = subprocess.check_output([sys.executable, "-c", READS_CONFIG], env=env, cwd=tmp_path)
    assert said.strip() == b"handed-over"


@pytest.mark.parametrize(("system", "fix"), [("win32", r"Visual C\+\+"), ("darwin", "brew")])
def test_a_liblsl_that_does_not_load_names_the_systems_fix(monkeypatch, system, fix):
    def importer(name, *args, real_import=builtins.__import__, **kwargs):
        if name == "pylsl":
            raise RuntimeError("found but could not be loaded")
        return real_import(name, *args, **kwargs)

    monkeypatch.setattr(builtins, "__import__", importer)
    monkeypatch.setattr(liblsl, "sys", SimpleNamespace(platform=system))
    with pytest.raises(DeviceError, match=fix):
        liblsl.load_pylsl.__wrapped__()


def test_windows_is_kept_awake_and_let_go(monkeypatch):
    states = []
    kernel32 = SimpleNamespace(SetThreadExecutionState=lambda state: states.append(state.value))
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
    monkeypatch.setattr(awake, "sys", SimpleNamespace(platform="win32"))
    with awake.kept_awake():
        assert states == [0x80000003]
    assert states == [0x80000003, 0x80000000]


@pytest.mark.skipif(sys.platform != "win32", reason="asks Windows")
def test_windows_itself_takes_the_request():
    with awake.kept_awake():
        before = ctypes.windll.kernel32.SetThreadExecutionState(ctypes.c_uint(0x80000000))
    assert before & 3 == 3


@pytest.mark.skipif(sys.platform == "win32", reason="needs a shell script")
def test_macos_is_kept_awake_until_the_end_and_a_missing_program_is_no_fault(tmp_path, monkeypatch):
    log, program = tmp_path / "log", tmp_path / "caffeinate"
    monkeypatch.setattr(awake, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(awake, "_RELEASE_S", 60)
    monkeypatch.setenv("PATH", str(tmp_path))
    with awake.kept_awake():
        pass
    program.write_text(f'#!/bin/sh\n/bin/"$2"\necho "$1" > "{log}"\n')
    program.chmod(0o755)
    with awake.kept_awake():
        assert not log.exists()
    assert log.read_text() == "-di\n"


@pytest.mark.parametrize(
    ("system", "python", "macos", "fix"),
    [
        ("win-amd64", (3, 11), "", None),
        ("win-amd64", (3, 12), "", "py -3.11"),
        ("win-amd64", (3, 13), "", "py -3.11"),
        ("macosx-10.9-universal2", (3, 12), "14.5", None),
        ("macosx-10.9-universal2", (3, 12), "13.6.1", "macOS 14"),
        ("linux-x86_64", (3, 12), "", None),
        ("linux-x86_64", (3, 13), "", "3.11 or 3.12"),
    ],
)
def test_bootstrap_says_what_psychopy_needs(system, python, macos, fix):
    obstacle = why_no_visual(system, python, macos)
    assert obstacle is None if fix is None else fix in obstacle


@pytest.mark.live
def test_a_workers_bug_shows_on_our_terminal_and_in_its_exit_code(capfd):
    with pytest.raises(Fault, match="ended with code 1"):
        Worker("no_such_process").expect(object, 120)
    until(lambda: "ModuleNotFoundError" in capfd.readouterr().err, "its traceback", 10)
