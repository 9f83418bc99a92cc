import argparse
import contextlib
import secrets
import time

from rtgamma.cli import options
from rtgamma.cli.output import emit

LINGER_S = 1.0  # for the last notes to reach the listeners


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("protocol", metavar="PROTOCOL", help="a name or a TOML file")
    parser.add_argument("--name", default="rtgamma-markers", help="of the LSL marker stream")
    parser.add_argument(
        "--alone", action="store_true", help="wait for any listener, not for `rtgamma run`"
    )
    options.add_presentation_options(parser)
    options.add_settings_options(parser)
    options.add_rig_option(parser)
    options.add_network_option(parser)


def run(args: argparse.Namespace) -> int:
    from rtgamma.cli.lone_link import LoneLink
    from rtgamma.cli.terminal import Terminal
    from rtgamma.core.rig import load_rig
    from rtgamma.live.presentation import open_presenter
    from rtgamma.pipeline.plan import RunPlan

    protocol, terminal = options.chosen_protocol(args, args.trials), Terminal()
    seed = secrets.randbelow(1 << 31) if args.seed is None else args.seed
    plan = RunPlan(protocol, seed=seed, sham=args.sham, accept_flicker=args.accept_flicker)
    rig, steps = load_rig(args.rig), protocol.steps(seed)
    link = LoneLink(args.name, plan, steps, terminal)
    info = None if args.alone else link.await_run()
    presenter = open_presenter(
        protocol,
        rig,
        real_participant=not (info and (info.simulated or info.replayed)),
        attended=terminal.present,
        flicker_acknowledged=args.accept_flicker,
        sham=args.sham,
        eeg_sfreq=info.sfreq if info else None,
    )
    with contextlib.closing(presenter):
        if args.alone:
            link.await_listener()
        try:
            with terminal.catching_interrupts():
                presenter.run(steps, link)
        finally:
            link.end()
            time.sleep(LINGER_S)
    values = {"protocol": protocol.name, "seed": seed, "n_presented": link.presented}
    emit(args, values, f"Presented {link.presented} trials of {protocol.name}, seed {seed}.")
    return 0
