"""When a channel counts as fair or bad, and what to do about it. See docs/quality.md."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from rtgamma.analysis.contact import OUTLINE_POINTS, hump_height, lower_median
from rtgamma.online.quality_frames import FrameFeatures

FRAME_S = 0.5
CONFIRM_FRAMES = 3  # with the frame in which a fault begins, that makes 2 s at most
HISTORY_FRAMES = 40

# Most telling first: a channel's advice is that of its first reason.
ADVICE = {
    "unchecked": "too little signal to judge",
    "missing": "samples are missing, check the cable or the wireless link",
    "railed": "at the amplifier's limit, reseat the electrode and check the reference",
    "flat": "no signal, check the lead and its plug (if all are flat, the unit)",
    "bridged": "same signal as {partner}, wipe away the gel or sweat between them",
    "popping": "sudden jumps, press the electrode down or add gel, and fix its lead",
    "muscle": "muscle or other fast noise, relax jaw, neck and brow; else reseat the electrode",
    "noisy": "very large signal, keep still; else reseat the electrode",
    "drifting": "drifting, let the electrode settle, and check for sweat or a pulling lead",
    "mains": "strong mains, reseat the electrode (if on all, the ground) and move power leads away",
    "blinks": "frequent blinks, ask for a steady gaze and offer a break",
}


@dataclass(frozen=True)
class Limits:
    """The limits for one kind of electrode.

    Pairs are (fair, bad). Bad means unusable even after mains and trend are removed.
    """

    mains_uv: tuple[float, float]
    muscle_uv: tuple[float, float]
    noisy_uv: tuple[float, float]
    pop_uv: tuple[float, float]
    drift_uv_per_s: float
    wander_uv: float  # what is left of a drift around its straight line; bad
    bridge_uv: float


LIMITS = {
    "gel": Limits((10, 1000), (5.5, 12), (50, 120), (40, 80), 25, 60, 0.8),
    "dry": Limits((20, 3000), (8, 15), (60, 150), (70, 100), 40, 100, 1.5),
    # Warn a little sooner than for dry electrodes, but drop nothing that they would keep.
    "unknown": Limits((15, 3000), (7, 15), (60, 150), (60, 100), 30, 100, 1.2),
}
FLAT_UV = 0.6  # amplifier noise alone stays below this, and a scalp above
BLINK_UV = 60.0
SLOW_DRIFT_UV_PER_S = 15.0  # over the whole history
STUCK_HIGH_UV = 500.0  # no amplifier for EEG rails below this
_RAMP = np.linspace(-1, 1, 10)  # the 5 s over which wander is measured
# The limits are judgements; scripts/validate_quality.py measures what they find in real EEG.
# Shares of a frame's samples:
MISSING_SHARE = 0.1
RAILED_SHARE = 0.08
_RAILED_NOT_FLAT_SHARE = 0.5  # above it, a still signal is put down to the rail
_RAILED_NOT_POP_SHARE = 0.1  # above it, so is a jump
# A bridged pair differs by less than these shares of its signal and, on a dense cap, of what
# neighbours usually differ by.
BRIDGE_SHARE_OF_SIGNAL, BRIDGE_SHARE_OF_USUAL = 0.3, 0.4
DENSE_CAP_CHANNELS = 8
_LOWEST_BRIDGE_UV = 0.15
_RECURRING_FRAMES = 20  # 10 s
_BURST_OVER_SUSTAINED = 1.5  # muscle that comes and goes must be this much larger to count
_SWING_OVER_DRIFT, _SWING_FRAMES = 5, 7  # a drift that turns must be this much faster to count
WANDER_OVER_MEDIAN = 15


@dataclass(frozen=True)
class Rule:
    reason: str
    bad: bool
    hold_s: float  # stays on until its measure has been clear of the limit for this long


RULES = (
    Rule("missing", True, 2),
    Rule("missing", False, 5),
    Rule("railed", True, 3),
    Rule("flat", True, 2),
    Rule("bridged", True, 3),
    Rule("popping", True, 3),
    Rule("popping", False, 6),
    Rule("muscle", True, 3),
    Rule("muscle", False, 5),
    Rule("noisy", True, 3),
    Rule("noisy", False, 5),
    Rule("drifting", True, 3),
    Rule("drifting", False, 6),
    Rule("mains", True, 3),
    Rule("mains", False, 5),
    Rule("blinks", False, 8),
)


class Evidence:
    """The last 20 s of each channel's features, and how far each rule is from its limit."""

    def __init__(self, n_channels: int, limits: Limits, frame_s: float, knows_rail: bool) -> None:
        self._limits = limits
        self._frame_s = frame_s
        self._knows_rail = knows_rail
        self._n_channels = n_channels
        self._history: dict[str, np.ndarray] = defaultdict(
            lambda: np.zeros((HISTORY_FRAMES, n_channels))
        )
        self._rows = np.empty((HISTORY_FRAMES, 0), int)  # of the history, as each new frame saw it
        self._outline = np.full((1, n_channels, OUTLINE_POINTS), np.nan)
        self._level = np.full((1, n_channels), np.nan)

    @property
    def partner(self) -> np.ndarray:
        """(n_channels,) the row that each was last bridged to."""
        return self.recent("partner", 1)[0].astype(int)

    def recent(self, name: str, n_frames: int) -> np.ndarray:
        """(n_frames, n_channels), oldest first; zero before the first frame."""
        return self._history[name][-n_frames:]

    def add(self, frames: FrameFeatures, has_gap: np.ndarray) -> np.ndarray:
        """Return (n_frames, len(RULES), n_channels): each rule's measure over its limit."""
        self._rows = np.arange(HISTORY_FRAMES)[:, None] + np.arange(1, len(has_gap) + 1)
        whole = frames.missing == 0
        judged = whole & ~has_gap[:, None]  # a gap looks like a pop and spreads mains everywhere
        self._keep("missing", frames.missing)
        self._keep("unjudged", ~judged)
        self._keep_contact(frames, whole)
        self._keep_amplitudes(frames, judged)
        self._keep_events(frames, judged)
        measures = self._measures()
        return np.array([measures[rule.reason, rule.bad] for rule in RULES]).swapaxes(0, 1)

    def _keep(self, name: str, values: np.ndarray, valid: np.ndarray | None = None) -> None:
        """Append frames; where they are not valid, the last value stands."""
        history = np.concatenate([self.recent(name, HISTORY_FRAMES), values])
        if valid is not None and not valid.all():
            for row, stale in enumerate(~valid, HISTORY_FRAMES):
                np.copyto(history[row], history[row - 1], where=stale)
        self._history[name] = history

    def _now(self, name: str) -> np.ndarray:
        """(n_new_frames, n_channels)."""
        return self._history[name][HISTORY_FRAMES:]

    def _last(self, name: str, n_frames: int) -> np.ndarray:
        """(n_frames, n_new_frames, n_channels): what was recent at each new frame."""
        return self._history[name].take(self._rows[-n_frames:], axis=0)

    def _keep_contact(self, frames: FrameFeatures, whole: np.ndarray) -> None:
        stuck_high = (
            (frames.span == 0) & (abs(frames.level) > STUCK_HIGH_UV) & (not self._knows_rail)
        )
        self._keep("clipped", np.where(stuck_high, 1.0, frames.clipped))
        flatness = FLAT_UV / np.maximum(frames.eeg, 1e-3)
        self._keep("flat", flatness * (whole & (frames.clipped < _RAILED_NOT_FLAT_SHARE)))
        limit: float | np.ndarray = self._limits.bridge_uv
        if self._n_channels >= DENSE_CAP_CHANNELS:
            # On a dense cap all neighbours are alike, and a bridge must stand out from them.
            usual = lower_median(frames.distance.T)[:, None]
            limit = np.clip(BRIDGE_SHARE_OF_USUAL * usual, _LOWEST_BRIDGE_UV, limit)
        likeness = np.minimum(limit, BRIDGE_SHARE_OF_SIGNAL * frames.eeg) / np.maximum(
            frames.distance, 1e-3
        )
        likeness[flatness > 1] = 0
        self._keep("bridged", likeness)
        self._keep("partner", frames.nearest, likeness > 1)

    def _keep_amplitudes(self, frames: FrameFeatures, judged: np.ndarray) -> None:
        fast = np.maximum(frames.gamma, frames.above_gamma)
        self._keep("gamma", frames.gamma, judged)
        self._keep("muscle", fast, judged)
        self._keep("eeg", frames.eeg, judged)
        # Broadband noise has power at 50 and 60 Hz too.
        self._keep("mains", np.sqrt((frames.line**2 - fast**2 / 4).clip(0)), judged)
        levels = np.concatenate([self._level, np.where(judged, frames.level, np.nan)])
        slope = (levels[1:] - levels[:-1]) / self._frame_s
        self._keep("slope", slope, np.isfinite(slope))
        self._level = levels[-1:]

    def _keep_events(self, frames: FrameFeatures, judged: np.ndarray) -> None:
        jump = np.where(judged & (frames.clipped < _RAILED_NOT_POP_SHARE), frames.jump, 0.0)
        popped = jump > self._limits.pop_uv[0]
        # A jump in most channels at once spoils a trial, but is no fault of one electrode.
        shared = popped.sum(axis=1, keepdims=True) > max(2, self._n_channels / 2)
        self._keep("jump", jump)
        self._keep("own_pop", (jump > self._limits.pop_uv[1]) & ~shared)

        outlines = np.where(judged[..., None], frames.outline, np.nan)
        outlines = np.concatenate([self._outline, outlines])
        self._outline = outlines[-1:]
        pairs = np.concatenate([outlines[:-1], outlines[1:]], axis=-1).reshape(jump.size, -1)
        hump = hump_height(np.asfortranarray(pairs)).reshape(jump.shape)  # so its loops are long
        after_pop = self._last("jump", 2).max(axis=0) > np.maximum(hump / 2, BLINK_UV)
        blinks = (hump > BLINK_UV) & ~after_pop
        counted = self.recent("blink", 1)[0] > 0
        for blink in blinks:
            blink &= ~counted
            counted = blink
        self._keep("blink", blinks)

    def _sustained(self, name: str) -> np.ndarray:
        return self._last(name, CONFIRM_FRAMES).min(axis=0)

    def _recurring(self, name: str, times: int) -> np.ndarray:
        """The value reached so many times in 10 s, one of them just now."""
        if not (now := self._now(name)).any():
            return now
        return np.minimum(np.sort(self._last(name, _RECURRING_FRAMES), axis=0)[-times], now)

    def _measures(self) -> dict[tuple[str, bool], np.ndarray]:
        limits = self._limits
        muscle, eeg, mains = map(self._sustained, ("muscle", "eeg", "mains"))
        bursts = self._recurring("muscle", 3) / _BURST_OVER_SUSTAINED
        clipped = np.maximum(self._sustained("clipped"), self._recurring("clipped", 4))
        drift, wander = self._drift()
        return {
            ("missing", True): self._sustained("missing") / MISSING_SHARE,
            ("missing", False): self._sustained("unjudged") * 2,
            ("railed", True): clipped / RAILED_SHARE,
            ("flat", True): self._sustained("flat"),
            ("bridged", True): self._sustained("bridged"),
            ("popping", True): self._recurring("own_pop", 3) * 2,
            ("popping", False): self._now("jump") / limits.pop_uv[0],
            ("muscle", True): muscle / limits.muscle_uv[1],
            ("muscle", False): np.maximum(muscle, bursts) / limits.muscle_uv[0],
            ("noisy", True): eeg / limits.noisy_uv[1],
            ("noisy", False): eeg / limits.noisy_uv[0],
            ("drifting", True): np.minimum(drift, wander),
            ("drifting", False): drift,
            ("mains", True): mains / limits.mains_uv[1],
            ("mains", False): mains / limits.mains_uv[0],
            ("blinks", False): self._recurring("blink", 3) * 2,
        }

    def _drift(self) -> tuple[np.ndarray, np.ndarray]:
        """How fast the level moves, and how far it strays from a line, each over its limit."""
        slopes = self._last("slope", CONFIRM_FRAMES)
        # A blink goes there and back; a drift keeps its direction, or swings far more widely.
        one_way = np.maximum(slopes.min(axis=0), -slopes.max(axis=0))
        swinging = lower_median(abs(self._last("slope", _SWING_FRAMES))) / _SWING_OVER_DRIFT
        slow = abs(lower_median(self._last("slope", HISTORY_FRAMES))) / SLOW_DRIFT_UV_PER_S
        drift = np.maximum(np.maximum(one_way, swinging) / self._limits.drift_uv_per_s, slow)

        levels = np.cumsum(self._last("slope", len(_RAMP)), axis=0) * self._frame_s
        ramp = _RAMP[:, None, None]
        wander = np.std(levels - ramp * ((ramp * levels).sum(axis=0) / (_RAMP @ _RAMP)), axis=0)
        # Raw dry electrodes wander together by millivolts, and their gamma band is none the worse.
        usual = lower_median(wander.T)[:, None]
        return drift, wander / np.maximum(self._limits.wander_uv, WANDER_OVER_MEDIAN * usual)
