"""Independent components of the eyes and the heart (Mockevičius et al. 2023, §2.4).

The paper chose them by eye. Here a component must look like the artifact in every way at once,
since taking out brain activity is worse than leaving a blink for the trial screen.
"""

import inspect
from dataclasses import dataclass

import numpy as np
from scipy import signal, stats

from rtgamma.analysis.spatial.separation import Separation, whiten
from rtgamma.analysis.stats.robust import robust_sd

MOST_COMPONENTS = 32
# In MNE's head frame, metres.
_EYES = np.array([[-0.0336, 0.0836, -0.0108], [0.0304, 0.0834, -0.0108]])
_BESIDE_EYES_M, _FARTHEST_FROM_EYES_M = 0.075, 0.13
_EYE_ZONE_M = 0.04  # beyond the electrode that is nearest to an eye
# The paper gives no rule. These limits are judgements, which err towards keeping a component.
_SLOW_HZ, _SLOW_SHARE = 8.0, 0.7  # blinks and saccades have their power below alpha
_EYE_KURTOSIS, _EYE_UV = 1.5, 15.0  # rare, large events; ongoing rhythms are near Gaussian
_EOG_R = 0.6
_SECOND_SITE_SHARE = 0.2  # of the peak; a loose electrode's map reaches no second site
_BACK_SPREAD_SHARE = 0.35  # of the peak; an eye's field is level at the back of the head
_QRS_HZ = (8, 30)
_BEATS_A_MINUTE = (35, 160)
_BEAT_S = 0.06  # a QRS complex lies within this of its peak
_BEAT_SHARE = 0.5  # of a component's variance that the average beat explains
_BEAT_OVER_SD = 3  # the top 1% of Gaussian noise starts at 2.3
_LOWEST_BEAT_SHARE = 0.75  # of that top 1%
_REFRACTORY_S = 0.3  # 200 beats a minute
_INTERVAL_CHANGE, _REGULAR_SHARE = 0.2, 0.65  # most intervals are within a fifth of the next
_SAME_LATENCY_S, _EVOKED_SHARE = 0.04, 0.4  # by chance, 8% of beats share a latency at 2 Hz
# A component carries the response if its average over trials is clear, and takes this share.
_RESPONSE_S, _RESPONSE_T, _RESPONSE_SHARE, _FEWEST_TRIALS = 0.6, 3.5, 0.1, 8
_EVENT_OVER_SD = 5.0  # a trial in which an eye component passes it has a blink


@dataclass(frozen=True)
class ArtifactComponent:
    component: int
    kind: str  # "eye" or "heart"
    evidence: str
    channel: int  # where it is strongest
    size_uv: float  # of its large events there


def independent_components(samples: np.ndarray) -> Separation:
    """Seeded Infomax, the paper's `runica`, on (n_channels, n_samples) high-passed EEG."""
    from mne.preprocessing import infomax

    white = whiten(samples)
    data = np.ascontiguousarray(white.samples[:MOST_COMPONENTS].T)
    seed = "rng" if "rng" in inspect.signature(infomax).parameters else "random_state"  # MNE < 1.13
    unmixing = infomax(data, extended=False, max_iter=150, verbose="error", **{seed: 0})
    return white.rotated(unmixing)


def eye_distances(electrodes: np.ndarray) -> np.ndarray:
    """(n, 3) metres, NaN where unknown -> (n,) metres to the nearer eye."""
    return np.linalg.norm(electrodes[:, None] - _EYES, axis=2).min(axis=1)


def _is_eye_map(pattern: np.ndarray, distances: np.ndarray) -> bool:
    """Strongest near the eyes, level at the back of the head, and not one loose electrode."""
    if np.isnan(distances).all():
        return False
    field = _field(pattern)
    second, peak = np.argsort(field)[-2:]
    if not distances[peak] <= min(np.nanmin(distances) + _EYE_ZONE_M, _FARTHEST_FROM_EYES_M):
        return False
    back = pattern[distances >= np.nanmedian(distances)]
    is_alone_there = np.flatnonzero(distances < _BESIDE_EYES_M).tolist() == [peak]
    is_spread = is_alone_there or field[second] >= _SECOND_SITE_SHARE * field[peak]
    return bool(is_spread and back.std() < _BACK_SPREAD_SHARE * field[peak])


def _field(pattern: np.ndarray) -> np.ndarray:
    """A map's size at each channel; against the median, it does not depend on the reference."""
    return np.abs(pattern - np.median(pattern))


def beats(trace: np.ndarray, sfreq: float) -> np.ndarray | None:
    """The samples of the heartbeats in (n,), or None if it holds no train of sharp, like peaks."""
    sos = signal.butter(2, _QRS_HZ, "bandpass", fs=sfreq, output="sos")
    sharp = signal.sosfiltfilt(sos, trace)
    sharp *= np.sign(stats.skew(sharp))
    height = np.quantile(sharp, 0.99)
    if not height > _BEAT_OVER_SD * robust_sd(sharp):
        return None
    peaks = signal.find_peaks(
        sharp, height=_LOWEST_BEAT_SHARE * height, distance=_REFRACTORY_S * sfreq
    )[0]
    if not _BEATS_A_MINUTE[0] <= 60 * sfreq * len(peaks) / len(trace) <= _BEATS_A_MINUTE[1]:
        return None
    intervals = np.diff(peaks)
    is_regular = (
        np.mean(np.abs(np.diff(intervals)) < _INTERVAL_CHANGE * intervals[1:]) >= _REGULAR_SHARE
    )
    return peaks if is_regular else None


