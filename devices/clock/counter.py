"""Find lost samples from a packet counter."""

import numpy as np

from devices.habits import Counter, habits_of
from devices.source import SourceInfo

_FLOAT32_LIMIT = 2**24  # derived: a float32 stream cannot count in ones beyond this
# A loss is believed if it fits the time between its stamps, stretched by 1% for a wrong rate, plus
# one burst, inside which a loss leaves no trace. More room believes more garbled counts.
_RATE_MARGIN = 1.01
_BURST_S = 0.25  # measured: bursts came up to 0.11 s apart
_UNSTAMPED_WAIT_S = 1.0  # assumed where a stamp is missing: an 8-bit counter's wrap at 256 Hz
# A row is a counter once it has counted this often, and for this share of the samples. A lower
# share would bear heavier loss, but invent gaps from rows that count by chance.
_FEWEST_COUNTS, _LEAST_COUNTED_SHARE = 3, 0.5


class CounterReader:
    """Reads one counter, in chunks of any size.

    A jump that the stamps leave no room for is not believed: the counter has restarted, wrapped
    at an unknown value or been garbled. How many whole wraps a gap hides, only the stamps can tell.
    """

    def __init__(self, info: SourceInfo) -> None:
        self._modulus, self._step = info.counter_modulus, info.counter_step
        known = habits_of(info.name).counter
        self._may_have_lone_zero = isinstance(known, Counter) and known.lone_zero
        self._seen_ends: set[float] = set()
        self._n_repeats = 0  # of the last value
        self._per_count = info.samples_per_count
        self._period = 1 / info.sfreq
        self._last_value = self._last_stamp = np.nan
        self._n_samples = self._n_counts = 0

    @property
    def works(self) -> bool:
        """Whether the row counts samples: not if it is constant, or counts in some other way."""
        counted = self._n_counts * self._per_count
        return (
            self._n_counts >= _FEWEST_COUNTS and counted >= _LEAST_COUNTED_SHARE * self._n_samples
        )

    def read(self, values: np.ndarray, stamps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Find where the counter jumps among these n > 0 samples, and how many each jump lost."""
        change = np.empty(len(values))
        change[0] = values[0] - self._last_value
        np.subtract(values[1:], values[:-1], out=change[1:], dtype=float)
        if self._step != 1:
            change /= self._step
        irregular = np.flatnonzero(change != 1)
        self._n_samples += len(values)
        self._n_counts += len(values) - len(irregular)
        stamp_before, repeats_before = self._last_stamp, self._n_repeats
        moves = np.flatnonzero(change)
        self._n_repeats = (
            len(values) - 1 - moves[-1] if moves.size else repeats_before + len(values)
        )
        self._last_value, self._last_stamp = float(values[-1]), float(stamps[-1])
        if not irregular.size:
            return irregular, irregular

        counts = change[irregular]
        known = np.isfinite(counts) & (np.abs(values[irregular]) < _FLOAT32_LIMIT)
        counts = np.where(known, counts, 1)
        if self._modulus:
            counts %= self._modulus / self._step
        self._n_samples -= int(np.count_nonzero(~known))
        self._n_counts += int(np.count_nonzero(known & (counts == 1)))
        jumped = (counts != 1) & ((counts != 0) | (self._per_count == 1)) & self.works
        at, lost = irregular[jumped], np.rint(counts[jumped] - 1) * self._per_count
        # A count that stood for too long, as a Daisy's does if half a sample is lost, catches up.
        stood = at - np.r_[-1 - repeats_before, moves][np.searchsorted(moves, at)]
        lost -= np.maximum(0, stood - self._per_count)
        if self._has_lone_zero(values) and self.works:
            at = irregular[known & (change[irregular] != 0)]
            lost = _lost_with_lone_zero(values[at] - change[at], values[at], self._modulus)
            at, lost = at[lost > 0], lost[lost > 0]
        waited = stamps[at] - np.where(at > 0, stamps[at - 1], stamp_before)
        room = np.nan_to_num(waited, nan=_UNSTAMPED_WAIT_S) * _RATE_MARGIN + _BURST_S
        believed = (lost > 0) & (lost * self._period <= room)
        return at, np.where(believed, lost, 0).astype(np.int64)

    def _has_lone_zero(self, values: np.ndarray) -> bool:
        """Whether a Ganglion has shown its old firmware: the new one shows just one of these."""
        if self._may_have_lone_zero:
            self._seen_ends |= {n for n in (0, self._modulus, 2 * self._modulus) if n in values}
        return len(self._seen_ends) > 1


def _lost_with_lone_zero(before: np.ndarray, after: np.ndarray, n_pairs: int) -> np.ndarray:
    """The samples between two packets, in rounds of one sample numbered 0 and `n_pairs` pairs."""
    last, next_last = (np.where(n == 0, 0, 2 * ((n - 1) % n_pairs + 1)) for n in (before, after))
    return np.asarray((np.maximum(0, next_last - 1) - last - 1) % (2 * n_pairs + 1))
