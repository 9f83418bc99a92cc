import json
import subprocess
import sys
from dataclasses import dataclass

from rtgamma.cli.main import main

COMMAND = [sys.executable, "-m", "rtgamma"]


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def lines(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def json(self):
        assert self.code == 0, self.err
        (only,) = self.lines
        return only


def rtgamma(*args, **kwargs):
    """Run the command in a process of its own, with no terminal."""
    done = subprocess.run(
        [*COMMAND, *map(str, args)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        **kwargs,
    )
    assert "Traceback" not in done.stderr, done.stderr
    return Outcome(done.returncode, done.stdout, done.stderr)


def rtgamma_here(capsys, *args):
    """Run the command in this process, which saves the seconds that imports take."""
    code = main([str(arg) for arg in args])
    return Outcome(code, *capsys.readouterr())