def _locked_share(source: np.ndarray, peaks: np.ndarray, sfreq: float) -> float:
    """How much of the source's variance near the peaks, or anywhere if more, is their average."""
    reach = round(_BEAT_S * sfreq)
    peaks = peaks[(peaks >= reach) & (peaks < len(source) - reach)]
    around = source[peaks[:, None] + np.arange(-reach, reach + 1)]
    return float(around.mean(axis=0).var() / max(around.var(axis=1).mean(), source.var()))


def _follows_markers(peaks_s: np.ndarray, markers_s: np.ndarray) -> bool:
    """Whether the peaks keep a fixed latency to the markers.

    A checkerboard's VEP comes 120 times a minute, like a pulse, but at a fixed latency.
    """
    latest = np.searchsorted(markers_s, peaks_s) - 1
    latencies = (
        np.sort((peaks_s - markers_s[latest])[latest >= 0]) if len(markers_s) else peaks_s[:0]
    )
    alike = np.searchsorted(latencies, latencies + _SAME_LATENCY_S) - np.arange(len(latencies))
    return bool(alike.max(initial=0) > _EVOKED_SHARE * len(peaks_s))


@dataclass(frozen=True)
class ReferenceSignals:
    """What a component is compared with. Signals are filtered and sampled like the sources."""

    sfreq: float
    times: np.ndarray  # (n_samples,) s
    markers_s: np.ndarray  # rising
    eog: np.ndarray  # (n_eog, n_samples); may have no rows
    ecg: np.ndarray
    eye_distances: np.ndarray


def find_artifacts(
    ica: Separation, samples: np.ndarray, references: ReferenceSignals
) -> list[ArtifactComponent]:
    pulses = (beats(row, references.sfreq) for row in references.ecg)
    pulse = next((peaks for peaks in pulses if peaks is not None), None)
    artifacts = []
    for index, source in enumerate(ica.filters @ samples):
        pattern = ica.patterns[:, index]
        channel, field = int(_field(pattern).argmax()), _field(pattern).max()
        size_uv = float(np.quantile(np.abs(source), 0.995) * field)
        if size_uv >= _EYE_UV and (evidence := _eye_evidence(source, pattern, references)):
            artifacts.append(ArtifactComponent(index, "eye", evidence, channel, size_uv))
        elif evidence := _heart_evidence(source, pulse, references):
            artifacts.append(ArtifactComponent(index, "heart", evidence, channel, size_uv))
    return artifacts


def response_share(
    ica: Separation,
    artifact: ArtifactComponent,
    samples: np.ndarray,
    references: ReferenceSignals,
    onsets_s: np.ndarray,
) -> float:
    """The share of the evoked response that would go with a component, if that is too much; else 0.

    It is judged away from the eyes and on trials without a blink, which may follow the stimulus.
    """
    n, times = round(_RESPONSE_S * references.sfreq), references.times
    starts = np.searchsorted(times, onsets_s)
    onsets_s, starts = (each[starts + n < times.size] for each in (onsets_s, starts))
    is_whole = times[starts + n] - onsets_s < _RESPONSE_S + 2 / references.sfreq
    trials = starts[is_whole, None] + np.arange(n)
    source = ica.filters[artifact.component] @ samples
    if artifact.kind == "eye":
        limit = _EVENT_OVER_SD * robust_sd(source)
        trials = trials[np.abs(source[trials] - np.median(source)).max(axis=1) < limit]
    if len(trials) < _FEWEST_TRIALS:
        return 0.0
    # Blinks in the other trials leave a level here, through the high-pass.
    course = signal.detrend(source[trials])
    if not np.abs(stats.ttest_1samp(course, 0).statistic).max() > _RESPONSE_T:
        return 0.0
    rows = ~(references.eye_distances < _BESIDE_EYES_M)
    evoked = signal.detrend(samples[rows][:, trials].mean(axis=1))
    taken = np.outer(ica.patterns[rows, artifact.component], course.mean(axis=0))
    share = float(np.abs((taken * evoked).sum()) / (evoked**2).sum())
    return share if share > _RESPONSE_SHARE else 0.0


def _eye_evidence(
    source: np.ndarray, pattern: np.ndarray, references: ReferenceSignals
) -> str | None:
    freqs, power = signal.welch(source, references.sfreq, nperseg=round(2 * references.sfreq))
    if power[freqs < _SLOW_HZ].sum() < _SLOW_SHARE * power.sum():
        return None
    if stats.kurtosis(source) < _EYE_KURTOSIS:
        return None
    r = max((abs(np.corrcoef(source, row)[0, 1]) for row in references.eog if row.any()), default=0)
    if r >= _EOG_R:
        return f"slow, large events that follow the EOG (r = {r:.2f})"
    if _is_eye_map(pattern, references.eye_distances):
        return "slow, large events that are strongest beside the eyes"
    return None


def _heart_evidence(
    source: np.ndarray, pulse: np.ndarray | None, references: ReferenceSignals
) -> str | None:
    if pulse is not None:
        share = _locked_share(source, pulse, references.sfreq)
        return f"{share:.0%} locked to the ECG's beats" if share >= _BEAT_SHARE else None
    peaks = beats(source, references.sfreq)
    if peaks is None or _follows_markers(references.times[peaks], references.markers_s):
        return None
    if _locked_share(source, peaks, references.sfreq) < _BEAT_SHARE:
        return None
    rate = 60 * references.sfreq / np.median(np.diff(peaks))
    return f"sharp, regular beats, {rate:.0f} a minute, unrelated to the stimuli"
