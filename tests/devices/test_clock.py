import json
from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices.clock import SampleClock, fit_sample_times, regular_sample_times
from devices.source import SourceInfo
from scripts.simulated_link import run_live, simulate_link


def fit(link, counter=True):
    return fit_sample_times(link.stamps, link.info, link.counter if counter else None)


def exact(link):
    return replace(link, stamps=link.true_times.copy())


def reconnected(link, at_s=20, for_s=7.45):
    link = link.without(link.between(at_s, at_s + for_s))
    after = link.between(at_s, np.inf)
    link.numbers[after] -= link.numbers[after][0]
    return link, int(after.argmax())


@pytest.mark.parametrize("ppm", [-1000, 1000])
@pytest.mark.parametrize("lost_together", [1, 30])
def test_bursts_drift_and_loss(ppm, lost_together):
    link = simulate_link(seconds=40, ppm=ppm, loss=0.02, lost_together=lost_together)
    whole = fit(link)
    times, breaks, live = run_live(link.info, link.stamps, link.counter)
    assert link.error_ms(link.stamps) > 30
    assert link.error_ms(whole.times) < 0.2
    assert link.error_ms(times, after_s=10) < 0.5
    for found, report in ((whole.breaks, whole.report), (breaks, live.report)):
        np.testing.assert_array_equal(found, link.breaks)
        assert report.true_hz == pytest.approx(250 * (1 + ppm / 1e6), abs=0.01)
        assert (report.nominal_hz, report.verdict, report.n_resets) == (250, "good", 0)
        assert report.lost_samples == link.numbers[-1] - link.numbers[0] + 1 - len(link.numbers)


def test_the_live_clock_has_a_verdict_within_ten_seconds():
    link = simulate_link(seconds=9, ppm=1000)
    assert SampleClock(link.info).report.verdict == "unknown"
    assert run_live(link.info, link.stamps, link.counter)[2].report.verdict == "good"


@pytest.mark.parametrize("counter", [True, False])
@pytest.mark.parametrize("congested_s", [(0, 40), (20, 60), (70, 120)])
def test_congestion_is_bridged_and_is_no_loss(congested_s, counter):
    link = simulate_link(ppm=300, congested_s=congested_s)
    clock = fit(link, counter)
    assert link.error_ms(clock.times) < 0.3
    assert not clock.breaks.any()


@pytest.mark.parametrize("queued_s", [(0, 40), (40, 80), (80, 120)])
def test_a_standing_queue_is_delay_while_the_counter_runs_on(queued_s):
    link = simulate_link(ppm=100)
    link.stamps = np.maximum.accumulate(link.stamps + 0.04 * link.between(*queued_s))
    clock = fit(link)
    assert link.error_ms(clock.times) < 0.3
    assert not clock.breaks.any()


@pytest.mark.parametrize("burst", [250, 500])
def test_bursts_of_whole_seconds(burst):
    link = simulate_link(burst=burst, ppm=100, delay_ms=1)
    clock = fit(link, counter=False)
    assert link.error_ms(clock.times) < 0.3
    assert (clock.report.verdict, clock.breaks.any()) == ("good", False)


def test_the_live_clock_keeps_its_line_through_congestion():
    link = simulate_link(seconds=60, ppm=300, congested_s=(25, 50))
    times, breaks, _ = run_live(link.info, link.stamps, link.counter)
    assert link.error_ms(times, after_s=10) < 1
    assert not breaks.any()


@pytest.mark.parametrize("seed", range(3))
def test_a_link_congested_throughout_is_poor(seed):
    link = simulate_link(seed, seconds=40, congested_s=(0, 40))
    assert fit(link).report.verdict == "poor"
    assert run_live(link.info, link.stamps, link.counter)[2].report.verdict == "poor"


def test_the_stated_uncertainty_covers_the_error():
    links = [
        simulate_link(seed, seconds=30, delay_ms=delay_ms, congested_s=(0, congested))
        for seed in range(4)
        for delay_ms, congested in ((2, 0), (10, 0), (40, 0), (5, 15), (5, 30))
    ]
    clocks = [fit(link) for link in links]
    ratios = [
        link.error_ms(clock.times) / clock.report.uncertainty_ms
        for link, clock in zip(links, clocks, strict=True)
    ]
    assert max(ratios) < 3
    assert np.median(ratios) > 0.1


