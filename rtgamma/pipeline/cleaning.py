"""`analyze --clean`: eye and heart components are removed, then bad channels are rebuilt."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import signal

from rtgamma.analysis.spatial.eye_and_heart import (
    ArtifactComponent,
    ReferenceSignals,
    eye_distances,
    find_artifacts,
    independent_components,
    response_share,
)
from rtgamma.analysis.spatial.spherical_spline import spline_weights
from rtgamma.core.errors import InputError
from rtgamma.core.montage import positions
from rtgamma.core.panels import Panel, TablePanel
from rtgamma.protocols.base import Summary
from rtgamma.protocols.scalp import pattern_panel, standard_head
from rtgamma.recording.model import Recording, Samples

FEWEST_FOR_ICA = 16  # with 8, the eyes' component can hold over half of the N100
FEWEST_FOR_SPLINE = 12
SHORTEST_S = 30.0
SLOWEST_SFREQ = 100.0
FARTHEST_NEIGHBOUR_M = 0.08
MOST_BAD_SHARE = 0.25
REMOVED_BELOW_HZ = 25.0  # so that the gamma band passes unchanged
_STRETCH_S, _N_STRETCHES = 10.0, 30
_FIT_HZ = (1.0, 40.0)
_LARGEST_SWING_UV = 1000.0  # beyond any blink: such a stretch would take up ICA's components
_DRIFT_HZ = 0.05
_MOST_CONDITIONS = 8  # whose responses are looked for one by one


@dataclass(frozen=True)
class _CleanedSamples:
    """Cleans as it is read, so that a long recording is never held whole."""

    raw: Samples
    cleaned: list[int]  # the good EEG channels, then the EOG
    patterns: np.ndarray  # (len(cleaned), n_artifacts)
    artifacts: np.ndarray  # (n_artifacts, n_samples)
    repaired: list[int]
    donors: list[int]
    weights: np.ndarray  # (len(repaired), len(donors))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.raw.shape

    def __getitem__(self, key: tuple[slice, slice], /) -> np.ndarray:
        rows, span = key
        samples = np.array(self.raw[:, span], float)
        samples[self.cleaned] -= self.patterns @ self.artifacts[:, span]
        with np.errstate(invalid="ignore"):
            samples[self.repaired] = self.weights @ samples[self.donors]
        return samples[rows]


@dataclass(frozen=True)
class _Components:
    n_found: int
    removed: list[ArtifactComponent]
    spared: list[tuple[ArtifactComponent, float]]  # each with its share of the response
    filters: np.ndarray  # (n_removed, n_good)
    patterns: np.ndarray  # (n_good + n_eog, n_removed)


class _Skipped(Exception):
    """Why a step leaves the data alone."""


def clean(recording: Recording, bad_labels: Sequence[str]) -> tuple[Recording, Summary]:
    """The cleaned recording, and what was done. A step that cannot be done well only warns."""
    info = recording.info
    if unknown := [label for label in bad_labels if label not in info.labels]:
        raise InputError(f"{info.name} has no channel {unknown[0]!r} to repair.")
    bad = [row for row in info.indices("eeg") if info.labels[row] in bad_labels]
    good = [row for row in info.indices("eeg") if row not in bad]
    placed = positions(info.labels)
    xyz = np.array([placed.get(label, np.full(3, np.nan)) for label in info.labels])

    def labels(rows: Sequence[int]) -> list[str]:
        return [info.labels[row] for row in rows]

    sentences, warnings = [], []
    cleaned = good + info.indices("eog")
    try:
        ica = _artifact_components(recording, good, xyz[good])
        sentences.append(_ica_sentence(ica))
    except _Skipped as reason:
        ica = _Components(0, [], [], np.zeros((0, len(good))), np.zeros((len(cleaned), 0)))
        warnings.append(f"No eye or heart component was looked for: {reason}.")
    found = ica.removed
    warnings += [
        f"A component of the {each.kind} at {info.labels[good[each.channel]]} was left in, since "
        f"it also carries {share:.0%} of the response."
        for each, share in ica.spared
    ]

    donors = [row for row in good if info.labels[row] in placed]
    obstacles = {row: _repair_obstacle(xyz[row], xyz[donors], len(bad)) for row in bad}
    repaired = [row for row in bad if obstacles[row] is None]
    weights = np.zeros((0, len(donors)))
    if repaired:
        weights = spline_weights(xyz[donors], xyz[repaired], standard_head().centre)
        sentences.append(f"Spherical splines rebuilt {', '.join(labels(repaired))}.")
    for obstacle in dict.fromkeys(filter(None, obstacles.values())):
        left = labels([row for row in bad if obstacles[row] == obstacle])
        warnings.append(f"{', '.join(left)} could not be repaired: {obstacle}.")

    if found or repaired:
        courses = _artifact_courses(recording, good, ica.filters)
        samples = _CleanedSamples(
            recording.samples, cleaned, ica.patterns, courses, repaired, donors, weights
        )
        recording = replace(recording, samples=samples)
    values = {
        "n_components": ica.n_found,
        "removed": [
            {
                "kind": each.kind,
                "evidence": each.evidence,
                "channel": info.labels[good[each.channel]],
                "size_uv": round(each.size_uv, 1),
            }
            for each in found
        ],
        "repaired": labels(repaired),
        "not_repaired": labels([row for row in bad if row not in repaired]),
    }
    panels = _panels(values, labels(good), ica.patterns[: len(good)])
    return recording, Summary("", sentences, {"cleaning": values}, panels, warnings)


def _unbroken(recording: Recording) -> list[tuple[int, int]]:
    edges = np.unique([0, *np.flatnonzero(recording.clock.breaks), recording.samples.shape[1]])
    return list(pairwise(edges.tolist()))


def _artifact_components(recording: Recording, good: list[int], xyz: np.ndarray) -> _Components:
    info = recording.info
    eog, ecg = info.indices("eog"), info.indices("ecg")
    if len(good) < FEWEST_FOR_ICA:
        raise _Skipped(
            f"ICA needs {FEWEST_FOR_ICA} good EEG channels to tell the eyes from the brain's "
            f"response, and there are {len(good)}"
        )
    if info.sfreq < SLOWEST_SFREQ:
        raise _Skipped(f"that needs {SLOWEST_SFREQ:g} samples a second")
    if np.isnan(xyz).all() and not eog and not ecg:
        raise _Skipped("no channel has a 10-05 name, and none is EOG or ECG")
    step = int(info.sfreq // SLOWEST_SFREQ)
    times, subset = _fitting_subset(recording, good + eog + ecg, len(good), step)
    eeg, eog_samples, ecg_samples = np.split(subset, [len(good), len(good) + len(eog)])
    if np.linalg.matrix_rank(np.cov(eeg), rtol=1e-8) < FEWEST_FOR_ICA - 1:
        raise _Skipped("the channels are flat or copies of each other")
    trials = [event for event in recording.events if event.note_kind is None]
    markers = np.sort([event.time for event in trials])
    references = ReferenceSignals(
        info.sfreq / step, times, markers, eog_samples, ecg_samples, eye_distances(xyz)
    )
    ica = independent_components(eeg)
    commonest = [name for name, _ in Counter(e.name for e in trials).most_common(_MOST_CONDITIONS)]
    onsets = [markers, *(np.array([e.time for e in trials if e.name == n]) for n in commonest)]
    shares = [
        (each, max(response_share(ica, each, eeg, references, times) for times in onsets))
        for each in find_artifacts(ica, eeg, references)
    ]
    removed = [each for each, share in shares if not share]
    only = ica.only([each.component for each in removed])
    # Left as it was, the EOG would still reject every trial that was cleaned.
    on_eog = eog_samples @ np.linalg.pinv(only.filters @ eeg)
    spared = [(each, share) for each, share in shares if share]
    patterns = np.vstack([only.patterns, on_eog])
    return _Components(len(ica.filters), removed, spared, only.filters, patterns)


def _fitting_subset(
    recording: Recording, rows: list[int], n_eeg: int, step: int
) -> tuple[np.ndarray, np.ndarray]:
    """Times and samples of up to 5 minutes, spread over the recording, filtered and decimated."""
    sfreq = recording.info.sfreq
    n = round(_STRETCH_S * sfreq)
    starts = [at for start, stop in _unbroken(recording) for at in range(start, stop - n + 1, n)]
    sos = signal.butter(4, _FIT_HZ, "bandpass", fs=sfreq, output="sos")
    times, stretches = [], []
    for index in np.linspace(0, len(starts) - 1, min(len(starts), _N_STRETCHES)).astype(int):
        span = slice(starts[index], starts[index] + n)
        raw = np.array(recording.samples[:, span][rows], float)
        raw[n_eeg:] = np.nan_to_num(raw[n_eeg:], posinf=0, neginf=0)
        if not np.isfinite(raw).all():
            continue
        stretch = signal.sosfiltfilt(sos, raw, padtype="even", padlen=round(sfreq))[:, ::step]
        if np.abs(stretch[:n_eeg]).max() < _LARGEST_SWING_UV:
            times.append(recording.clock.times[span][::step])
            stretches.append(stretch)
    if len(stretches) * _STRETCH_S < SHORTEST_S:
        raise _Skipped(
            f"ICA needs {SHORTEST_S:g} s without gaps or swings of {_LARGEST_SWING_UV:g} µV, "
            f"in stretches of {_STRETCH_S:g} s"
        )
    return np.concatenate(times), np.hstack(stretches)


def _artifact_courses(recording: Recording, good: list[int], filters: np.ndarray) -> np.ndarray:
    """The components over the whole recording, between drift and 25 Hz.

    A component always holds a little brain activity, so its gamma band is never subtracted.
    """
    sfreq = recording.info.sfreq
    if not len(filters):
        return np.zeros((0, recording.samples.shape[1]))
    with np.errstate(invalid="ignore"):
        courses = np.hstack([filters @ samples[good] for _, samples, _, _ in recording.blocks()])
    n_taps, beta = signal.kaiserord(60, 6 / (sfreq / 2))  # gone by 28 Hz
    taps = signal.firwin(n_taps | 1, REMOVED_BELOW_HZ, window=("kaiser", beta), fs=sfreq)
    drift = signal.butter(1, _DRIFT_HZ, "highpass", fs=sfreq, output="sos")
    for start, stop in _unbroken(recording):
        for course in courses[:, start:stop]:
            known = np.flatnonzero(np.isfinite(course))
            if len(known) < len(taps):
                course[:] = 0
                continue
            whole = np.interp(np.arange(len(course)), known, course[known])
            padding = min(len(course) - 1, round(sfreq / _DRIFT_HZ))
            level = signal.sosfiltfilt(drift, whole, padtype="even", padlen=padding)
            course[:] = signal.oaconvolve(np.pad(level, len(taps) // 2, "edge"), taps, "valid")
    return courses


def _repair_obstacle(place: np.ndarray, donors: np.ndarray, n_bad: int) -> str | None:
    if np.isnan(place).any():
        return "a spline needs the electrode's position, from a 10-05 name"
    if len(donors) < FEWEST_FOR_SPLINE:
        return (
            f"a spline needs {FEWEST_FOR_SPLINE} good channels with 10-05 names, and there are "
            f"{len(donors)}"
        )
    if n_bad > MOST_BAD_SHARE * (n_bad + len(donors)):
        return f"more than {MOST_BAD_SHARE:.0%} of the channels are bad"
    if np.linalg.norm(donors - place, axis=1).min() > FARTHEST_NEIGHBOUR_M:
        return f"no good electrode lies within {100 * FARTHEST_NEIGHBOUR_M:g} cm"
    return None


def _ica_sentence(ica: _Components) -> str:
    found, opening = ica.removed, f"Of {ica.n_found} independent components (Infomax),"
    if ica.spared and not found:
        return f"{opening} none could be removed without a part of the response."
    if not found:
        return f"{opening} none came from the eyes or the heart, and none was removed."
    n_eye = sum(each.kind == "eye" for each in found)
    return (
        f"{opening} {n_eye} from the eyes and {len(found) - n_eye} from the heart were removed, "
        f"below {REMOVED_BELOW_HZ:g} Hz."
    )


def _panels(values: dict, labels: list[str], patterns: np.ndarray) -> list[Panel]:
    rows, maps = [], []
    for number, (each, pattern) in enumerate(zip(values["removed"], patterns.T, strict=True), 1):
        name = f"Removed component {number}, {each['kind']}"
        rows.append([name, each["channel"], each["size_uv"], each["evidence"]])
        maps += pattern_panel(
            name, labels, pattern * np.sign(pattern[labels.index(each["channel"])])
        )
    rows += [["Rebuilt channel", label, None, "marked bad"] for label in values["repaired"]]
    table = TablePanel("Cleaning", ["What", "Where", "Size (µV)", "Why"], rows)
    return [table, *maps] if rows else []
