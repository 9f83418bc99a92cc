from rtgamma.live.run_timer import RunTimer
from rtgamma.pipeline.plan import RunPlan
from rtgamma.protocols.catalog import load_protocol

FIVE_S_TRIALS = {"trials": 4, "duration_s": 3, "gap_s": (1.98, 2.02), "rates_hz": [40]}


def readings(plan, presents_here, planned, presented_at, first=0):
    now = [0.0]
    timer = RunTimer(plan, presents_here, first, planned, lambda: now[0])
    return [timer.read(presented) for now[0], presented in presented_at.items()]


def test_the_time_left_runs_down_with_the_trials_and_stands_still_in_a_pause():
    plan = RunPlan(load_protocol("assr", changes=FIVE_S_TRIALS))
    seen = readings(plan, True, 4, {30: 0, 31: 1, 33: 1, 90: 1, 91: 4, 99: 4})
    assert seen == [(30, 20), (31, 20), (33, 18), (90, 15), (91, 5), (99, 0)]
    assert readings(plan, True, 4, {1: 3}, first=3) == [(1, 5)]


def test_without_a_schedule_it_goes_by_the_pace_or_the_set_length():
    plan = RunPlan(load_protocol("assr"))
    assert readings(plan, False, 10, {1: 0, 4: 2}) == [(1, None), (4, 16)]
    assert readings(plan, False, 0, {4: 2}) == [(4, None)]
    timed = RunPlan(load_protocol("record", changes={"duration_s": 60}))
    assert readings(timed, False, 0, {4: 0}) == [(4, 56)]
