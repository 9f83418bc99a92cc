"""The codes on a trigger line, decoded alike for a stream and for a file."""

import numpy as np

from devices.errors import DeviceError

INPUT_BITS = 0xFFFF  # BioSemi keeps its own status above these
_WORD_BITS = 0xFFFFFF  # float32 holds no more
_PORTS = (0x00FF, 0xFF00)  # a stimulus computer drives one; response keys are wired to the other
_NO_CHANGE = -1  # what Brain Products' streams send between changes
_SKEW_S = 0.0005  # between the bits of one code; at least one sample is allowed
_LONGEST_PULSE_S = 5.0  # a line that has not rested for longer holds each code until the next


def parse_mask(mask: int | str | None) -> int | None:
    """The bits that carry codes, from a number such as 255, 0xFF or 0b11111111."""
    if mask is None:
        return None
    text = str(mask).strip()
    try:
        bits = int(text, 10 if text.isdecimal() else 0)
    except ValueError:
        bits = 0
    if not 0 < bits <= _WORD_BITS:
        raise DeviceError(
            f"The trigger mask is {text[:40]!r}. Give the sum of the bits that carry the codes, "
            "from 1 to 0xFFFFFF, such as 255 or 0xFF for inputs 1 to 8."
        )
    return bits


def whole_words(values: np.ndarray) -> np.ndarray:
    """`values` (n,) as signed integers; a missing one is -1, which reports no change."""
    words = np.where(np.abs(values) <= 2.0**32, values, _NO_CHANGE)
    return np.rint(words).astype(np.int64)


class TriggerDecoder:
    """Finds where each code begins on a trigger line, however its samples are chunked.

    Bits that change a sample apart are one code. A key that closes or opens on other bits while
    a code is held does not begin that code again.

    `rest` is the line's level between pulses. By default it is the first, since open inputs may
    rest high, until the line falls to zero.
    """

    def __init__(self, sfreq: float, mask: int | None = None, rest: int | None = None) -> None:
        self._mask, self._is_masked = mask or INPUT_BITS, mask is not None
        self._skew = max(1, round(_SKEW_S * sfreq))
        self._longest_pulse = _LONGEST_PULSE_S * sfreq
        self.longest_delay = (_WORD_BITS.bit_length() + 1) * self._skew  # in samples
        self.n_samples = 0
        self._rest = rest or 0
        self._knows_rest = rest is not None
        self._word = _NO_CHANGE  # the last sample, masked
        self._reports_zero = False
        self._level = 0  # the last that was held, and taken
        self._left_rest_at = -np.inf
        self._is_overlapped = False  # bits have risen on top of a held code
        self._changing: tuple[int, int, int] | None = None  # first sample, newest change, level
        self._overlap: tuple[int, int] | None = None  # the first that was seen, before and after
        self._pulses: list[tuple[int, int]] = []

    def push(self, values: np.ndarray) -> list[tuple[int, int]]:
        """Take (n,) samples; return (sample number, code) of the pulses that are now sure."""
        words = whole_words(values)
        words = np.where(words == _NO_CHANGE, _NO_CHANGE, words & self._mask)
        if words.size and not self.n_samples:
            self._word = int(words[0])
            self._level = max(self._word, 0)
            self._rest = self._rest if self._knows_rest else self._level
            self._note_rest(self._level)
        changes = np.flatnonzero(np.diff(words, prepend=self._word))
        for index, word in zip(changes.tolist(), words[changes].tolist(), strict=True):
            self._change(self.n_samples + index, word)
        self.n_samples += words.size
        if self._changing and self.n_samples - self._changing[1] > self._skew:
            self._settle()
        pulses, self._pulses = self._pulses, []
        return pulses

    def finish(self) -> list[tuple[int, int]]:
        """No more samples will come: the pulse that began in the last ones, if any."""
        self._settle()
        return self.push(np.empty(0))

    @property
    def warning(self) -> str | None:
        """Advice on a mask, if other inputs have shown among the codes."""
        if self._is_masked:
            return None
        if self._overlap is not None:
            before, after = self._overlap
            mask = _PORTS[0] if (before | after) & _PORTS[1] else _PORTS[0] & ~(before ^ after)
            return (
                f"The trigger line went from {before} to {after} within one pulse, as when a "
                "response key shares it. A held code was counted once. To read only the stimulus "
                f"codes' bits, give --trigger-mask, such as --trigger-mask {mask}."
            )
        if self._rest & _PORTS[1] and np.isfinite(self._left_rest_at):
            return (
                f"The trigger line rests at {self._rest}, so its unused inputs add to each code. "
                f"To read only inputs 1 to 8, give --trigger-mask {_PORTS[0]}."
            )
        return None

    def _change(self, at: int, word: int) -> None:
        is_report, self._word = self._word == _NO_CHANGE, word
        if word == _NO_CHANGE:
            # A stream that reports the end of each pulse holds its code until then.
            if not self._reports_zero:
                self._move(at, self._rest)
            return
        self._reports_zero |= is_report and word == 0
        if is_report and word == (self._changing[2] if self._changing else self._level):
            self._settle()
            self._level = self._rest  # the same code, sent anew
        self._move(at, word)

    def _move(self, at: int, level: int) -> None:
        first = at
        if self._changing is not None:
            began, changed_at, passed = self._changing
            is_on_the_way = not (self._level ^ passed) & ~(self._level ^ level)
            is_brief = at - changed_at <= self._skew
            if is_brief and is_on_the_way and passed not in (level, self._rest):
                first = began
            else:
                self._settle()
        self._changing = (first, at, level)

    def _note_rest(self, level: int) -> None:
        if level in (0, self._rest & _PORTS[1]):  # the first level was a pulse
            self._rest = level

    def _settle(self) -> None:
        if self._changing is None:
            return
        (at, _, level), self._changing = self._changing, None
        self._note_rest(level)
        previous, self._level = self._level, level
        # The inputs that are active, whether they rest low or high.
        before, after = previous ^ self._rest, level ^ self._rest
        if not after or after == before:
            return
        if not before:
            self._left_rest_at, self._is_overlapped = at, False
            self._pulses.append((at, level))
            return
        changed = before ^ after
        is_in_pulse = at - self._left_rest_at < self._longest_pulse
        is_release = not after & ~before
        is_other_port = any(changed in (before & port, after & port) for port in _PORTS)
        if is_release and (is_other_port or (is_in_pulse and self._is_overlapped)):
            self._overlap = self._overlap or (level, previous)
        elif is_other_port and not before & ~after:
            self._overlap = self._overlap or (previous, level)
            self._pulses.append((at, changed ^ self._rest))
        else:
            self._is_overlapped = not before & ~after
            self._pulses.append((at, level))
