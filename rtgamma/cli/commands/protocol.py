"""`rtgamma protocol`: write a protocol as a TOML file to edit, or check one."""

import argparse
from pathlib import Path
from typing import Any

from rtgamma.cli.options import add_settings_options
from rtgamma.cli.output import emit
from rtgamma.core.errors import InputError
from rtgamma.core.files.create import write_new
from rtgamma.pipeline.earlier_runs import check_dose
from rtgamma.pipeline.plan import RunPlan
from rtgamma.protocols.catalog import Protocol, load_battery, paradigms, parse_changes
from stimuli.sounds import Sound

_USUAL_SAMPLERATE = 48_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "protocol",
        nargs="?",
        help="a name to write out, or a .toml or .py file to check; none lists the names",
    )
    add_settings_options(parser)
    parser.add_argument("--out", type=Path, metavar="FILE.toml", help="instead of printing it")


def _list_paradigms(args: argparse.Namespace) -> None:
    for name, paradigm in paradigms().items():
        presets = list(paradigm.presets)
        text = f"{name:<14}{paradigm.title}"
        if presets:
            text += f" (presets: {', '.join(presets)})"
        emit(args, {"protocol": name, "title": paradigm.title, "presets": presets}, text)


def _checked(protocol: Protocol) -> dict[str, Any]:
    """Describe a protocol by its schedule, which shows faults that the settings alone do not."""
    plan = RunPlan(protocol)
    trials = plan.trials()
    if trials and isinstance(first := trials[0].stimulus, Sound):
        first.render(_USUAL_SAMPLERATE)
    return {
        "protocol": protocol.name,
        "n_trials": sum(not trial.practice for trial in trials),
        "duration_s": round(plan.duration_s()),
        "departures": protocol.departures(),
        "settings": protocol.to_dict()["settings"],
    }


def run(args: argparse.Namespace) -> int:
    if args.protocol is None:
        if args.out or args.preset or args.set:
            raise InputError(f"Name a protocol: {', '.join(paradigms())}, or a TOML file.")
        _list_paradigms(args)
        return 0
    protocols = load_battery(args.protocol, preset=args.preset, changes=parse_changes(args.set))
    check_dose([RunPlan(protocol) for protocol in protocols])
    checked = [_checked(protocol) for protocol in protocols]
    if args.out:
        if len(protocols) > 1:
            raise InputError(f"{args.protocol} is a battery, and --out writes one protocol.")
        write_new(args.out, protocols[0].to_toml(args.out.parent))
        emit(args, checked[0] | {"path": str(args.out)}, f"Wrote {args.out}.")
    elif args.protocol.lower() == protocols[0].name:
        emit(args, checked[0], protocols[0].to_toml().rstrip())
    else:
        for values in checked:
            minutes = values["duration_s"] / 60
            line = f"{values['protocol']}: valid; {values['n_trials']} trials, {minutes:.1f} min."
            emit(args, values, "\n  ".join([line, *values["departures"]]))
    return 0
