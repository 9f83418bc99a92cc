"""Recordings as a run leaves them, without the run."""

import itertools
import os
from dataclasses import replace

import numpy as np

from devices.source import Channel, SourceInfo
from rtgamma.core.events import Event
from rtgamma.core.rig import Rig
from rtgamma.pipeline.plan import RunPlan
from rtgamma.protocols.catalog import load_protocol
from rtgamma.recording.xdf.writer import XdfWriter

INFO = SourceInfo("amp", 250.0, (Channel("Cz"),))
_minutes = itertools.count()


def stored_run(path, plan=None, presented=10, seconds=1, notes=(), header=None, **changes):
    """A run of 10 planned trials, a minute after the last one that was stored."""
    plan = replace(plan or RunPlan(load_protocol("chirp"), "P01"), **changes)
    hours, minutes = divmod(next(_minutes) % 1440, 60)
    started = {"started": f"2026-03-01T{hours:02}:{minutes:02}:00+00:00"}
    writer = XdfWriter(path, INFO, plan.record("sim:dry3", Rig()) | started | (header or {}))
    for second in range(seconds):
        writer.add_samples(np.zeros((1, 250)), second + np.arange(250) / 250)
    for kind, details in [*notes, ("end", {"presented": presented, "planned": 10})]:
        writer.add_event(Event.note(seconds, kind, **details))
    writer.close()
    return path


def cut(path, n_bytes):
    """As a crash some time ago would have left it."""
    path.write_bytes(path.read_bytes()[:n_bytes])
    os.utime(path, (1e9, 1e9))
