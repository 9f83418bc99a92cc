"""Play sounds through one PortAudio stream that stays open, and keep track of its clock."""

import time
from collections import deque
from typing import Any, NoReturn

import numpy as np

from stimuli.card_checks import RATE_TOLERANCE, device_warnings, measured_rate, standard_rate
from stimuli.card_clock import SETTLING_S, CardClock, Stamp
from stimuli.errors import NoSoundCard, StimulusError
from stimuli.playback import Output, QueuedSound, fill_block
from stimuli.silent_output import SilentClock
from stimuli.sound_devices import find_device, host_settings, native_rate, portaudio

__all__ = ["Output", "SilentClock", "SoundCard"]

# All of these are judgements, tried on a virtual card and on simulated drivers.
# Shorter limits report a dead card sooner, but end runs that would have recovered.
STALLED_S = 5.0  # without a callback
UNLOCKED_S = 20.0  # without stamps that lie on a line
LONGEST_SETTLING_S = 2 * SETTLING_S + 1  # then sounds play anyway, with their timing degraded
_POLL_GAP_S = 1.0  # a longer pause between polls is this thread's, and says nothing of the card
_MOST_STAMPS = 4096  # kept between polls: 20 s of 5 ms blocks
GOOD_FIT_S = 0.001  # derived: jitter of this size leaves 97% of the phase locking at 40 Hz
MOST_SCATTER_S = 0.01  # twice a polled driver's; stamps that scatter more are a buffer off

# The check on opening. A rate that seems off after the short look gets the long one.
_SHORT_LOOK_S, _LONG_LOOK_S, _SUSPECT_RATE_ERROR = 1.0, 4.0, RATE_TOLERANCE / 2
_FILLING_S = 0.2  # the first callbacks only fill the buffers
_FEWEST_STAMPS = 6  # for a median that outvotes two wrong ones
_LEAST_PLAUSIBLE_SHARE = 0.9  # with fewer, the callbacks' times replace the driver's
_MOST_SPEED = 30  # times real time; a null device that takes frames this fast is refused at once
_REPORTED_RATE_ERROR = 0.001  # ten times a crystal's error


