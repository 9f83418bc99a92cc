"""From a file's contents to a Recording: channel kinds, µV, sample times and events."""

import re
from bisect import bisect
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from devices.channels import counter_shape, describe_channels, kind_from_words
from devices.clock import SampleTimes, fit_sample_times, regular_sample_times
from devices.habits import centre_uv, with_possible_rail
from devices.source import SourceInfo
from devices.trigger_channel import status_rows, trigger_rows
from rtgamma.core.errors import InputError
from rtgamma.core.events import BAD_SPAN, Event
from rtgamma.core.montage import canonical_label
from rtgamma.recording import limits
from rtgamma.recording.foreign.annotations import JOIN, bad_span_note, trial_note
from rtgamma.recording.foreign.contents import FileContents
from rtgamma.recording.foreign.missing_values import MOST_MISSING, find_missing, interpolate_missing
from rtgamma.recording.foreign.sample_rate import nominal_rate, sample_period
from rtgamma.recording.model import Recording
from rtgamma.recording.relabel import relabelled
from rtgamma.recording.trigger_lines import SAME_TRIAL_S, decode_line, status_spans

_EXCERPT_SAMPLES = 30_000  # two minutes at 250 Hz: plenty to tell each channel's kind and unit
_RATE_TOLERANCE = 0.2  # beyond any drift or packet loss that a usable recording has
_COARSEST_STAMP_S = 0.5  # packets come more often; stamps rounded to whole seconds do not
_LARGEST_STAMP_S = 1e11  # Unix time in the year 5138; a larger stamp is damaged
_SHORTEST_RATE_CHECK_S = 2  # stamps of a shorter recording may be all one burst
# Channels in which a device says of each sample whether it is real: the label, and the bad value.
_VALIDITY_FLAGS = (
    (re.compile(r"(eeg\.)?interpolated?"), 1),  # Emotiv
    (re.compile(r"valid(ation)?( indicator)?"), 0),  # g.tec
    (re.compile(r"headbandon"), 0),  # Mind Monitor
)
# A join's onset may be off by half a sample, as EEGLAB's are, and by rounding.
_JOIN_TOLERANCE_SAMPLES = 0.75


def _numbers_by_counter(values: np.ndarray) -> np.ndarray | None:
    """Each sample's number, lost ones counted, from a packet counter that steps with each."""
    shape = counter_shape(values[:_EXCERPT_SAMPLES])
    if shape is None or shape.samples_per_count != 1:
        return None
    steps = np.diff(values.astype(float))
    steps = steps % shape.modulus if shape.modulus else steps
    return np.r_[0, np.cumsum(steps.clip(1, limits.MAX_SAMPLES).astype(np.int64))]


def _drop_useless_stamps(contents: FileContents) -> None:
    """Fill in single missing stamps; do without those that a spreadsheet has rounded."""
    if (stamps := contents.stamps) is None:
        return
    known = np.abs(stamps) < _LARGEST_STAMP_S
    if known.sum() >= max(2, stamps.size / 2):
        rows = np.flatnonzero(known)
        step = sample_period(stamps[rows], rows)
        holes = np.flatnonzero(~known)
        stamps[holes] = np.interp(holes, rows, stamps[rows] - rows * step) + holes * step
        moves = np.diff(stamps)[np.diff(stamps) > 0]
        if step > 0 and moves.size and np.median(moves) < max(_COARSEST_STAMP_S, 2 * step):
            return
    if contents.marker_streams:
        contents.warnings.append("The stamps are missing or coarse, so markers cannot be placed.")
    contents.warnings.append("The stamps do not time the samples, so a steady rate is assumed.")
    contents.stamps, contents.marker_streams = None, []


def _sampling_rate(path: Path, contents: FileContents, given: float | None) -> float:
    stated = given or contents.sfreq
    if contents.stamps is not None:
        counters = (_numbers_by_counter(values) for values in contents.samples)
        sample_numbers = next((found for found in counters if found is not None), None)
        measured = 1 / (sample_period(contents.stamps, sample_numbers) or np.inf)
        is_sure = stated is None or contents.stamps.size > _SHORTEST_RATE_CHECK_S * stated
        if measured and stated is None:
            stated = nominal_rate(measured)
        elif measured and stated and is_sure and abs(measured / stated - 1) > _RATE_TOLERANCE:
            if given is None:
                stated = nominal_rate(measured)
            elif not contents.marker_streams:
                contents.stamps = None
            contents.warnings.append(
                f"The stamps give {measured:.4g} Hz, not {given or contents.sfreq:g} Hz; "
                f"{stated:g} Hz was used."
            )
    if stated is None:
        raise InputError(
            f"{path} states no sampling rate, and has no stamps that give one (a spreadsheet may "
            "have rounded them). Give it with --sfreq."
        )
    limits.check_sfreq(path, stated)
    return stated


