"""What both steady-state analyses say of a rate."""

from collections.abc import Iterable

from rtgamma.analysis.mains import NEAR_MAINS_HZ


def response_headline(rates_hz: Iterable[float]) -> str:
    return f"Response at {' and '.join(f'{hz:g}' for hz in rates_hz)} Hz"


def untested_sentence(hz: float, n_trials: int) -> str:
    return f"{hz:g} Hz could not be tested ({n_trials} trials)."


def no_response_sentence(hz: float, n_trials: int) -> str:
    return f"No channel shows a response at {hz:g} Hz in {n_trials} trials."


def mains_warning(hz: float) -> str:
    return (
        f"{hz:g} Hz cannot be told from mains hum. Use a rate at least {NEAR_MAINS_HZ:g} Hz from "
        "it, or give the rig's mains_hz if it is the other one."
    )


def span_ms(span_s: tuple[float, float]) -> str:
    return f"{1000 * span_s[0]:.0f} to {1000 * span_s[1]:.0f} ms".replace("-", "−")
