import argparse

from rtgamma.cli import options
from rtgamma.cli.dashboard_options import add_dashboard_options
from rtgamma.cli.file_options import add_trigger_mask_option


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_device_options(parser)
    parser.add_argument("--subject", required=True, metavar="ID", help="the participant's ID")
    options.add_session_option(parser)
    options.add_out_option(parser)
    parser.add_argument(
        "--trials", type=options.positive_int, metavar="N", help="stop after N trials at the latest"
    )
    parser.add_argument("--seed", type=int, help="of the schedule; default: a new one")
    parser.add_argument("--sham", action="store_true", help="a control run, earphones out")
    parser.add_argument("--confirm", action="store_true", help="then run assr at the IGF found")
    options.add_settings_options(parser)
    options.add_event_options(parser)
    add_trigger_mask_option(parser)
    add_dashboard_options(parser)
    parser.set_defaults(protocol="chirp", preset="screen")


def run(args: argparse.Namespace) -> int:
    from rtgamma.cli.screening import screen
    from rtgamma.cli.terminal_session import open_terminal_session
    from rtgamma.core.rig import load_rig
    from rtgamma.pipeline.plan import RunPlan

    rig = load_rig(args.rig)
    device = options.chosen_device(args, rig)
    plan = RunPlan(
        options.chosen_protocol(args, args.trials),
        args.subject,
        args.seed,
        args.sham,
        events=options.parse_events(args.event),
        picks=args.picks,
        reference=args.reference,
        session=args.session,
    ).for_device(device, args.trials)
    with open_terminal_session(args, device, rig) as live:
        screen(live, plan, args.confirm)
    return 0