def _without_lost(clock: SampleTimes, lost: np.ndarray) -> SampleTimes:
    """`clock` less the samples in `lost` (n,), with a break after each hole."""
    if not lost.any():
        return clock
    after_hole = np.r_[False, lost[:-1]][~lost]
    after_hole[:1] = False
    report = replace(
        clock.report,
        lost_samples=clock.report.lost_samples + int(lost.sum()),
        n_gaps=clock.report.n_gaps + int(after_hole.sum()),
    )
    return SampleTimes(clock.times[~lost], clock.breaks[~lost] | after_hole, report)


def _sample_times(contents: FileContents, info: SourceInfo) -> SampleTimes:
    counter = next((contents.samples[row] for row in info.indices("counter")), None)
    if contents.stamps is not None:
        return fit_sample_times(contents.stamps, info, counter)
    clock = regular_sample_times(contents.samples.shape[1], info.sfreq)
    sample_numbers = contents.sample_numbers
    # A file that times its annotations counts its own samples, whatever a counter says.
    if sample_numbers is None and counter is not None and not (contents.events or contents.gaps):
        sample_numbers = _numbers_by_counter(counter)
    if sample_numbers is not None and np.all(np.diff(sample_numbers) > 0):
        breaks = np.r_[False, np.diff(sample_numbers) > 1]
        lost = int(sample_numbers[-1] + 1 - sample_numbers.size)
        report = replace(clock.report, lost_samples=lost, n_gaps=int(breaks.sum()))
        clock = SampleTimes(sample_numbers / info.sfreq, breaks, report)
    if contents.is_clock_poor:
        clock = replace(clock, report=replace(clock.report, verdict="poor"))
    earliest = np.array(contents.joins) - _JOIN_TOLERANCE_SAMPLES / info.sfreq
    joins = np.searchsorted(clock.times, earliest)
    clock.breaks[joins[(joins > 0) & (joins < clock.times.size)]] = True
    return clock


def _flagged_spans(contents: FileContents, info: SourceInfo) -> list[tuple[int, int, str]]:
    """The first row, length and annotation of each span that a channel marks as cut or bad."""
    spans = [s for row in status_rows(info) for s in status_spans(contents.samples[row])]
    for row in info.indices("misc"):
        label, values = info.labels[row], contents.samples[row]
        for pattern, bad_value in _VALIDITY_FLAGS:
            # A flag that is never good is one that the program leaves unused.
            if pattern.fullmatch(label.lower()) and np.any(values == 1 - bad_value):
                is_bad = values == bad_value
                edges = np.flatnonzero(np.diff(is_bad, prepend=False, append=False)).reshape(-1, 2)
                spans += [(a, b - a, f"BAD_{label}") for a, b in edges.tolist()]
    return spans


def _mark_spans(contents: FileContents, info: SourceInfo, clock: SampleTimes) -> None:
    for first, n, text in _flagged_spans(contents, info):
        if text == JOIN:
            clock.breaks[first] = True
        elif not contents.has_all_spans:
            start, last = clock.times[[first, first + n - 1]].tolist()
            contents.events.append(bad_span_note(start, last - start + 1 / info.sfreq, text))


def _decode_triggers(
    path: Path, contents: FileContents, info: SourceInfo, mask: int | None
) -> None:
    rows = () if contents.has_all_events else trigger_rows(info)
    lines = contents.trigger_columns | {info.labels[row]: contents.samples[row] for row in rows}
    for label, values in lines.items():
        line = decode_line(path, label, values, info.sfreq, mask)
        contents.row_markers += line.markers
        contents.warnings += line.warnings
        contents.used_options.add("trigger_mask")


