"""Find lost samples from a packet counter."""

import numpy as np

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
        self._modulus = info.counter_modulus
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
        irregular = np.flatnonzero(change != 1)
        self._n_samples += len(values)
        self._n_counts += len(values) - len(irregular)
        stamp_before = self._last_stamp
        self._last_value, self._last_stamp = float(values[-1]), float(stamps[-1])
        if not irregular.size:
            return irregular, irregular

        counts = change[irregular]
        known = np.isfinite(counts) & (np.abs(values[irregular]) < _FLOAT32_LIMIT)
        counts = np.where(known, counts, 1)
        if self._modulus:
            counts %= self._modulus
        self._n_samples -= int(np.count_nonzero(~known))
        self._n_counts += int(np.count_nonzero(known & (counts == 1)))
        jumped = (counts != 1) & ((counts != 0) | (self._per_count == 1)) & self.works
        at, lost = irregular[jumped], np.rint(counts[jumped] - 1) * self._per_count
        waited = stamps[at] - np.where(at > 0, stamps[at - 1], stamp_before)
        room = np.nan_to_num(waited, nan=_UNSTAMPED_WAIT_S) * _RATE_MARGIN + _BURST_S
        believed = (lost > 0) & (lost * self._period <= room)
        return at, np.where(believed, lost, 0).astype(np.int64)
