"""The runs that are offered once an IGF has been found, at the terminal and on the page."""

from dataclasses import dataclass, replace

from rtgamma.analysis.mains import MAINS_HZ
from rtgamma.live.run_timer import minutes
from rtgamma.pipeline.plan import RunPlan
from rtgamma.protocols.catalog import load_protocol
from rtgamma.protocols.entrain.settings import MOST_DB_SPL

CHECKS = ("confirm", "sham")
CONFIRM_TRIALS = 20
AWAY_FROM_MAINS_HZ = 1.5
_LISTENING = ("level_db_spl", "ear")  # as the participant heard the screening


@dataclass(frozen=True)
class FollowUp:
    action: str  # in the imperative, for a button or a question
    plan: RunPlan
    preset: str | None = None  # with which its command is shortest

    @property
    def label(self) -> str:
        at_most = "up to " if self.plan.may_end_early else ""
        return f"{self.action} ({at_most}{minutes(self.plan.duration_s())})"


def confirming_rate(igf_hz: float) -> float:
    """The IGF, or the nearest rate at which a steady response can be told from mains."""
    for mains_hz in MAINS_HZ:
        if abs(igf_hz - mains_hz) < AWAY_FROM_MAINS_HZ:
            return mains_hz + (AWAY_FROM_MAINS_HZ if igf_hz > mains_hz else -AWAY_FROM_MAINS_HZ)
    return round(igf_hz, 1)


def follow_ups(screening: RunPlan, igf_hz: float) -> dict[str, FollowUp]:
    """What can follow the run that found this IGF, by name."""
    session = screening.battery.session if screening.battery else screening.session
    base = replace(screening, seed=None, session=session, battery=None, notes="")
    settings, rate = screening.protocol.settings, confirming_rate(igf_hz)
    heard = {key: getattr(settings, key) for key in _LISTENING}
    steady = load_protocol("assr", changes={**heard, "rates_hz": [rate], "trials": CONFIRM_TRIALS})
    bearable = min(settings.level_db_spl, MOST_DB_SPL)
    # It takes its rate as it starts, so that the recording says which screening gave it.
    entrain = load_protocol("entrain", preset="igf", changes=heard | {"level_db_spl": bearable})
    return {
        "confirm": FollowUp(
            f"Confirm it with a steady {rate:g} Hz sound", replace(base, protocol=steady)
        ),
        "sham": FollowUp("Do a sham run, to rule out leakage", replace(base, sham=True)),
        "entrain": FollowUp(
            f"Stimulate at the IGF, {igf_hz:.1f} Hz", replace(base, protocol=entrain), "igf"
        ),
    }