def _events(path: Path, contents: FileContents, clock: SampleTimes) -> list[Event]:
    events, row_markers = list(contents.events), contents.row_markers
    for stream in contents.marker_streams:
        times = clock.place(np.array([event.time for event in stream]))
        events += [replace(e, time=time) for e, time in zip(stream, times.tolist(), strict=True)]
    limits.check_markers(path, len(events) + len(row_markers))

    # A trial sent both as a marker and as a trigger counts once, at the trigger's better time.
    at_rows = [Event(float(clock.times[row]), name) for row, name in sorted(set(row_markers))]
    times_of: dict[str, list[float]] = {}
    for event in at_rows:
        times_of.setdefault(event.name, []).append(event.time)

    def is_doubled(event: Event) -> bool:
        times = times_of.get(event.name, [])
        return bisect(times, event.time - SAME_TRIAL_S) < bisect(times, event.time + SAME_TRIAL_S)

    events = at_rows + [event for event in events if not is_doubled(event)]
    spans = [event for event in events if event.note_kind == BAD_SPAN]
    starts, stops = sorted(span.time for span in spans), sorted(span.end for span in spans)
    events += [
        trial_note(event.time, "bad_trial")
        for event in events
        if event.note_kind is None and bisect(starts, event.time) > bisect(stops, event.time)
    ]
    return sorted(events, key=lambda event: (event.time, event.note_kind is None))


def _types(contents: FileContents) -> list[str]:
    """The channels' types. Emotiv's other channels have names of no pattern, and units of µV."""
    names = {label.lower() for label in contents.labels}
    is_site = [canonical_label(label) is not None for label in contents.labels]
    if not ({"counter", "interpolated"} <= names and any(is_site)):
        return contents.types
    return [
        given or ("" if site or kind_from_words(label) else "misc")
        for label, given, site in zip(contents.labels, contents.types, is_site, strict=True)
    ]


def assemble(
    path: Path,
    contents: FileContents,
    *,
    unit: str | None,
    sfreq: float | None,
    headset: str | None,
    montage: Sequence[str],
    trigger_mask: int | None,
) -> Recording:
    """Make a Recording of `contents`, which it changes. The options are `read_recording`'s."""
    samples = contents.samples
    if samples.shape[1] < limits.MIN_SAMPLES:
        raise InputError(f"{path} has only {samples.shape[1]} sample(s), too few to use.")
    missing = find_missing(samples)
    _drop_useless_stamps(contents)
    rate = _sampling_rate(path, contents, sfreq)
    middle = max(0, samples.shape[1] - _EXCERPT_SAMPLES) // 2
    info, scales = describe_channels(
        contents.name,
        rate,
        samples[:, middle : middle + _EXCERPT_SAMPLES],
        contents.labels,
        _types(contents),
        contents.units,
        unit=unit,
        preset=headset,
    )
    info, contents.events = relabelled(info, contents.events, montage)
    samples *= scales.astype(np.float32)[:, None]
    lost, dropped, warnings = interpolate_missing(
        samples, missing, info.indices("eeg"), info.labels
    )
    info = replace(
        info,
        channels=tuple(
            replace(channel, kind="misc") if row in dropped else channel
            for row, channel in enumerate(info.channels)
        ),
        electrodes=info.electrodes if contents.electrodes == "unknown" else contents.electrodes,
        full_scale_uv=contents.full_scale_uv or info.full_scale_uv,
        reference=contents.reference or info.reference,
        ground=contents.ground or info.ground,
        simulated=contents.simulated,
        replayed=contents.replayed,
    )
    if centre := centre_uv(info.name, samples[info.indices("eeg"), :_EXCERPT_SAMPLES]):
        samples[info.indices("eeg")] -= centre
    info = with_possible_rail(info, samples[:, middle : middle + _EXCERPT_SAMPLES])
    clock = _sample_times(contents, info)
    _mark_spans(contents, info, clock)
    for row in set(missing).intersection(info.indices("trigger")):
        if missing[row].mean() > MOST_MISSING:  # it is filled in only where there is a marker
            samples[row, missing[row]] = 0
    _decode_triggers(path, contents, info, trigger_mask)
    events = _events(path, contents, clock)
    for gap in contents.gaps:
        start, stop = np.searchsorted(clock.times, np.array(gap) - 0.5 / rate)
        lost[start:stop] = True
    if not info.indices("eeg") or np.count_nonzero(~lost) < limits.MIN_SAMPLES:
        kinds = ", ".join(f"{channel.label} ({channel.kind})" for channel in info.channels[:20])
        raise InputError(" ".join([f"{path} holds no EEG. Its channels: {kinds}.", *warnings]))
    kept = samples[:, ~lost] if lost.any() else samples
    warnings = contents.warnings + warnings
    return Recording(path, info, kept, _without_lost(clock, lost), events, contents.run, warnings)
