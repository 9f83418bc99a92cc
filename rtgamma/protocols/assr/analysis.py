"""The running analysis of steady-state responses, and what it reports."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rtgamma.analysis.artifacts import ArtifactScreen
from rtgamma.analysis.mains import MAINS_HZ, MainsTracker, is_harmonic
from rtgamma.analysis.stats.p_values import p_rounded
from rtgamma.core.panels import Line, LinePanel, Mark, Panel, TablePanel
from rtgamma.online.epochs import Epoch, EpochSpec
from rtgamma.protocols.assr import wording
from rtgamma.protocols.assr.rise import FADE_S, LONGEST_QUIET_S, RunningRise
from rtgamma.protocols.assr.running import RISE_ALPHA, RunningSteadyState, SteadyState
from rtgamma.protocols.assr.settings import AssrSettings, condition_name, condition_rate
from rtgamma.protocols.auditory import (
    FINAL_ALPHA,
    ITC_LABEL,
    LINE_DOUBT,
    LIVE_ALPHA,
    SITES,
    TABLE_CHANNELS,
    nothing_found,
    require_rate,
)
from rtgamma.protocols.base import Context, Summary
from rtgamma.protocols.claims import inconclusive_sentences, why_inconclusive
from rtgamma.protocols.scalp import scalp_panel

BASELINE_S = 0.2


class AssrAnalysis:
    def __init__(self, settings: AssrSettings, context: Context) -> None:
        info = context.info
        picks = context.picks or tuple(info.indices("eeg"))
        self.spec = EpochSpec(-LONGEST_QUIET_S, settings.duration_s, picks, highpass_hz=0.5)
        self._mains = MainsTracker(info.sfreq, context.mains_hz)
        self._labels = [info.labels[row] for row in picks]
        with_quiet = self.spec.times(info.sfreq)
        self._times = replace(self.spec, tmin=-BASELINE_S).times(info.sfreq)
        self._window = self._times >= settings.skip_s
        self._screen = ArtifactScreen(info.sfreq, info.electrodes)
        self._context, self._duration_s = context, settings.duration_s
        self._driven_until: dict[str, float] = {}
        self._onsets: list[float] = []
        self._conditions, self._rises = {}, {}
        for name in context.conditions or map(condition_name, settings.rates_hz):
            require_rate(info, hz := condition_rate(name))
            self._conditions[name] = RunningSteadyState(hz, self._times, self._window, len(picks))
            self._rises[name] = RunningRise(
                hz, with_quiet, with_quiet >= settings.skip_s, len(picks)
            )

    def wants(self, name: str) -> bool:
        return name in self._conditions

    def add(self, epoch: Epoch) -> str | None:
        condition = self._conditions[epoch.name]
        self._onsets.append(epoch.onset)
        data = self._mains.clean(epoch.data[:, -self._times.size :], stimulus_hz=condition.hz)
        reason, usable = self._screen.check(data[:, self._window], epoch.good)
        if reason is None:
            condition.add(data, usable)
            with_quiet = self._mains.remove(epoch.data)
            for name, rise in self._rises.items():
                if name == epoch.name:
                    rise.add(
                        with_quiet, usable, epoch.onset - self._driven_until.get(name, -np.inf)
                    )
                elif not is_harmonic(self._conditions[name].hz, condition.hz):
                    rise.add_other(with_quiet, usable)
        for name, each in self._conditions.items():
            if is_harmonic(each.hz, condition.hz):
                self._driven_until[name] = epoch.onset + self._duration_s + FADE_S
        return reason

    def summary(self, final: bool) -> Summary:
        mains = [self._mains.hz] if self._mains.hz else MAINS_HZ
        states = {
            name: running.state(mains, self._rises[name])
            for name, running in self._conditions.items()
        }
        strictness = 1.0 if final else LIVE_ALPHA / FINAL_ALPHA
        alpha = strictness * FINAL_ALPHA / (2 * len(states) * len(self._labels))
        n_standing = sum(state.stands_out(alpha).sum() for state in states.values())
        rise_alpha = strictness * RISE_ALPHA / max(n_standing, 1)
        found = {name: state.responds(alpha, rise_alpha) for name, state in states.items()}
        doubts = {
            f"{state.hz:g} Hz": self._doubt(state, alpha)
            for name, state in states.items()
            if not found[name].any() and np.isfinite(state.snr_p).any()
        }
        headline, caveats = _headline(states, found, doubts, final)
        values = {name: self._values(states[name], found[name], final) for name in states}
        sentences = [self._sentence(states[name], found[name], alpha) for name in states]
        warnings = [text for n in states for text in self._warnings(states[n], found[n], alpha)]
        return Summary(
            headline,
            sentences + inconclusive_sentences(doubts),
            {"conditions": values, **({"times_s": self._times.round(6)} if final else {})},
            list(self._panels(states, found)),
            [*warnings, *self._on_overlap()],
            caveats=caveats,
            methods=list(self._methods(list(states.values()))),
        )

    def _doubt(self, state: SteadyState, alpha: float) -> str | None:
        """Why a rate without a response may not be denied one."""
        if (standing := state.stands_out(alpha)).any():
            if np.isfinite(state.rise_p[standing]).any():
                return LINE_DOUBT
            return "there is too little time without a stimulus to compare with"
        n_trials = dict(zip(self._labels, state.n.tolist(), strict=True))
        return why_inconclusive(self._context, n_trials, SITES, needs_timing=False)

    def _values(self, state: SteadyState, found: np.ndarray, final: bool) -> dict[str, Any]:
        keys = ("snr_db", "snr_p", "rise_p", "itc", "itc_p")
        channels = {
            label: {
                "n_trials": state.n[row],
                "detected": found[row],
                **{key: getattr(state, key)[row] for key in keys},
                **({"erp_uv": state.erp[row].round(3)} if final else {}),
            }
            for row, label in enumerate(self._labels)
        }
        return {
            "hz": state.hz,
            "n_trials": state.n_trials,
            "detected": found.any(),
            "channels": channels,
        }

    def _sentence(self, state: SteadyState, found: np.ndarray, alpha: float) -> str:
        if not np.isfinite(state.snr_p).any():
            return wording.untested_sentence(state.hz, state.n_trials)
        if not found.any() and state.stands_out(alpha).any():
            return (
                f"{state.hz:g} Hz stands out, but is not shown to be stronger with the stimulus "
                f"than without, in {state.n_trials} trials."
            )
        if not found.any():
            return wording.no_response_sentence(state.hz, state.n_trials)
        best = next(row for row in state.ranking() if found[row])
        return (
            f"{found.sum()} of {found.size} channels respond at {state.hz:g} Hz, most clearly "
            f"{self._labels[best]}: {state.snr_db[best]:.1f} dB above neighbouring frequencies, "
            f"phase locking {state.itc[best]:.2f}, in {state.n[best]} trials."
        )

    def _methods(self, states: list[SteadyState]) -> Iterator[str]:
        if any(np.isfinite(state.snr_p).any() for state in states):
            window = self._times[self._window]
            yield (
                f"Each trial's power at the stimulation rate over {window[0]:.2f}–{window[-1]:.2f} "
                "s was tested against its neighbouring frequencies (F tests, combined by Fisher's "
                "method), and its phase by Rayleigh's test, at a Bonferroni-corrected α of "
                f"{FINAL_ALPHA}."
            )
        if any(np.isfinite(state.rise_p).any() for state in states):
            yield (
                "Power counted only if it also rose over the time without that stimulus "
                f"(corrected α of {RISE_ALPHA}), and phase locking only if that time lacked it."
            )

    def _warnings(self, state: SteadyState, found: np.ndarray, alpha: float) -> Iterator[str]:
        if state.at_mains:
            yield wording.mains_warning(state.hz)
        best = state.ranking()[0]
        if found[best] and state.phase_is_lost(alpha)[best]:
            yield (
                f"At {state.hz:g} Hz the power at {self._labels[best]} is clear but its phase is "
                f"not (locking {state.itc[best]:.2f}). This points to timing jitter between marker "
                "and stimulus: measure it with `rtgamma calibrate`."
            )

    def _on_overlap(self) -> Iterator[str]:
        intervals = np.diff(self._onsets)
        if intervals.size and (usual_s := np.median(intervals)) < self._duration_s:
            yield (
                f"The onsets are {usual_s:.2f} s apart, but duration_s = {self._duration_s:g}. Set "
                "it to the stimuli's length, or for 500 ms trains use --preset clinical."
            )

    def _panels(
        self, states: dict[str, SteadyState], found: dict[str, np.ndarray]
    ) -> Iterator[Panel]:
        best = {name: state.ranking()[0] for name, state in states.items()}
        marks = [Mark(f"{state.hz:g} Hz", x=state.hz) for state in states.values()]
        for title, unit, key, y_range in (
            ("Power, best channel", "Power (dB re 1 µV²)", "power_db_curve", None),
            ("Phase locking, best channel", ITC_LABEL, "itc_curve", (0.0, 1.0)),
        ):
            lines = [
                Line(
                    f"{s.hz:g} Hz, {self._labels[best[name]]}", s.freqs, getattr(s, key)[best[name]]
                )
                for name, s in states.items()
            ]
            yield LinePanel(title, "Frequency (Hz)", unit, lines, marks, y_range)
        columns = ["Rate (Hz)", "Channel", "SNR (dB)", "p", "Phase locking", "p ", "Response"]
        rows = [
            [
                f"{s.hz:g}",
                self._labels[row],
                float(s.snr_db[row]),
                p_rounded(s.snr_p[row]),
                float(s.itc[row]),
                p_rounded(s.itc_p[row]),
                "yes" if found[name][row] else "not shown",
            ]
            for name, s in states.items()
            for row in s.ranking()[:TABLE_CHANNELS]
        ]
        yield TablePanel("Clearest channels", columns, rows)
        for s in states.values():
            yield from scalp_panel(f"SNR at {s.hz:g} Hz", "SNR (dB)", self._labels, s.snr_db)


def _headline(
    states: dict[str, SteadyState],
    found: dict[str, np.ndarray],
    doubts: dict[str, str | None],
    final: bool,
) -> tuple[str, list[str]]:
    """The headline, and its caveats."""
    if responding := [name for name in states if found[name].any()]:
        caveats = [
            f"At {states[name].hz:g} Hz there was too little time without a stimulus to rule out "
            "a steady line from the equipment."
            for name in responding
            if np.isnan(states[name].rise_p[found[name]]).all()
        ]
        return wording.response_headline(states[name].hz for name in responding), caveats
    return nothing_found(doubts, len(doubts) == len(states), final)
