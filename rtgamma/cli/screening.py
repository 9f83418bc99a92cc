"""From headset on to an answer: contact check, level check, stimulation, and the follow-ups."""

import time
from dataclasses import replace

from rtgamma.cli.output import say
from rtgamma.cli.printed_command import run_command
from rtgamma.cli.terminal_session import TerminalSession
from rtgamma.core.errors import InputError
from rtgamma.live.follow_ups import CHECKS, follow_ups
from rtgamma.live.sound_check import ears, level_of, louder
from rtgamma.live.status import Question
from rtgamma.pipeline.plan import RunPlan

UNATTENDED_CONTACT_S = 6.0
LEVEL_STEP_DB = 5.0
_CONTACTS = Question("Checking contacts.", {"": "Go on as they are"})
_LEVEL_CHOICES = {"y": "Yes", "q": "Quieter", "l": "Louder", "r": "Repeat", "n": "No, end here"}


def screen(live: TerminalSession, plan: RunPlan, confirm: bool) -> None:
    if not live.wants_repeat([plan]):
        return
    if live.attended:
        live.session.check(plan)  # before any time goes into the contacts
    presents_here = plan.presents_here(live.device)
    if presents_here:
        with live.asking(_CONTACTS if live.attended else None):
            _check_contact(live, plan)
        plan = _check_level(live, plan)
    if live.terminal.interrupted.is_set():
        say("Stopped before the first trial; nothing was recorded.")
        return
    result = live.run(plan)
    if result["igf"]["detected"] and presents_here and not plan.sham:
        _follow_up(live, plan, result["igf"]["hz"], confirm)


def _check_contact(live: TerminalSession, plan: RunPlan) -> None:
    say("Checking contacts. Enter goes on as they are." if live.attended else "Checking contacts.")
    channels = live.session.channels_for(plan)
    deadline = time.monotonic() + (float("inf") if live.attended else UNATTENDED_CONTACT_S)
    told: dict[str, str] = {}
    while time.monotonic() < deadline and not live.terminal.interrupted.is_set():
        if live.terminal.line(0.25) is not None or live.session.answer is not None:
            return
        verdicts = (live.session.feed.latest("quality") or {}).get("channels", {})
        judged = {
            label: verdicts[label]
            for label in channels
            if label in verdicts and verdicts[label]["reasons"] != ["unchecked"]
        }
        for label, verdict in judged.items():
            if verdict["status"] != told.get(label, "good"):
                say(f"  {label} is {verdict['status']}. {verdict['advice']}".rstrip())
            told[label] = verdict["status"]
        if judged and "bad" not in told.values():
            say("Contacts will do.")
            return
    say("Going on. A channel is left out of the estimate for as long as it is bad.")


def _check_level(live: TerminalSession, plan: RunPlan) -> RunPlan:
    """Returns the plan at the level that suits. Without a measured level, the rig holds it."""
    session = live.session
    _say_level(live, plan)
    earphones = Question("Earphones in?", {"": "Play a test sound"})
    if not live.attended or live.ask(earphones, "Enter plays a test sound.") is None:
        return plan
    suits = Question(f"Clear in {ears(plan.protocol)}, and comfortable?", _LEVEL_CHOICES)
    answer: str | None = "r"
    while answer not in (None, "y"):
        if answer == "n":
            raise InputError(
                "The level does not suit. Set the volume, or level_dbfs in the rig file, and start "
                "again. On a rig with a measured level, use --set level_db_spl=… instead."
            )
        if answer in ("q", "l"):
            step_db = LEVEL_STEP_DB if answer == "l" else -LEVEL_STEP_DB
            try:
                protocol, session.rig = louder(plan.protocol, session.rig, step_db)
                plan = replace(plan, protocol=protocol)
            except InputError as error:
                say(str(error))
            _say_level(live, plan)
        session.play_test_sound(plan.protocol)
        answer = live.ask(suits, "[Y]es, [n]o, [r]epeat, [q]uieter, [l]ouder")
    return plan


def _say_level(live: TerminalSession, plan: RunPlan) -> None:
    level, unit = level_of(plan.protocol, live.session.rig)
    if unit == "dBFS":
        say(f"The sound peaks at {level:g} dBFS. Its dB SPL has not been measured.")
    else:
        say(f"The sound is at {level:g} dB SPL.")


def _follow_up(live: TerminalSession, plan: RunPlan, igf_hz: float, confirm: bool) -> None:
    for name, offer in follow_ups(plan, igf_hz).items():
        if live.terminal.interrupted.is_set():
            return
        is_asked = live.attended and name in CHECKS
        if (confirm and name == "confirm") or (is_asked and live.agrees(f"{offer.label}?")):
            live.run(offer.plan)
        else:
            preset = live.args.preset if name == "sham" else offer.preset
            say(f"{offer.label}:\n  {run_command(live.args, offer.plan, live.device, preset)}")
