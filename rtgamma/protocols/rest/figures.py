"""The resting spectrum's panels."""

from collections.abc import Mapping, Sequence

import numpy as np

from rtgamma.analysis.alpha_peak import BACKGROUND_HZ, AlphaFit
from rtgamma.core.panels import Line, LinePanel, Mark, Panel, TablePanel, on_one_scale
from rtgamma.protocols.rest.running import BANDS_HZ, RunningSpectrum, band_power, decibels
from rtgamma.protocols.rest.settings import described
from rtgamma.protocols.scalp import scalp_panel

FREQUENCY_LABEL = "Frequency (Hz)"
POWER_LABEL = "Power (dB re 1 µV²)"
LOWEST_HZ = 1.0


def rest_panels(
    hz: np.ndarray,
    spectra: Mapping[str, RunningSpectrum],
    fits: Mapping[str, AlphaFit | None],
    peaks: Mapping[str, AlphaFit],
    labels: Sequence[str],
    where: str,
    mains_hz: float | None,
) -> list[Panel]:
    """`where` names the focus channels, and `peaks` are those of `fits` that may be claimed."""
    if not spectra:
        return []
    shown, fitted = hz >= LOWEST_HZ, (hz >= BACKGROUND_HZ[0]) & (hz <= BACKGROUND_HZ[1])
    whole, flattened = [], []
    for colour, (name, spectrum) in enumerate(spectra.items()):
        if len(segments := spectrum.at_focus):
            db, label = decibels(segments.mean(axis=0)), described(name)
            whole.append(Line(label, hz[shown], db[shown], colour=colour))
            if fit := fits[name]:
                excess_db = db - decibels(fit.background)
                flattened.append(Line(label, hz[fitted], excess_db[fitted], colour=colour))
    marks = [Mark(f"{peak.hz:.1f} Hz", x=peak.hz) for peak in list(peaks.values())[:1]]
    mains = [Mark("mains, removed", x=mains_hz)] if mains_hz and mains_hz < hz[-1] else []
    panels: list[Panel] = [
        LinePanel(
            f"Spectrum at {where}",
            FREQUENCY_LABEL,
            "Power (dB re 1 µV²/Hz)",
            whole,
            marks + mains,
            caption="The mean of the segments. Above 20 Hz, much of it may be muscle.",
        )
    ]
    if flattened:
        panels.append(
            LinePanel(
                f"Over the 1/f background at {where}",
                FREQUENCY_LABEL,
                "Excess power (dB)",
                flattened,
                [*marks, Mark("", y=0.0)],
                caption="The spectrum less its background. Only a peak that passed its test is "
                "marked.",
            )
        )
    maps = [
        panel
        for name, spectrum in spectra.items()
        for panel in scalp_panel(
            "{:g}–{:g} Hz power, ".format(*BANDS_HZ["alpha"]) + described(name),
            POWER_LABEL,
            labels,
            decibels(spectrum.band_power("alpha")),
            diverging=False,
        )
    ]
    return [*panels, *on_one_scale(maps), _band_table(hz, spectra, where)]


def _band_table(hz: np.ndarray, spectra: Mapping[str, RunningSpectrum], where: str) -> TablePanel:
    columns = [
        f"{band.title()}, {low:g}–{high:g} Hz (dB)" for band, (low, high) in BANDS_HZ.items()
    ]
    rows: list[list[str | float]] = []
    for name, spectrum in spectra.items():
        if len(segments := spectrum.at_focus):
            powers = [band_power(hz, segments.mean(axis=0), band) for band in BANDS_HZ]
            rows.append([described(name), *decibels(np.array(powers)).tolist()])
    caption = "Absolute power, in dB re 1 µV²."
    return TablePanel(f"Band power at {where}", ["Condition", *columns], rows, caption=caption)