def test_slow_drift_is_followed():
    link = simulate_link(seconds=900, wander_ppm=100)
    line = np.polyval(np.polyfit(link.numbers, link.true_times, 1), link.numbers)
    assert link.error_ms(line) > 4
    assert link.error_ms(fit(link).times) < 0.3


def test_a_wrong_nominal_rate_is_measured():
    link = simulate_link(seconds=30, ppm=50_000)
    assert fit(link, counter=False).report.true_hz == pytest.approx(262.5, abs=0.02)
    live = run_live(link.info, link.stamps, None)[2].report
    assert (live.true_hz, live.n_gaps) == (pytest.approx(262.5, abs=0.02), 0)


@pytest.mark.parametrize("n_lost", [50, 256, 826])
def test_a_gap_is_kept_whatever_the_counter_shows_of_it(n_lost):
    link = simulate_link(seconds=40, ppm=700)
    link = link.without((link.numbers >= 4980) & (link.numbers < 4980 + n_lost))
    clock = fit(link)
    np.testing.assert_array_equal(clock.breaks, link.breaks)
    assert (clock.report.lost_samples, clock.report.n_gaps) == (n_lost, 1)
    assert link.error_ms(clock.times) < 0.3
    times, breaks, live = run_live(link.info, link.stamps, link.counter)
    assert (live.report.lost_samples, breaks.sum()) == (n_lost, 1)
    assert abs(times - clock.times)[-500:].max() < 0.002


def test_a_counter_that_repeats_for_each_packet():
    link = simulate_link(
        seconds=30, sfreq=256, burst=12, samples_per_count=12, loss=0.02, lost_together=12
    )
    np.testing.assert_array_equal(fit(link).breaks, link.breaks)
    np.testing.assert_array_equal(run_live(link.info, link.stamps, link.counter)[1], link.breaks)
    assert link.error_ms(fit(link).times) < 0.2


def test_lost_packets_are_found_without_a_counter():
    link = simulate_link(sfreq=256, burst=12, loss=0.005, lost_together=12, delay_ms=3)
    clock = fit(link, counter=False)
    assert link.breaks.sum() > 5
    np.testing.assert_array_equal(clock.breaks, link.breaks)
    assert link.error_ms(clock.times) < 0.5


@pytest.mark.parametrize("counter", [True, False])
def test_a_stall_whose_samples_all_arrive_is_no_gap(counter):
    link = simulate_link(seconds=40)
    stalled = link.between(20, 23)
    link.stamps[stalled] = link.stamps[stalled][-1]
    clock = fit(link, counter)
    assert not clock.breaks.any()
    assert link.error_ms(clock.times) < 0.2


@pytest.mark.parametrize("modulus", [256, 0])
def test_a_reconnect_with_a_restarted_counter(modulus):
    link, first = reconnected(simulate_link(seconds=50, ppm=700, modulus=modulus))
    clock = fit(link)
    times, breaks, _ = run_live(link.info, link.stamps, link.counter)
    assert np.flatnonzero(clock.breaks).tolist() == np.flatnonzero(breaks).tolist() == [first]
    assert clock.report.n_resets == 1
    assert link.error_ms(clock.times) < 0.3
    assert link.error_ms(times, after_s=33) < 0.5


@pytest.mark.parametrize("step_s", [3600, 0.3, -0.3, -10, -3600])
def test_a_stepped_clock_starts_a_segment_and_markers_follow(step_s):
    link = simulate_link(seconds=60, ppm=700)
    after = link.numbers >= 7500
    marked = np.arange(100, len(link.stamps), 400)
    markers = (link.true_times + step_s * after)[marked]
    link.stamps[after] += step_s
    clock = fit(link)
    assert np.flatnonzero(clock.breaks).tolist() == [7500]
    assert (clock.report.n_resets, clock.report.lost_samples) == (1, 0)
    assert np.ptp(clock.place(markers) - clock.times[marked]) < 0.001
    times, breaks, _ = run_live(link.info, link.stamps, link.counter)
    assert breaks.any()
    assert np.all(np.diff(times) > 0)


