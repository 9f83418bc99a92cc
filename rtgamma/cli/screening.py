"""From headset on to an answer: contact check, level check, stimulation, and the follow-ups."""

import time
from dataclasses import replace

from rtgamma.analysis.mains import MAINS_HZ
from rtgamma.cli.output import say
from rtgamma.cli.terminal_session import TerminalSession
from rtgamma.core.errors import InputError
from rtgamma.core.result import Result
from rtgamma.pipeline.plan import RunPlan
from rtgamma.protocols.catalog import load_protocol

UNATTENDED_CONTACT_S = 6.0
CONFIRM_TRIALS = 20
AWAY_FROM_MAINS_HZ = 1.5


def screen(live: TerminalSession, plan: RunPlan, confirm: bool) -> None:
    if live.attended:
        live.session.check(plan)  # before any time goes into the contacts
    device = live.session.status.device
    if device is not None and plan.presents_here(device.spec):
        _check_contact(live, plan)
        _check_level(live, plan)
    if live.terminal.interrupted.is_set():
        say("Stopped before the first trial; nothing was recorded.")
        return
    result = live.run(plan)
    if result["igf"]["detected"] and not plan.sham and not result["replayed"]:
        _follow_up(live, plan, result, confirm)


def _check_contact(live: TerminalSession, plan: RunPlan) -> None:
    say("Checking contacts. Enter goes on as they are." if live.attended else "Checking contacts.")
    channels = live.session.channels_for(plan)
    deadline = time.monotonic() + (float("inf") if live.attended else UNATTENDED_CONTACT_S)
    told: dict[str, str] = {}
    while time.monotonic() < deadline and not live.terminal.interrupted.is_set():
        if live.terminal.line(0.25) is not None:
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


def _check_level(live: TerminalSession, plan: RunPlan) -> None:
    sound = live.session.rig.sound
    if sound.full_scale_db_spl is None:
        say(f"The sound peaks at {sound.level_dbfs:g} dBFS. Its dB SPL has not been measured.")
    else:
        say(f"The sound is at {plan.protocol.settings.level_db_spl:g} dB SPL.")
    if not live.attended or live.terminal.ask("Earphones in? Enter plays a test sound.") is None:
        return
    answer: str | None = "r"
    while answer and answer[0] != "y":
        if answer[0] == "n":
            raise InputError(
                "The level does not suit. Set the volume, or level_dbfs in the rig file, and start "
                "again. On a rig with a measured level, use --set level_db_spl=… instead."
            )
        live.session.play_test_sound(plan.protocol)
        answer = live.terminal.ask("Clear in both ears, and comfortable? [Y]es, [n]o, [r]epeat")


def confirming_rate(igf_hz: float) -> float:
    """The IGF, or the nearest rate at which a steady response can be told from mains."""
    for mains_hz in MAINS_HZ:
        if abs(igf_hz - mains_hz) < AWAY_FROM_MAINS_HZ:
            return mains_hz + (AWAY_FROM_MAINS_HZ if igf_hz > mains_hz else -AWAY_FROM_MAINS_HZ)
    return round(igf_hz, 1)


def _follow_up(live: TerminalSession, plan: RunPlan, result: Result, confirm: bool) -> None:
    def wanted(question: str) -> bool:
        return live.attended and (live.terminal.ask(f"{question} [y/N]") or "n").startswith("y")

    if live.terminal.interrupted.is_set():
        return
    rate = confirming_rate(result["igf"]["hz"])
    if confirm or wanted(f"Confirm it with a steady {rate:g} Hz sound (80 s)?"):
        level = plan.protocol.settings.level_db_spl
        changes = {"rates_hz": [rate], "trials": CONFIRM_TRIALS, "level_db_spl": level}
        live.run(replace(plan, protocol=load_protocol("assr", changes=changes), seed=None))
    elif not live.attended:
        say(
            f"To confirm it: rtgamma run assr --set rates_hz={rate:g}. To rule out leakage: --sham."
        )
    if wanted("Do a sham run, to rule out leakage from the earphones?"):
        live.run(replace(plan, sham=True, seed=None))
