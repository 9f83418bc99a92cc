"""Stand-ins for presentation tests: simulated time, faulty drivers, a screen and a Link."""

import sys
from types import SimpleNamespace

import numpy as np

from rtgamma.core.events import Event
from rtgamma.pipeline.key_presses import KeyPresses
from stimuli.frames import Flip


class SimulatedTime:
    """Replaces the LSL clock and the stages' sleep, so that a run takes no time and repeats."""

    def __init__(self, monkeypatch):
        import pylsl

        self.now = 1000.0
        self.driver = None
        self._monkeypatch = monkeypatch
        monkeypatch.setattr(pylsl, "local_clock", lambda: self.now)
        for module in ("sound_output", "sound_stage", "frames"):
            monkeypatch.setattr(f"stimuli.{module}.time", SimpleNamespace(sleep=self.sleep))

    def sleep(self, duration_s):
        until = self.now + duration_s
        if self.driver:
            self.driver.run_until(until)
        self.now = max(self.now, until)

    def plug_in(self, driver=None, **faults):
        self.driver = (driver or Driver)(self, **faults)
        self._monkeypatch.setitem(sys.modules, "sounddevice", self.driver)
        return self.driver


class Driver:
    """The sounddevice module with one card, which knows when each frame really sounds."""

    PortAudioError = OSError
    default = SimpleNamespace(device={"output": 0, "input": -1})
    latency = 0.2

    def __init__(self, clock, name="Card", true_rate=None, stamp=None, channels=2, delay_s=0.2):
        self._clock, self._true_rate, self._delay_s = clock, true_rate, delay_s
        self._device = {"name": name, "index": 0, "hostapi": 0, "default_samplerate": 48000.0}
        self._device |= {"max_output_channels": channels, "max_input_channels": 0}
        self._stamp = stamp or (lambda now, dac: (now - 777, dac - 777))  # a clock of its own
        self._rng = np.random.default_rng(0)
        self.running, self.closed, self.silent_from = False, False, np.inf
        self.underruns = []  # (time, duration_s, reported)
        self._heard = []

    def query_devices(self):
        return [self._device]

    def query_hostapis(self, index=None):
        return [{"name": "Test"}] if index is None else {"name": "Test"}

    def OutputStream(self, *, samplerate, channels, callback, **_):
        self.samplerate, self._shape, self._callback = samplerate, (1024, channels), callback
        self._true_rate = self._true_rate or samplerate
        return self

    def start(self):
        self.running, self._due = True, self._clock.now

    def abort(self):
        self.running, self.silent_from = False, self._clock.now

    def close(self):
        self.closed = True

    def run_until(self, until):
        while self.running and self._due <= until:
            n_frames = self._shape[0]
            reported = False
            if self.underruns and self.underruns[0][0] <= self._due:
                _, duration_s, reported = self.underruns.pop(0)
                self._due += duration_s
            dac = self._due + self._delay_s
            self._clock.now = max(self._clock.now, self._due + self._rng.exponential(0.001))
            current, stamped = self._stamp(self._clock.now, dac)
            out = np.ones(self._shape, np.float32)
            times = SimpleNamespace(currentTime=current, outputBufferDacTime=stamped)
            self._callback(out, n_frames, times, SimpleNamespace(output_underflow=reported))
            if out.any():
                self._heard.append((dac + np.arange(n_frames) / self._true_rate, out))
            self._due += n_frames / self._true_rate

    def heard(self, channel=0):
        """Times and values of every sample that was not silent."""
        if not self._heard:
            return np.array([]), np.array([])
        times, samples = (np.concatenate(part) for part in zip(*self._heard, strict=True))
        sounding = (samples[:, channel] != 0) & (times < self.silent_from)
        return times[sounding], samples[sounding, channel]

    def onsets(self, channel=0, quiet_s=0.1):
        times, _ = self.heard(channel)
        return times[np.diff(times, prepend=0) > quiet_s]


class Monitor:
    """A Display with vsync, which records each frame; `missed` are refreshes that it drops."""

    vsync = has_keyboard = True

    def __init__(self, clock, refresh_hz=60.0, missed=(), keys=None):
        self._clock, self.refresh_hz, self._missed = clock, refresh_hz, missed
        self._keys = keys or (lambda scene: [])
        self._began, self._frame = clock.now, 0
        self.frames = []  # (time, scene)

    def flip(self, scene):
        self._frame = 1 + round((self._clock.now - self._began) * self.refresh_hz)
        late = self._frame in self._missed
        self._frame += late
        self._clock.now = self._began + self._frame / self.refresh_hz
        self.frames.append((self._clock.now, scene))
        return Flip(self._clock.now, late)

    def pressed(self):
        return self._keys(self.frames[-1][1])

    def take_keyboard(self):
        self.has_keyboard = True

    def close(self):
        pass


class RecordingLink:
    def __init__(self, paused=lambda: False, stopped=lambda: False, reply=lambda: (False, None)):
        from pylsl import local_clock

        self._now = local_clock
        self.paused, self.stopped, self.reply = paused, stopped, reply
        self.markers, self.sent_at, self.log, self.prompts, self.done = [], [], [], [], 0
        self.events = []

    def mark(self, time, name):
        self.markers.append(time)
        self.sent_at.append(self._now())
        self.log.append((name, {}))
        self.events.append(Event(time, name))

    def note(self, time, kind, **details):
        self.log.append((kind, details))
        self.events.append(Event.note(details.get("onset", time), kind, **details))

    def notes(self, kind):
        return [details for name, details in self.log if name == kind]

    def progress(self, done):
        self.done = done

    def prompt(self, text, wants_number):
        self.prompts.append((text, wants_number))


def answers_in(protocol, events):
    """The answers by key that an analysis finds in a presenter's markers and notes."""
    scorer = KeyPresses(protocol.settings.key_task, lambda name: True)
    for event in events:
        scorer.add(event)
    list(scorer.once_answered([], None))
    return scorer.answers(None)
