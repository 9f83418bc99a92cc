"""The wavelet analysis of short trains that clinical studies use, and what it reports."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rtgamma.analysis.artifacts import ArtifactScreen
from rtgamma.analysis.mains import MAINS_HZ, MainsTracker
from rtgamma.analysis.peaks import within
from rtgamma.core.errors import InputError
from rtgamma.online.epochs import Epoch, EpochSpec
from rtgamma.protocols.assr import wording
from rtgamma.protocols.assr.settings import AssrSettings, condition_name, condition_rate
from rtgamma.protocols.assr.train_figures import TrainFigures
from rtgamma.protocols.assr.trains import RunningTrains, TrainResponse, map_freqs, wavelets_at
from rtgamma.protocols.auditory import (
    FOLLOWING_METHODS,
    Verdict,
    judge,
    nothing_found,
    ranking,
    require_rate,
)
from rtgamma.protocols.base import Context, Summary
from rtgamma.protocols.claims import inconclusive_sentences

EPOCH_MARGIN_S = 0.5  # on either side of the sound: the maps' margin, and the wavelets' reach
MAP_MARGIN_S = 0.25
LOWEST_RATE_HZ = 20.0  # below it, so short a window cannot part a rhythm from the onset's waves


class ClinicalAnalysis:
    def __init__(self, settings: AssrSettings, context: Context) -> None:
        info = context.info
        picks = context.picks or tuple(info.indices("eeg"))
        names = context.conditions or map(condition_name, settings.rates_hz)
        rates = {name: condition_rate(name) for name in names}
        require_rate(info, max(rates.values()))
        if (lowest := min(rates.values())) < LOWEST_RATE_HZ:
            raise InputError(
                f'analysis = "wavelets" takes rates from {LOWEST_RATE_HZ:g} Hz, not {lowest:g}. '
                'Use longer sounds, with analysis = "spectrum".'
            )
        end_s = settings.duration_s
        shown_s = (min(-MAP_MARGIN_S, settings.baseline_s[0]), end_s + MAP_MARGIN_S)
        self.spec = EpochSpec(
            -EPOCH_MARGIN_S, end_s + EPOCH_MARGIN_S, picks, highpass_hz=0.5, measured_s=shown_s
        )
        self._settings, self._context = settings, context
        self._labels = [info.labels[row] for row in picks]
        self._times = times = self.spec.times(info.sfreq)
        self._shown = within(times, shown_s)
        self._mains = MainsTracker(info.sfreq, context.mains_hz)
        self._screen = ArtifactScreen(info.sfreq, info.electrodes)
        wavelets = wavelets_at(map_freqs(max(rates.values())), info.sfreq, times)
        self._conditions = {
            name: RunningTrains(hz, settings, info.sfreq, times, wavelets, len(picks))
            for name, hz in rates.items()
        }
        self._figures = TrainFigures(settings, self._labels, wavelets, shown_s)

    def wants(self, name: str) -> bool:
        return name in self._conditions

    def add(self, epoch: Epoch) -> str | None:
        condition = self._conditions[epoch.name]
        data = self._mains.clean(epoch.data, stimulus_hz=condition.hz)
        reason, usable = self._screen.check(data[:, self._shown], epoch.good)
        if reason is None:
            condition.add(data, usable)
        return reason

    def summary(self, final: bool) -> Summary:
        mains = [self._mains.hz] if self._mains.hz else MAINS_HZ
        running = list(self._conditions.values())
        states = [each.state(mains) for each in running]
        labels, context, n_rates = self._labels, self._context, len(states)
        verdicts = [
            judge(state.following, labels, context, n_rhythms=n_rates, final=final, steady=True)
            for state in states
        ]
        judged = list(zip(states, verdicts, strict=True))
        doubts = {f"{state.hz:g} Hz": verdict.doubt for state, verdict in judged}
        if responding := [state.hz for state, verdict in judged if verdict.found.any()]:
            headline, caveats = wording.response_headline(responding), list[str]()
        else:
            headline, caveats = nothing_found(doubts, all(v.is_tested for v in verdicts), final)
        values: dict[str, Any] = {
            "conditions": {
                name: self._values(each, *pair, final)
                for (name, each), pair in zip(self._conditions.items(), judged, strict=True)
            }
        }
        if final:
            values["times_s"] = self._times[self._shown].round(6)
            values["course_times_s"] = self._figures.times.round(6)
        return Summary(
            headline,
            [self._sentence(*pair) for pair in judged] + inconclusive_sentences(doubts),
            values,
            self._figures.panels([each.maps for each in running], states, verdicts),
            [wording.mains_warning(state.hz) for state in states if state.at_mains],
            caveats=caveats,
            methods=list(self._methods()) if any(v.is_tested for v in verdicts) else [],
        )

    def _values(
        self, running: RunningTrains, state: TrainResponse, verdict: Verdict, final: bool
    ) -> dict[str, Any]:
        if_found = np.where(verdict.found, 1.0, np.nan)  # noise has a phase too
        columns = {
            "n_trials": state.following.n,
            "detected": verdict.found,
            "p": verdict.p,
            **state.measures,
            "phase_deg": if_found * np.degrees(state.phase),
            "phase_delay_ms": if_found * state.delay_ms,
        }
        if final:
            erp = running.erp.mean_or_nan()[:, self._shown]
            before = self._times[self._shown] < 0
            columns["erp_uv"] = (erp - erp[:, before].mean(axis=1, keepdims=True)).round(3)
            columns["ppc_course"] = state.course.ppc[:, 0, self._figures.shown].round(4)
        return {
            "hz": state.hz,
            "n_trials": state.n_trials,
            "detected": verdict.found.any(),
            "channels": {
                label: {key: column[row] for key, column in columns.items()}
                for row, label in enumerate(self._labels)
            },
        }

    def _sentence(self, state: TrainResponse, verdict: Verdict) -> str:
        if not verdict.is_tested:
            return wording.untested_sentence(state.hz, state.n_trials)
        if not verdict.found.any():
            return wording.no_response_sentence(state.hz, state.n_trials)
        row = ranking(self._labels, [verdict])[0]
        at = {key: column[row] for key, column in state.measures.items()}
        return (
            f"{verdict.found.sum()} of {verdict.found.size} channels respond at {state.hz:g} Hz. "
            f"At {self._labels[row]}, in {state.following.n[row]} trials: phase locking "
            f"{at['itc']:.2f}, total power {at['total_power_db']:+.1f} dB, evoked power "
            f"{at['evoked_power_db']:+.1f} dB, phase delay {state.delay_ms[row]:.1f} ms."
        ).replace(" -", " −")

    def _methods(self) -> Iterator[str]:
        settings = self._settings
        yield (
            "Morlet wavelets (7 cycles at 20 Hz, rising to 14 from 40 Hz) gave total power, evoked "
            "power and inter-trial phase coherence at the stimulation rate, averaged over "
            f"{wording.span_ms(settings.measured_s)}, with power in dB against "
            f"{wording.span_ms(settings.baseline_s)}."
        )
        yield (
            "To detect a response, each trial's complex amplitude at that rate over "
            f"{wording.span_ms(settings.tested_s)} {FOLLOWING_METHODS}, and both halves of that "
            "window had it."
        )
