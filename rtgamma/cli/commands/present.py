import argparse
import contextlib
import time

from rtgamma.cli import options
from rtgamma.cli.output import emit
from rtgamma.core.errors import InputError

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
    from rtgamma.cli.standalone_link import StandaloneLink
    from rtgamma.cli.terminal import Terminal
    from rtgamma.core.rig import load_rig
    from rtgamma.live.presentation import open_presenter
    from rtgamma.live.sources import has_real_participant
    from rtgamma.pipeline.plan import RunPlan

    protocol, terminal = options.chosen_protocol(args, args.trials), Terminal()
    if protocol.paradigm.modality == "none":
        raise InputError(f"{protocol.name} presents nothing. Use `rtgamma record`.")
    protocol.check_playable()
    plan = RunPlan(protocol, seed=args.seed, sham=args.sham, accept_flicker=args.accept_flicker)
    plan, rig = plan.seeded(), load_rig(args.rig)
    seed, steps = plan.seed, protocol.steps(plan.seed or 0)
    link = StandaloneLink(args.name, plan, terminal)
    info = None if args.alone else link.await_run()
    presenter = open_presenter(
        protocol,
        rig,
        real_participant=info is None or has_real_participant(info),
        attended=terminal.present,
        flicker_acknowledged=args.accept_flicker,
        sham=args.sham,
        eeg_sfreq=info.sfreq if info else None,
        seed=seed or 0,
        simulated=bool(info and info.simulated),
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
