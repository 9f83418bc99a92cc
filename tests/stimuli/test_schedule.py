from hypothesis import given
from hypothesis import strategies as st

from stimuli.pictures import Checkerboard
from stimuli.schedule import CountQuestion, Message, Trial, arrange
from stimuli.sounds import Tone

TONE = Tone(1000, 0.05)


def arranged(steps, instructions="", practice_trials=0, block_trials=0, **more):
    return arrange(
        steps,
        instructions=instructions,
        practice_trials=practice_trials,
        block_trials=block_trials,
        break_text="rest",
        **more,
    )


def outline(steps):
    return [step.name if isinstance(step, Trial) else step.text for step in steps]


@given(st.integers(1, 30), st.integers(0, 40), st.integers(0, 40))
def test_every_trial_is_kept_in_order_and_breaks_lie_only_between_blocks(n, practice, block):
    trials = [Trial(f"t{i % 3}", TONE, 1 + i) for i in range(n)]
    steps = arranged(trials, "go", practice, block)
    assert [s for s in steps if isinstance(s, Trial) and not s.practice] == trials
    assert sum(isinstance(s, Trial) and s.practice for s in steps) == practice
    assert steps.count(Message("rest")) == ((n - 1) // block if block else 0)
    assert steps[0] == Message("go") and steps[-1] == trials[-1]


def test_practice_follows_the_example_is_announced_and_asks_for_its_own_count():
    odd = Trial("target", Tone(2000, 0.05), 1)
    trials = [*[Trial("a", TONE, 1)] * 5, odd, odd, CountQuestion("?", 2)]
    more = {"examples": {"target": "this"}, "practice_texts": ("try", "now")}
    steps = arranged(trials, "count", 3, **more)
    assert outline(steps)[:8] == ["count", "this", "try", "a", "a", "target", "?", "now"]
    assert steps[1].example == odd.stimulus and steps[6] == CountQuestion("?", 1, practice=True)


def test_a_break_follows_the_question_on_its_block():
    block = [Trial("a", TONE, 1), Trial("a", TONE, 1), CountQuestion("?", 2)]
    assert outline(arranged(block * 2, block_trials=2)) == [*"aa?", "rest", *"aa?"]


def test_a_break_waits_for_the_end_of_a_reversing_train():
    train = [Trial("r", Checkerboard(0.5, 1), gap) for gap in (0, 0, 5)]
    assert outline(arranged(train * 2, block_trials=2)) == [*"rrr", "rest", *"rrr"]
