"""Blinks and eye movements: rejecting their trials, and telling them from a response."""

from collections import defaultdict, deque
from collections.abc import Iterator

import numpy as np
from scipy import special
from scipy.ndimage import uniform_filter1d

from rtgamma.analysis.artifacts import SLOW_WINDOW_S, TRIALS_REMEMBERED, piece_swings, quiet_swing
from rtgamma.analysis.averages import RunningMean
from rtgamma.analysis.mains import without_trend
from rtgamma.analysis.peaks import FEWEST_TRIALS
from rtgamma.protocols.evoked.layout import Layout

# A blink is usually 100 µV or more on the EOG and the forehead, and half of that at Fz. The
# channels behind, which are subtracted, hold a quarter.
EOG_BLINK_UV, FOREHEAD_BLINK_UV, FRONTAL_BLINK_UV = 100.0, 60.0, 35.0
LONE_BLINK_UV = 75.0  # with no channel behind; a P300 and its background stay under it
BLINK_OVER_USUAL = 3.0  # times the swing of a quiet piece; about 7 SD of the background
# Blinks are locked to the stimulus if, in this share of the trials, they peak in one window.
LOCKED_SHARE, LOCKED_WINDOW_S, LOCKED_P = 0.15, 0.3, 0.001
# What blinks leave in an average is slower than the brain's sharp waves, and largest in front.
OCULAR_WINDOW_S, OCULAR_T, FRONT_OVER_BEHIND = 0.1, 4.0, 1.4
OCULAR_UV, OCULAR_FRONT_UV, OCULAR_EOG_UV = 10.0, 20.0, 25.0
SHARE_IF_LOCKED = 0.4  # of those sizes, which is enough where rejected blinks were locked too
DOUBT_T = 3.0  # a doubt must arise before the wave passes as a peak, at a t of about 3.5
FLANK_SHARE = 0.2  # of its peak, down to which such a wave reaches


