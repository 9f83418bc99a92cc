"""A printed command is pasted into a real shell, in another folder."""

import json
import re
import signal
import subprocess
import sys

import pytest

from rtgamma.cli import printed_command
from rtgamma.cli.main import build_parser
from tests.support.live import Background
from tests.support.needs import need
from tests.support.sound_card import without_sound_card

SUBJECT = '-O\'Neil $HOME & "é"'


def test_on_windows_commas_and_spaces_are_quoted_for_both_shells(monkeypatch):
    monkeypatch.setattr(printed_command.shutil, "which", lambda name: name)
    monkeypatch.setattr(sys, "platform", "win32")
    line = printed_command.command_line("sim:dry3,igf=38", "C:\\my data\\", "C:\\rig.toml", 'a"b')
    assert line == 'rtgamma "sim:dry3,igf=38" "C:\\my data\\\\" C:\\rig.toml "a""b"'


@pytest.mark.live
def test_the_commands_after_an_igf_and_after_a_stop_run_as_printed(tmp_path):
    need(sys.platform != "win32", "a POSIX shell")
    rig, out = tmp_path / "our rig (1).toml", tmp_path / "Jo's study"
    rig.write_text('device = "sim:dry3,igf=42,strength=10,seed=1"\n[sound]\nlevel_dbfs = -41\n')
    args = [f"--subject={SUBJECT}", "--session", "day 1", "--rig", rig, "--out", out, "--seed", 1]
    args += ["--set", "ear=left", "--trials", 60, "--no-browser", "--json"]
    with Background("screen", *args) as run:
        igf_hz = run.finish().json["igf"]["hz"]
        confirm, sham, entrain = re.findall(r"(?m)^  (\S.* run .*)$", run.err)

    def words(line):
        script = f'set -- {line}; printf "%s\\0" "$@"'
        found = subprocess.check_output(["sh", "-c", script], text=True).split("\0")[:-1]
        return build_parser("run").parse_args(found[found.index("run") :])

    for line, name in ((sham, "chirp"), (entrain, "entrain")):
        given = words(line)
        assert (given.protocol, given.subject, given.rig, given.out) == (name, SUBJECT, rig, out)
    assert (words(sham).sham, words(sham).preset) == (True, "screen")
    assert set(words(sham).set) == {"trials=60", "ear=left"}

    def run_until_stopped(line):
        shell = subprocess.Popen(
            ["sh", "-c", f"exec {line} --no-browser --json"],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd="/",
            env=without_sound_card(),
            text=True,
        )
        with shell:
            said = "".join(iter(lambda: (s := shell.stderr.readline()) * ("trial" not in s), ""))
            shell.send_signal(signal.SIGINT)
            printed, rest = shell.communicate()
        assert shell.returncode == 0, said + rest
        return json.loads(printed), rest

    first, said = run_until_stopped(confirm)
    second, _ = run_until_stopped(re.search(r"To continue it:\n  (.*)", said)[1])
    for result in (first, second):
        assert (result["subject"], result["session"]) == (SUBJECT, "day 1")
        assert result["settings"]["rates_hz"] == [round(igf_hz, 1)]
        assert (result["settings"]["ear"], result["rig"]["sound"]["level_dbfs"]) == ("left", -41)
        assert result["recording"].startswith(str(out))
    assert "continued" in [note["kind"] for note in second["notes"]]