def test_the_live_report_holds_plain_numbers_after_a_step_back():
    link = simulate_link(seconds=8)
    link.stamps[1500:] -= 10
    report = asdict(run_live(link.info, link.stamps, link.counter)[2].report)
    assert json.loads(json.dumps(report))["n_resets"] == 1


@pytest.mark.parametrize(
    "spoil",
    [
        lambda counter: counter * 0,
        lambda counter: counter * 2 % 256,
        lambda counter: np.where(np.arange(len(counter)) == 3000, 77, counter),
        lambda counter: np.where(np.arange(len(counter)) % 500 == 9, np.nan, counter),
    ],
    ids=["constant", "by twos", "garbled once", "missing"],
)
def test_a_bad_counter_moves_no_sample(spoil):
    link = simulate_link(seconds=30)
    clock = fit_sample_times(link.stamps, link.info, spoil(link.counter))
    assert link.error_ms(clock.times) < 0.2
    assert not clock.breaks.any()


@pytest.mark.parametrize("counter", [True, False])
def test_exact_stamps_stay_as_they_are_and_show_every_loss(counter):
    link = exact(simulate_link(seconds=20, sfreq=1024, ppm=200, loss=0.01))
    clock = fit(link, counter)
    times, breaks, _ = run_live(link.info, link.stamps, link.counter if counter else None)
    np.testing.assert_allclose(clock.times, link.stamps, rtol=0, atol=1e-6)
    np.testing.assert_array_equal(times, link.stamps)
    np.testing.assert_array_equal(clock.breaks, link.breaks)
    np.testing.assert_array_equal(breaks, link.breaks)


def test_even_stamps_that_resume_between_two_samples_keep_their_gap():
    link = exact(simulate_link(seconds=12))
    link.stamps[1500:] += 12.45 / 250
    whole = fit(link, counter=False)
    for times, breaks in ((whole.times, whole.breaks), run_live(link.info, link.stamps, None)[:2]):
        np.testing.assert_allclose(times, link.stamps, rtol=0, atol=1e-6)
        assert np.flatnonzero(breaks).tolist() == [1500]


def test_rounded_stamps_show_a_single_lost_sample():
    link = simulate_link(seconds=20, sfreq=256)
    link = link.without(link.numbers % 1000 == 999)
    link.stamps = link.true_times.round(3)
    np.testing.assert_array_equal(fit(link, counter=False).breaks, link.breaks)
    np.testing.assert_array_equal(run_live(link.info, link.stamps, None)[1], link.breaks)


def test_stamps_that_scatter_both_ways_are_fitted_through_the_middle():
    link = simulate_link(seconds=60, sfreq=256, ppm=200)
    noise = np.random.default_rng(0).normal(0, 0.005, len(link.stamps))
    link.stamps = (link.true_times + noise).round(3)
    clock = fit(link, counter=False)
    assert not clock.breaks.any()
    assert abs(clock.times - link.true_times).max() < 0.001


def test_missing_and_wild_stamps_are_passed_over():
    link = simulate_link(seconds=30)
    link.stamps[:40] = link.stamps[2000:2600] = np.nan
    link.stamps[[3000, 4000, 5000]] = 0, np.inf, 17.5
    link.stamps[6000] -= 0.2
    clock = fit(link)
    assert link.error_ms(clock.times) < 0.2
    assert not clock.breaks.any()


@pytest.mark.parametrize("stamps", [[], [7.0], [7.0, 7.0], [np.nan] * 5])
def test_too_few_stamps_give_no_verdict(stamps):
    clock = fit_sample_times(np.array(stamps), SourceInfo("", 250, ()))
    np.testing.assert_allclose(np.diff(clock.times), np.diff(np.arange(len(stamps))) / 250)
    assert clock.report == regular_sample_times(0, 250).report
    assert "not measured" in clock.report.sentence


