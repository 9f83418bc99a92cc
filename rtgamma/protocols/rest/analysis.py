"""The running analysis of resting EEG, and what it reports."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rtgamma.analysis import alpha_peak
from rtgamma.analysis.alpha_peak import AlphaFit, fit_alpha, periodogram
from rtgamma.analysis.artifacts import ArtifactScreen
from rtgamma.analysis.mains import MainsTracker
from rtgamma.analysis.stats.p_values import p_rounded
from rtgamma.core.errors import InputError
from rtgamma.core.timing import StimulusTiming
from rtgamma.online.epochs import Blocks, Epoch, EpochSpec
from rtgamma.protocols import claims
from rtgamma.protocols.base import USABLE_BAND, Context, Summary
from rtgamma.protocols.rest.figures import rest_panels
from rtgamma.protocols.rest.running import BANDS_HZ, SLOW_OVER_CALM, RunningSpectrum, decibels
from rtgamma.protocols.rest.settings import UNMARKED, RestSettings, described

SITES = ("O1", "Oz", "O2", "PO7", "POz", "PO8", "P3", "Pz", "P4")  # where alpha is largest
BEHIND_THE_EARS = ("TP9", "TP10")  # the nearest that a headband comes
TOP_HZ = 100.0
HIGHPASS_HZ = 0.3  # takes under 0.1 dB at 1 Hz
MOST_NAMED = 4  # channels in a sentence


class RestAnalysis:
    def __init__(self, settings: RestSettings, context: Context) -> None:
        info = context.info
        if (needed := alpha_peak.BACKGROUND_HZ[1] / USABLE_BAND) > info.sfreq:
            raise InputError(
                f"{info.name} samples at {info.sfreq:g} Hz, too slow for a resting spectrum, "
                f"which needs {needed:.0f} Hz. Use a faster device."
            )
        picks = context.picks or tuple(info.indices("eeg"))
        unmarked = settings.eyes[0] if len(set(settings.eyes)) == 1 else UNMARKED
        blocks = Blocks(settings.settling_s, settings.block_s, unmarked)
        self.spec = EpochSpec(0.0, settings.segment_s, picks, HIGHPASS_HZ, blocks=blocks)
        self.rejected_channels: tuple[int, ...] = ()
        self._settings, self._context = settings, context
        self._labels = [info.labels[row] for row in picks]
        self._posterior = claims.beside(self._labels, SITES)
        nearest = self._posterior or claims.beside(self._labels, BEHIND_THE_EARS) or self._labels
        self._focus = self._labels if context.picks else nearest
        self._mains = MainsTracker(info.sfreq, context.mains_hz)
        self._screen = ArtifactScreen(info.sfreq, info.electrodes)
        hz, _ = periodogram(self.spec.times(info.sfreq)[:-1], info.sfreq)
        self._hz = hz[hz <= min(TOP_HZ, USABLE_BAND * info.sfreq)]
        # In the order in which they give the headline its peak.
        names = dict.fromkeys(["closed", UNMARKED, "open", *context.conditions])
        rows = [self._labels.index(label) for label in self._focus]
        self._spectra = {name: RunningSpectrum(self._hz, len(picks), rows) for name in names}

    def wants(self, name: str) -> bool:
        return name in self._spectra

    def add(self, epoch: Epoch) -> str | None:
        data = self._mains.clean(epoch.data[:, :-1])  # the last sample is the next one's first
        reason, usable = self._screen.check(data, epoch.good)
        if reason is None:
            self.rejected_channels = tuple(np.flatnonzero(~usable).tolist())
            _, power = periodogram(data, self._context.info.sfreq)
            self._spectra[epoch.name].add(power[:, : self._hz.size], usable)
        return reason

    def summary(self, final: bool) -> Summary:
        spectra = {name: each for name, each in self._spectra.items() if each.n_segments}
        band_hz = self._settings.alpha_hz
        fits = {name: fit_alpha(self._hz, each.at_focus, band_hz) for name, each in spectra.items()}
        p_values = {
            name: claims.corrected_p(fit.p_value, fit.n_tests * len(spectra), 1.0)
            for name, fit in fits.items()
            if fit
        }
        peaks = {
            name: fit
            for name, fit in fits.items()
            if fit and fit.rises and p_values[name] < claims.RESULT_ALPHA
        }
        doubts = {name: self._doubt(spectra[name]) for name in spectra if name not in peaks}
        reactivity_db = self._reactivity_db(spectra, peaks)
        values = {
            "segment_s": self._settings.segment_s,
            "focus_channels": self._focus,
            "alpha_peak_hz": next((round(peak.hz, 2) for peak in peaks.values()), None),
            "alpha_reactivity_db": reactivity_db,
            **({"spectrum_hz": self._hz.round(4)} if final else {}),
            "conditions": {
                name: self._values(each, peaks.get(name), p_values.get(name), final)
                for name, each in spectra.items()
            },
        }
        sentences = [self._sentence(name, peaks.get(name), p_values.get(name)) for name in spectra]
        if reactivity_db is not None:
            change = f"{abs(reactivity_db):.1f} dB {'lower' if reactivity_db < 0 else 'higher'}"
            sentences.append(f"Alpha power was {change} with eyes closed than with eyes open.")
        headline, caveats = self._headline(peaks, doubts, final)
        panels = rest_panels(
            self._hz, spectra, fits, peaks, self._labels, self._where, self._mains.hz
        )
        methods = list(self._methods(bool(p_values))) if spectra else []
        return Summary(
            headline,
            sentences or ["No segment has been kept."],
            values,
            panels,
            list(self._warnings()),
            caveats=caveats,
            methods=methods,
        )

    @property
    def _where(self) -> str:
        if len(self._focus) <= MOST_NAMED:
            return ", ".join(self._focus)
        kind = "posterior channels" if self._focus == self._posterior else "channels"
        return f"{len(self._focus)} {kind}"

    def _doubt(self, spectrum: RunningSpectrum) -> str | None:
        """Why a peak that did not show may not be denied. The cues' timing is no reason."""
        n_usable = spectrum.channels.n.clip(max=len(spectrum.at_focus))
        counts = dict(zip(self._labels, n_usable.tolist(), strict=True))
        why = claims.why_inconclusive(
            replace(self._context, timing=StimulusTiming()),
            {label: counts[label] for label in self._focus},
            SITES,
            needs_timing=False,
        )
        return why and why.replace("trials", "segments")

    def _reactivity_db(
        self, spectra: dict[str, RunningSpectrum], peaks: dict[str, AlphaFit]
    ) -> float | None:
        """Closed over open, at the focus channels; without a peak the band holds no rhythm."""
        if not (peaks and {"closed", "open"} <= spectra.keys()):
            return None
        rows = [self._labels.index(label) for label in self._focus]
        pair = spectra["closed"], spectra["open"]
        fewest = np.minimum(*(each.channels.n for each in pair))
        if not (rows := [row for row in rows if fewest[row] >= alpha_peak.FEWEST_SEGMENTS]):
            return None
        closed, opened = (each.band_power("alpha")[rows].mean() for each in pair)
        return round(float(decibels(closed / opened)), 2)

    def _values(
        self, spectrum: RunningSpectrum, peak: AlphaFit | None, p_value: float | None, final: bool
    ) -> dict[str, Any]:
        rows = {f"{band}_db": decibels(spectrum.band_power(band)).round(2) for band in BANDS_HZ}
        rows["n_trials"] = spectrum.channels.n
        if final:
            rows["spectrum_db"] = decibels(spectrum.channels.mean_or_nan()).round(2)
        return {
            "n_trials": spectrum.n_segments,
            "alpha_peak": {
                "detected": peak is not None,
                "hz": peak and round(peak.hz, 2),
                "height_db": peak and round(peak.height_db, 2),
                "p_value": None if p_value is None else p_rounded(p_value),
            },
            "channels": {
                label: {key: values[row] for key, values in rows.items()}
                for row, label in enumerate(self._labels)
            },
        }

    def _sentence(self, name: str, peak: AlphaFit | None, p_value: float | None) -> str:
        spectrum, segment_s = self._spectra[name], self._settings.segment_s
        used_s, kept_s = len(spectrum.at_focus) * segment_s, spectrum.n_segments * segment_s
        seconds = f"{used_s:g}" if used_s == kept_s else f"the calmest {used_s:g} of {kept_s:g}"
        opening = f"{described(name).capitalize()}, {seconds} s at {self._where}"
        if p_value is None:
            return f"{opening}: too little for a test."
        if peak is None:
            band = "{:g}–{:g} Hz".format(*self._settings.alpha_hz)
            return f"{opening}: no peak in {band} stands over the 1/f background."
        return (
            f"{opening}: a peak at {peak.hz:.1f} Hz, {peak.height_db:.1f} dB over the 1/f "
            f"background ({claims.corrected_text(p_value)})."
        )

    def _headline(
        self, peaks: dict[str, AlphaFit], doubts: dict[str, str | None], final: bool
    ) -> tuple[str, list[str]]:
        """The headline, and its caveats."""
        for name, peak in peaks.items():
            caveats = [f"This peak is with {described(name)}."] if name == "open" else []
            if not set(self._focus) & set(self._posterior):
                caveats.append("No channel is known to lie at the back of the head.")
            return f"Alpha peak {peak.hz:.1f} Hz", caveats
        if not final:
            return "No alpha peak so far", []
        if why := next(iter(doubts.values()), "no segment was kept"):
            return "Inconclusive", [f"An alpha peak cannot be ruled out, since {why}."]
        return "No clear alpha peak", []

    def _warnings(self) -> Iterator[str]:
        if self._context.conditions and (block_s := self._settings.block_s) == RestSettings.block_s:
            yield (
                f"A block was taken to last {block_s:g} s from its marker, or until the next. "
                "If it was longer or shorter, give --set block_s=SECONDS."
            )

    def _methods(self, was_tested: bool) -> Iterator[str]:
        settings = self._settings
        mains = f", after the {self._mains.hz:g} Hz mains was subtracted" if self._mains.hz else ""
        yield (
            f"From {settings.settling_s:g} s into each block, the EEG was cut into successive "
            f"{settings.segment_s:g} s segments, and the Hann-tapered periodograms of those "
            f"without artifacts were averaged{mains}."
        )
        if was_tested:
            yield (
                f"The mean spectrum of {', '.join(self._focus)}, without the segments whose delta "
                + f"power was over {SLOW_OVER_CALM:g} times its lower quartile, "
                + "was divided by a power law over "
                + "a flat floor, fitted at {:g}–{:g} Hz ".format(*alpha_peak.BACKGROUND_HZ)
                + "outside the alpha band. "
                + "Its highest maximum in {:g}–{:g} Hz ".format(*settings.alpha_hz)
                + f"counted as a peak if it was {alpha_peak.LEAST_HEIGHT_DB:g} dB over that, and "
                + f"more than {alpha_peak.BEND_DB:g} dB over the power "
                + "{:g}–{:g} Hz to either side ".format(*alpha_peak.FLANK_HZ)
                + "(jackknife t tests, Bonferroni-corrected over frequencies and conditions "
                f"to {claims.RESULT_ALPHA:g})."
            )
