"""A 48 kHz card as PortAudio 19.7 offers it on Windows, after its source."""

from types import SimpleNamespace

import numpy as np

from tests.support.stagecraft import Driver

SPEAKERS = "Speakers (Realtek High Definition Audio)"
USB = "Speakers (Scarlett 2i2 USB)"
HOST_APIS = ("MME", "Windows DirectSound", "Windows WASAPI", "Windows WDM-KS")
DEVICES = [
    ("Microsoft Sound Mapper - Output", 0, 44100),
    (SPEAKERS[:31], 0, 44100),
    (USB, 0, 44100),
    (SPEAKERS, 1, 44100),
    (USB, 1, 44100),
    (USB, 2, 96000),
    (SPEAKERS, 2, 48000),
    ("Speakers (Realtek HD Audio output)", 3, 44100),
]
MIXER_PERIOD_S = 0.01


class WindowsDriver(Driver):
    """The mixer takes 10 ms at a time. PortAudio sleeps for a block, then refills the buffer.

    Its stamp is the time of the poll plus what the buffer holds. It reports no underrun.
    `poll_s` overrules the sleep, as a coarse timer would.
    """

    default = SimpleNamespace(device={"output": 1, "input": -1})
    latency = 0.3
    WasapiSettings = SimpleNamespace

    def __init__(self, clock, oversleep_s=0.0005, poll_s=None, **faults):
        super().__init__(clock, **faults)
        self._oversleep_s, self._poll_s = oversleep_s, poll_s

    def query_devices(self):
        return [
            self._device | {"index": i, "name": name, "hostapi": api, "default_samplerate": rate}
            for i, (name, api, rate) in enumerate(DEVICES)
        ]

    def query_hostapis(self, index=None):
        host_apis = [
            {"name": name, "default_output_device": default, "default_input_device": -1}
            for name, default in zip(HOST_APIS, (1, 3, 6, 7), strict=True)
        ]
        return host_apis if index is None else host_apis[index]

    def OutputStream(self, *, device, samplerate, blocksize, extra_settings, **settings):
        if samplerate != DEVICES[device][2] and not getattr(extra_settings, "auto_convert", False):
            raise self.PortAudioError("Invalid sample rate")
        self._n_frames = blocksize or round(samplerate * MIXER_PERIOD_S)
        return super().OutputStream(samplerate=samplerate, **settings)

    def start(self):
        super().start()
        self._began, self._n_written = self._due, 0

    def run_until(self, until):
        n_frames, rate = self._n_frames, self.samplerate
        step = round(rate * MIXER_PERIOD_S)
        poll_s = self._poll_s or n_frames / rate + self._oversleep_s
        while self.running and self._due <= until:
            if self.underruns and self.underruns[0][0] <= self._due:
                self._began += self.underruns.pop(0)[1]
            now = self._clock.now = max(self._clock.now, self._due)
            n_taken = step * int((now - self._began) * self._true_rate / step)
            while (n_held := self._n_written - n_taken) + n_frames <= self.latency * rate:
                out = np.ones((n_frames, self._shape[1]), np.float32)
                stamped = now + n_held / rate
                times = SimpleNamespace(currentTime=now, outputBufferDacTime=stamped)
                self._callback(out, n_frames, times, SimpleNamespace(output_underflow=False))
                if out.any():
                    dac = self._began + (self._n_written + step) / self._true_rate
                    self._heard.append((dac + np.arange(n_frames) / self._true_rate, out))
                self._n_written += n_frames
            self._due += poll_s + self._rng.normal(0, 1e-4)
