"""What the high bits of BioSemi's status word say about the samples."""

import numpy as np

from devices.trigger_codes import INPUT_BITS, whole_words

LABELS = ("status", "trig1")  # in a BDF file, and over LSL
# The texts are those of annotations, as MNE names them.
CUT = "BAD boundary"
CMS_OUT_OF_RANGE = "BAD_CMS_out_of_range"
_NEW_EPOCH = 1 << 16  # high from the first sample that is saved after a pause
_CMS_IN_RANGE = 1 << 20


class StatusFlags:
    """Finds pauses, and spans without a working ground, however the samples are chunked.

    Only changes count, since other makers' status words leave these bits at either level.
    """

    def __init__(self) -> None:
        self._n_samples = 0
        self._flags: int | None = None
        self._out_of_range_since: int | None = None

    def push(self, values: np.ndarray) -> list[tuple[int, int, str]]:
        """Take (n,) words; return the first sample, the length and the text of each ended span."""
        words = whole_words(values)
        # A small negative word is a signed 16-bit code, whose high bits only repeat its sign.
        rows = np.flatnonzero((words >= 0) | (words < ~INPUT_BITS))
        flags = words[rows] & (_NEW_EPOCH | _CMS_IN_RANGE)
        spans = []
        if rows.size:
            before = np.r_[flags[0] if self._flags is None else self._flags, flags[:-1]]
            for index in np.flatnonzero(flags != before).tolist():
                at = self._n_samples + int(rows[index])
                rose, fell = flags[index] & ~before[index], before[index] & ~flags[index]
                if rose & _NEW_EPOCH:
                    spans.append((at, 0, CUT))
                if fell & _CMS_IN_RANGE:
                    self._out_of_range_since = at
                if rose & _CMS_IN_RANGE:
                    spans += self._end(at)
            self._flags = int(flags[-1])
        self._n_samples += words.size
        return spans

    def finish(self) -> list[tuple[int, int, str]]:
        """No more samples will come: the span that is still open, if any."""
        return self._end(self._n_samples)

    def _end(self, at: int) -> list[tuple[int, int, str]]:
        start, self._out_of_range_since = self._out_of_range_since, None
        return [] if start is None else [(start, at - start, CMS_OUT_OF_RANGE)]