class EyeArtifactScreen:
    """Rejects trials with blinks or eye movements, however many of the trials have them.

    It watches any EOG or EMG, and the channels nearest to the eyes against those behind them,
    which does not depend on the reference.
    """

    def __init__(self, layout: Layout, eog_limit_uv: float | None, screened: slice) -> None:
        self._layout, self._eyes, self._screened = layout, layout.eyes, screened
        self._eog_limit_uv = eog_limit_uv
        self._swings: deque[np.ndarray] = deque(maxlen=TRIALS_REMEMBERED)
        self._is_noisy = np.zeros(len(self._eyes.eog), bool)
        self._latencies: defaultdict[str, list[float]] = defaultdict(list)  # NaN for no blink
        self._averages: dict[str, RunningMean] = {}  # of each EOG, front less behind, and both

    def check(self, name: str, data: np.ndarray, good: np.ndarray) -> str | None:
        """The reason to reject a trial of (n_picks, n_times) µV, if any."""
        eog = self._eyes.eog
        traces = np.vstack([_levelled(data[eog]), self._frontal(data, good)])
        is_good = np.r_[good[eog], True][:, None]
        self._swings.append(piece_swings(traces, self._layout.sfreq))
        if not self._eyes.on_forehead:  # further back, only a blink shows, which is positive
            traces[-1] = traces[-1].clip(0)
        over = is_good * np.abs(traces[:, self._screened]) / self._limits()[:, None]
        latency = self._layout.times[self._screened][over.max(axis=0).argmax()]
        self._latencies[name].append(latency if over.max() > 1 else np.nan)
        if (over[:-1] > 1).any():
            return "EOG or EMG"
        return "blink or movement" if over.max() > 1 else None

    def _limits(self) -> np.ndarray:
        eyes, usual = self._eyes, quiet_swing(np.hstack(self._swings))
        frontal = FOREHEAD_BLINK_UV if eyes.on_forehead else FRONTAL_BLINK_UV
        lowest = [*[EOG_BLINK_UV] * len(eyes.eog), frontal if eyes.behind else LONE_BLINK_UV]
        limits = np.maximum(lowest, BLINK_OVER_USUAL * usual)
        if self._eog_limit_uv:  # the paper's limit holds, unless the background alone reaches it
            self._is_noisy = usual[:-1] > self._eog_limit_uv
            limits[:-1][~self._is_noisy] = self._eog_limit_uv
        return limits

    def _front_and_behind(self, good: np.ndarray) -> tuple[list[int], list[int]]:
        eyes = self._eyes
        return [row for row in eyes.front if good[row]], [row for row in eyes.behind if good[row]]

    def _frontal(self, data: np.ndarray, good: np.ndarray) -> np.ndarray:
        """(n_times,) how far all front channels stand off all behind, so no loose one counts."""
        front, behind = self._front_and_behind(good)
        if not front:
            return np.zeros(data.shape[1])
        slow = self._smoothed(_levelled(data[front + behind]), SLOW_WINDOW_S)
        others = slow[len(front) :] if behind else np.zeros((1, data.shape[1]))
        gaps = (slow[: len(front), None] - others).reshape(-1, data.shape[1])
        return gaps.min(axis=0).clip(0) + gaps.max(axis=0).clip(None, 0)

    def _smoothed(self, data: np.ndarray, window_s: float) -> np.ndarray:
        return uniform_filter1d(data, max(1, round(window_s * self._layout.sfreq)), axis=-1)

    def keep(self, name: str, data: np.ndarray, good: np.ndarray) -> None:
        """Take a trial that goes into the average."""
        eog, (front, behind) = self._eyes.eog, self._front_and_behind(good)
        ahead, back = (data[rows].sum(axis=0) / max(1, len(rows)) for rows in (front, behind))
        traces = self._smoothed(np.vstack([data[eog], ahead - back, ahead, back]), OCULAR_WINDOW_S)
        traces -= traces[:, self._layout.times < 0].mean(axis=1, keepdims=True)
        average = self._averages.setdefault(name, RunningMean(*traces.shape))
        average.add(traces, np.r_[good[eog], [bool(front and behind)] * 3].astype(bool))

    def ocular_span(self, name: str) -> tuple[float, float] | None:
        """Where a condition's average holds blinks that were too small to reject, if it does."""
        if (average := self._averages.get(name)) is None:
            return None
        times, (*_, gap, ahead, back) = self._layout.times, average.mean
        # Against a reference on the forehead, as on a Muse, a blink is largest behind.
        is_frontal = self._eyes.reference_in_front | (ahead > FRONT_OVER_BEHIND * np.abs(back))
        sizes = np.vstack([np.abs(average.mean[:-3]) / OCULAR_EOG_UV, gap / OCULAR_UV])
        counts = (np.abs(average.t()) > OCULAR_T) & (average.n >= FEWEST_TRIALS)[:, None]
        # One noisy channel behind must not hide a wave that is plain in front.
        counts[-3] = is_frontal & (counts[-3] | (counts[-2] & (ahead > OCULAR_FRONT_UV)))
        clear = sizes * counts[:-2] * ((times > 0) & (times <= times[self._screened][-1]))
        row, peak = np.unravel_index(clear.argmax(), clear.shape)
        if clear[row, peak] < (SHARE_IF_LOCKED if self._locked(name) else 1):
            return None
        low = np.r_[0, np.flatnonzero(sizes[row] < FLANK_SHARE * sizes[row, peak]), times.size - 1]
        return max(0.0, times[low[low <= peak].max()]), times[low[low >= peak].min()]

    def _may_be_ocular(self, name: str) -> bool:
        """Seen from the frontal row alone, small blinks are like a frontal P300."""
        if self._eyes.on_forehead or (average := self._averages.get(name)) is None:
            return False
        *_, ahead, back = average.mean
        is_clear = (average.t()[-3:-1] > DOUBT_T).any(axis=0) & (average.n[-2] >= FEWEST_TRIALS)
        is_large = ahead > np.maximum(OCULAR_UV, FRONT_OVER_BEHIND * np.abs(back))
        return bool((is_clear & is_large & (self._layout.times > 0)).any())

    def _locked(self, name: str) -> tuple[int, float] | None:
        """The number and latency of the rejected blinks that follow the stimulus, if they do."""
        latencies = np.array(self._latencies.get(name, []))
        after = np.sort(latencies[latencies > 0])
        if after.size < FEWEST_TRIALS:
            return None
        counts = np.searchsorted(after, after + LOCKED_WINDOW_S) - np.arange(after.size)
        first, n = counts.argmax(), int(counts.max())
        chance = min(1.0, LOCKED_WINDOW_S / np.ptp(self._layout.times[self._screened]))
        # The window starts at a blink, and any of them might have been that one.
        p = after.size * special.bdtrc(n - 2, np.isfinite(latencies).sum() - 1, chance)
        if n < LOCKED_SHARE * latencies.size or not p < LOCKED_P:
            return None
        return n, float(np.median(after[first : first + n]))

    def caveats(self) -> Iterator[str]:
        for name, latencies in self._latencies.items():
            if locked := self._locked(name):
                yield (
                    f"Blinks are locked to the stimulus: {locked[0]} of {len(latencies)} {name} "
                    f"trials were rejected for one at about {1000 * locked[1]:.0f} ms."
                )
            if span := self.ocular_span(name):
                yield (
                    f"The {name} average holds blinks or eye movements at {1000 * span[0]:.0f}–"
                    f"{1000 * span[1]:.0f} ms; no peak there counts as a response."
                )
            elif self._may_be_ocular(name):
                yield (
                    f"The {name} average is largest in front, and may be small blinks. An "
                    "electrode on the forehead would tell."
                )

    def methods(self) -> str:
        """A sentence on the channels that were really watched."""
        eyes, watched = self._eyes, []
        if eyes.front:
            against = f" against {self._names(eyes.behind)}" if eyes.behind else ""
            watched.append(f"a blink showed at {self._names(eyes.front)}{against}")
        for row, is_noisy in zip(eyes.eog, self._is_noisy, strict=True):
            is_fixed = self._eog_limit_uv and not is_noisy
            limit = f"±{self._eog_limit_uv:g} µV" if is_fixed else "an adaptive limit"
            watched.append(f"{self._names([row])} passed {limit}")
        if not watched:
            return "No channel near the eyes was known, so blinks were not looked for."
        return f"A trial was also left out when {', or '.join(watched)}."

    def departures(self) -> list[str]:
        if self._eog_limit_uv and not self._eyes.eog:
            return [
                f"No EOG or EMG channel is there for the ±{self._eog_limit_uv:g} µV limit; "
                "artifacts are judged from the EEG."
            ]
        return [
            f"The background of {self._names([row])} alone reaches ±{self._eog_limit_uv:g} µV, so "
            "it may be faulty; it rejects only what stands far out of that."
            for row in np.array(self._eyes.eog, int)[self._is_noisy]
        ]

    def _names(self, rows: list[int]) -> str:
        labels, picks = self._layout.context.info.labels, self._layout.spec.picks
        return ", ".join(labels[picks[row]] for row in rows)


def _levelled(data: np.ndarray) -> np.ndarray:
    """Without drift, and around the median, which a blink hardly moves."""
    level = without_trend(data)
    return level - np.median(level, axis=1, keepdims=True)