@settings(max_examples=60)
@given(
    seed=st.integers(0, 99),
    leaps=st.lists(st.sampled_from([-1e9, -30, -1.5, -0.1, 0.1, 1.5, 30, 1e9]), max_size=6),
    noise_s=st.sampled_from([0, 1e-3, 0.1, 1e3]),
    pace=st.sampled_from([1, 1, 1, 0, -1, 1e-6, 50]),
    n=st.sampled_from([3, 4, 30, 700]),
    counted=st.booleans(),
)
def test_times_increase_whatever_the_stamps(seed, leaps, noise_s, pace, n, counted):
    rng, info = np.random.default_rng(seed), SourceInfo("", 50, ())
    stamps = 100 + pace * np.arange(n) / 50 + rng.normal(0, noise_s, n)
    for leap in leaps:
        stamps[rng.integers(n) :] += leap
    stamps[rng.random(n) < 0.02 * (seed % 2)] = np.nan
    counter = np.cumsum(rng.choice([1] * 20 + [0, 5, 200], n)) % 256.0 if counted else None
    clock = SampleClock(info)
    live = [
        clock.push(stamps[rows], counter[rows] if counted else None)[0]
        for rows in np.array_split(np.arange(n), 20)
    ]
    for times in (fit_sample_times(stamps, info, counter).times, np.concatenate(live)):
        assert np.isfinite(times).all()
        assert np.all(np.diff(times) > 0)


@pytest.mark.parametrize("name", ["assr/run1.csv", "oddball/run2.csv", "grating/run1.csv"])
def test_muse_stamps_that_step_back_hold_no_gaps(shared_data, name):
    stamps = np.loadtxt(shared_data / name, delimiter=",", skiprows=1, usecols=0)
    assert np.diff(stamps).min() < 0
    clock = fit_sample_times(stamps, SourceInfo("Muse", 256, ()))
    assert not clock.breaks.any()
    assert clock.report.true_hz == pytest.approx(256.022, abs=0.005)


@pytest.mark.parametrize("counter", [True, False])
@pytest.mark.parametrize("stall_s", [(0, 12), (2, 12), (20, 30), (20, 35)])
def test_a_long_stall_leaves_the_live_clock_its_rate_and_no_gap(stall_s, counter):
    link = simulate_link(seconds=70)
    stalled = link.between(*stall_s)
    link.stamps[stalled] = link.stamps[stalled][-1]
    times, _, clock = run_live(link.info, link.stamps, link.counter if counter else None)
    report = clock.report
    assert report.true_hz == pytest.approx(250, abs=0.02)
    assert (report.n_gaps, report.n_resets, report.lost_samples) == (0, 0, 0)
    assert link.error_ms(times, after_s=stall_s[1] + 10) < 0.5


def test_a_queue_that_drains_at_the_start_does_not_set_the_rate_for_good():
    link = simulate_link(seconds=60)
    link.stamps = np.maximum(link.stamps, 5008 + (link.true_times - 5000) / 3)
    times, _, clock = run_live(link.info, link.stamps, link.counter)
    assert clock.report.true_hz == pytest.approx(250, abs=0.02)
    assert link.error_ms(times, after_s=35) < 0.5


@pytest.mark.parametrize(
    ("error_s", "verdict"),
    [
        (lambda t: 0 * t, "good"),
        (lambda t: -0.06 * ((t > 30) & (t < 60)), "good"),  # a queue, behind stamps that are right
        (lambda t: 100e-6 * t, "poor"),  # counted at the nominal rate
        (lambda t: -0.05 * (t > 100), "poor"),  # a loss that the sender missed
        (lambda t: 0.01 * np.sin(t / 10), "poor"),
        (lambda t: 0 * t + 3, "poor"),
        (lambda t: 0 * t - 5, "poor"),
    ],
)
def test_even_stamps_are_judged_by_their_arrival(error_s, verdict):
    link = exact(simulate_link())
    seconds = np.arange(120.0)
    lags = 0.01 + np.random.default_rng(0).exponential(0.0007, 120) - error_s(seconds)
    live = run_live(link.info, link.stamps, None, every_s=1)[2]
    for lag in lags:
        live.add_lag(lag)
    for report in (live.report, fit_sample_times(link.stamps, link.info, None, lags).report):
        assert report.verdict == verdict
        assert ("stamps=arrival" in report.sentence) == (verdict != "good")
