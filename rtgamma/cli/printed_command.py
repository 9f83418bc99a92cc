"""Commands that are printed for the user to paste, and so must run as printed."""

import argparse
import re
import shlex
import shutil
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from rtgamma.core.settings import to_mapping
from rtgamma.pipeline.plan import RunPlan
from rtgamma.protocols.catalog import load_protocol
from rtgamma.protocols.catalog.own import OwnParadigm


def command_line(*arguments: str) -> str:
    is_on_path = shutil.which("rtgamma") is not None
    program = ["rtgamma"] if is_on_path else [sys.executable, "-m", "rtgamma"]
    quoted = _quoted_for_windows if sys.platform == "win32" else shlex.quote
    return " ".join(map(quoted, [*program, *arguments]))


def _quoted_for_windows(word: str) -> str:
    """Quote for both cmd and PowerShell, to which a comma or an ampersand is syntax."""
    if re.fullmatch(r"[\w:=./\\+-]+", word):
        return word
    return '"' + re.sub(r'(\\*)("|$)', lambda m: 2 * m[1] + 2 * m[2], word) + '"'


def run_command(args: argparse.Namespace, plan: RunPlan, device: str, preset: str | None) -> str:
    """The command that runs `plan` with the device, rig and folder of this one."""
    rig = getattr(args, "rig", None)
    options = {
        "device": device,
        "rig": rig and rig.absolute(),
        "subject": plan.subject,
        "session": plan.session,
        "picks": ",".join(plan.picks),
        "reference": plan.reference,
        "sham": plan.sham,
        **_place(args),
        "preset": preset,
    }
    usual = load_protocol(plan.protocol.name, preset=preset).settings
    changes = _changes(to_mapping(plan.protocol.settings), to_mapping(usual))
    sets = [word for change in changes for word in ("--set", change)]
    return command_line("run", plan.protocol.name, *_words(options), *sets)


def resume_command(args: argparse.Namespace, plan: RunPlan, recording: Path, device: str) -> str:
    options = {"resume": recording.absolute(), "device": device}
    paradigm = plan.protocol.paradigm
    code = (
        [str(Path(paradigm.file["path"]).absolute())] if isinstance(paradigm, OwnParadigm) else []
    )
    return command_line("run", *code, *_words(options | _place(args)))


def _place(args: argparse.Namespace) -> dict[str, Any]:
    return {"out": args.out.absolute(), "lab-network": getattr(args, "lab_network", False)}


def _words(options: Mapping[str, Any]) -> Iterator[str]:
    for name, value in options.items():
        if value is True:
            yield f"--{name}"
        elif value and str(value).startswith("-"):  # which would be taken for an option
            yield f"--{name}={value}"
        elif value:
            yield from (f"--{name}", str(value))


def _changes(values: Mapping[str, Any], usual: Mapping[str, Any]) -> Iterator[str]:
    """What --set must say to make `values` of the `usual` settings."""
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from (f"{key}.{inner}" for inner in _changes(value, usual.get(key) or {}))
        elif value != usual.get(key):
            parts = value if isinstance(value, list | tuple) else [value]
            yield f"{key}={','.join(map(str, parts))}"
