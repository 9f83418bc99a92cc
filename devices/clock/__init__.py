"""Rebuild each sample's time from packet counters and arrival stamps. See docs/timing.md.

`SampleClock` does so while samples arrive, and `fit_sample_times` for a finished recording.

device time      a sample's number on the device, lost samples included, times the period
delay            its stamp minus its device time
block            about a second of samples, of which only the one with the least delay counts
envelope         the smooth curve along those least delays: the offset between the two clocks
step             a lasting jump of the envelope: a gap if samples were lost, or else a reset
segment          the samples between two steps, which share one envelope

A threshold is a judgement unless its comment says "derived" or "measured"; the comment says what
it trades. "Measured" refers to seven public Unicorn recordings and three of a Muse. After changing
one, run tests/devices/test_clock.py and compare `python -m scripts.benchmark_clock`.
"""

from devices.clock.model import ClockReport, SampleTimes, regular_sample_times
from devices.clock.recording_fit import fit_sample_times
from devices.clock.sample_clock import SampleClock

__all__ = ["ClockReport", "SampleClock", "SampleTimes", "fit_sample_times", "regular_sample_times"]