class SoundCard:
    """Plays sounds through PortAudio, as an `Output`. Opening takes 2 s, to check its clock."""

    def __init__(
        self,
        name: str | None,
        *,
        samplerate: float | None,
        buffer_s: float,
        sync_channel: int | None,
    ) -> None:
        from pylsl import local_clock

        sounddevice = portaudio()
        self._now = local_clock
        self._device = device = find_device(name)
        if sync_channel and sync_channel > device.channels:
            raise StimulusError(
                f"The rig's sound.sync_channel is {sync_channel}, but {device.name!r} has "
                f"{device.channels} outputs. Choose another card, or remove sync_channel."
            )
        self.channels = sync_channel or min(2, device.channels)
        self.written = 0
        self._sounds: deque[QueuedSound] = deque()
        self._stamps: deque[Stamp] = deque(maxlen=_MOST_STAMPS)
        self._faults: list[str] = []
        self._played_unsettled = False
        self._asked_rate = samplerate or native_rate(device)
        try:
            self._stream = sounddevice.OutputStream(
                device=device.number,
                samplerate=self._asked_rate,
                channels=self.channels,
                dtype="float32",
                blocksize=device.block_frames(self._asked_rate),
                latency=buffer_s,
                dither_off=True,  # silence between clicks must be silence
                callback=self._fill,
                extra_settings=host_settings(device),
            )
            self.samplerate = float(self._stream.samplerate)
            self._buffer_s = float(self._stream.latency)
            self._stream.start()
        except sounddevice.PortAudioError as error:
            raise NoSoundCard(
                f"The sound output {device.name!r} cannot be opened at {self._asked_rate:g} Hz "
                f"({error}). Close programs that use it, or change the rig's [sound] section."
            ) from None
        try:
            self._warm_up()
        except BaseException:
            self.close()
            raise

    def _fill(self, out: np.ndarray, n_frames: int, times: Any, status: Any) -> None:
        """Fill a block, on PortAudio's thread. If this is late, the participant hears a gap.

        It may not wait for a lock, allocate sample buffers, render, fit, print, log, touch a file,
        or call LSL (its clock aside), a serial port or PortAudio. It copies finished samples, and
        talks to the other threads through two deques, whose ends are atomic.
        """
        called = self._now()
        first = self.written
        delay_s = times.outputBufferDacTime - times.currentTime
        self._stamps.append(Stamp(first, called, delay_s, status.output_underflow))
        fill_block(out, first, self._sounds)
        self.written = first + n_frames

    def _warm_up(self) -> None:
        """Learn whether the card keeps time, at what rate, and whether its stamps are usable."""
        stamps = self._collect_stamps(_SHORT_LOOK_S)
        plausible_share = np.mean([stamp.plausible for stamp in stamps])
        self._stamps_usable = bool(plausible_share > _LEAST_PLAUSIBLE_SHARE)
        if abs(self._measured_rate(stamps) / self.samplerate - 1) > _SUSPECT_RATE_ERROR:
            stamps = self._collect_stamps(_LONG_LOOK_S)
            measured = self._measured_rate(stamps)
            if abs(measured / self.samplerate - 1) > RATE_TOLERANCE:
                self.samplerate = float(standard_rate(measured) or self._refuse(measured))
        self._delay_s = float(np.median([self._time(stamp) - stamp.called for stamp in stamps]))
        if not self._stamps_usable:
            self._faults.append("its driver gives no usable output times")
        if abs(self.samplerate / self._asked_rate - 1) > _REPORTED_RATE_ERROR:
            self._faults.append(
                f"it runs at {self.samplerate:g} Hz, not at the {self._asked_rate:g} Hz asked "
                "for (sounds are rendered at the real rate)"
            )
        self._clock = CardClock(self.samplerate, stamp_step_s=self._device.stamp_step_s)
        self._stamped_at = self._locked_at = self._polled_at = self._now()
        while not self._clock.locked:
            time.sleep(0.01)
            self.poll()

    def _collect_stamps(self, duration_s: float) -> list[Stamp]:
        """Wait for stamps of about this long, less those from while the buffers filled."""
        began = self._now()
        while True:
            time.sleep(0.05)
            elapsed_s = self._now() - began
            stamps = list(self._stamps.copy())
            if stamps and self.written > _MOST_SPEED * self.samplerate * (
                self._now() - stamps[0].called + 1
            ):
                self._refuse(self.written / elapsed_s)
            stamps = [stamp for stamp in stamps if stamp.called > stamps[0].called + _FILLING_S]
            if len(stamps) >= _FEWEST_STAMPS and stamps[-1].called - stamps[0].called >= duration_s:
                return stamps
            if elapsed_s > duration_s + STALLED_S:
                raise NoSoundCard(
                    f"The sound output {self._device.name!r} opens but does not play. "
                    "Reconnect it, or choose another as the rig's sound.output."
                )

    def _measured_rate(self, stamps: list[Stamp]) -> float:
        frames, times = np.array([(stamp.frame, self._time(stamp)) for stamp in stamps]).T
        return measured_rate(
            frames, times, expected=self.samplerate, from_driver=self._stamps_usable
        )

    def _refuse(self, measured_rate: float) -> NoReturn:
        raise NoSoundCard(
            f"The sound output {self._device.name!r} is no sound card: it takes "
            f"{measured_rate:.0f} samples a second where {self.samplerate:g} are due. "
            "Connect a card, or choose another as the rig's sound.output."
        )

    def _time(self, stamp: Stamp) -> float:
        return stamp.called + (stamp.delay_s if self._stamps_usable else self._buffer_s)

    @property
    def checked(self) -> int:
        return self._clock.checked

    @property
    def settled(self) -> bool:
        # A card that drops out too often ever to settle must still get to play.
        return self._clock.settled or (
            self._clock.locked and self._clock.unsettled_s > LONGEST_SETTLING_S
        )

    def queue(self, sound: QueuedSound) -> None:
        self._played_unsettled |= not self._clock.settled
        self._sounds.append(sound)

    def poll(self) -> None:
        now = self._now()
        if now - self._polled_at > _POLL_GAP_S:
            self._stamped_at = self._locked_at = now
        self._polled_at = now
        while self._stamps:
            stamp = self._stamps.popleft()
            self._clock.add(stamp.frame, self._time(stamp), stamp.interrupted)
            self._stamped_at = now
        if self._clock.locked:
            self._locked_at = now
        if now - self._stamped_at > STALLED_S:
            self._clock.interrupt()
            raise StimulusError(
                f"The sound output {self._device.name!r} has stopped. Check its cable."
            )
        if now - self._locked_at > UNLOCKED_S:
            raise StimulusError(
                f"The sound output {self._device.name!r} keeps dropping out. Close other "
                "programs, or raise the rig's sound.buffer_ms."
            )

    def time_of(self, frame: int) -> float:
        return self._clock.time_of(frame)

    def disturbed(self, start: int, stop: int) -> bool:
        return self._clock.disturbed(start, stop)

    def describe(self) -> dict[str, Any]:
        name, faults = self._device.name, list(self._faults)
        if self._stamps_usable and self._clock.scatter_s > MOST_SCATTER_S:
            faults.append(f"its output times scatter by {self._clock.scatter_s * 1e3:.1f} ms")
        if (error_s := self._clock.fit_error_s) and error_s > GOOD_FIT_S:
            faults.append(f"its output times stray from a steady clock by {error_s * 1e3:.1f} ms")
        if self._played_unsettled:
            faults.append("it dropped out so often that its clock could not settle")
        warnings = [
            f"Sound timing on {name!r} is degraded: {fault}. Measure it with `rtgamma calibrate`."
            for fault in faults
        ]
        warnings += device_warnings(
            self._device,
            samplerate=self._asked_rate,
            channels=self.channels,
            delay_s=self._delay_s,
            buffer_s=self._buffer_s,
        )
        return {
            "output": name,
            "host_api": self._device.host_api,
            "samplerate": self.samplerate,
            "measured_samplerate": round(float(self._clock.true_rate), 2),
            "underruns": self._clock.n_interruptions,
            "timing": "degraded" if faults else "good",
            "warnings": warnings,
        }

    def close(self) -> None:
        if not self._stream.closed:
            self._stream.abort()
            self._stream.close()
