import argparse
from pathlib import Path

from rtgamma.cli import options
from rtgamma.cli.dashboard_options import add_dashboard_options
from rtgamma.cli.file_options import add_trigger_mask_option
from rtgamma.core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "protocol",
        nargs="?",
        metavar="PROTOCOL",
        help="a name, such as chirp, assr or oddball; a TOML file; or a paradigm's .py file",
    )
    options.add_device_options(parser)
    parser.add_argument("--subject", metavar="ID", help="the participant's ID")
    options.add_session_option(parser)
    options.add_out_option(parser)
    options.add_presentation_options(parser)
    options.add_settings_options(parser)
    parser.add_argument(
        "--markers", metavar="NAME", help="present nothing: follow this LSL marker stream"
    )
    options.add_event_options(parser)
    add_trigger_mask_option(parser)
    parser.add_argument(
        "--resume", type=Path, metavar="FILE", help="continue this interrupted recording"
    )
    add_dashboard_options(parser)


def run(args: argparse.Namespace) -> int:
    from devices.spec import DeviceSpec
    from rtgamma.cli.terminal_session import open_terminal_session
    from rtgamma.core.rig import load_rig
    from rtgamma.pipeline.earlier_runs import check_battery
    from rtgamma.pipeline.plan import RunPlan
    from rtgamma.protocols.catalog import load_battery

    if args.resume:
        return _resume(args)
    if args.protocol is None:
        raise InputError("No protocol was given. Name one, as in `rtgamma run chirp`.")
    rig = load_rig(args.rig)
    device = options.chosen_device(args, rig)
    subject = args.subject or {"sim": "simulated", "replay": "replay"}.get(
        DeviceSpec.parse(device).kind
    )
    if not subject:
        raise InputError("No participant was named. Pass --subject ID.")
    battery = load_battery(
        args.protocol, preset=args.preset, changes=options.setting_changes(args, args.trials)
    )
    first = RunPlan(
        battery[0],
        subject,
        args.seed,
        args.sham,
        args.accept_flicker,
        args.markers,
        options.parse_events(args.event),
        args.picks,
        reference=args.reference,
        session=args.session,
    ).for_device(device, args.trials)
    plans = first.as_battery(battery, Path(args.protocol).name)
    with open_terminal_session(args, device, rig) as live:
        if not live.wants_repeat(plans):
            return 0
        check_battery(plans, args.out, live.session.info)
        for plan in plans[1:]:
            live.session.check(plan)  # now, and not when the participant is half-way through
        for plan in plans:
            live.run(plan)
            if live.terminal.interrupted.is_set() or live.session.was_stopped:
                break
    return 0


def _resume(args: argparse.Namespace) -> int:
    from rtgamma.cli.terminal_session import open_terminal_session
    from rtgamma.live.continuation import Continuation
    from rtgamma.protocols.catalog import load_protocol
    from rtgamma.protocols.catalog.loading import is_paradigm_file

    # A recording runs no code, so a lab's own paradigm must be named again.
    named = load_protocol(args.protocol).name if is_paradigm_file(args.protocol) else args.protocol
    continuation = Continuation.of(args.resume)
    plan, recorded = continuation.plan, continuation.old.run
    changed = args.trials or args.set or args.preset or args.rig or args.event or args.sham
    if changed or args.seed is not None or named not in (None, plan.protocol.name):
        raise InputError(
            "--resume goes on with the recorded protocol and rig. Leave out the others."
        )
    if args.subject not in (None, plan.subject):
        raise InputError(f"{args.resume} is of participant {plan.subject}, not {args.subject}.")
    if args.session not in ("", plan.session):
        raise InputError(f"{args.resume} is not of session {args.session}. Leave out --session.")
    with open_terminal_session(args, args.device or recorded["device"], continuation.rig) as live:
        live.run(plan, continuation)
    return 0
