import json
import os
import re
import select
import subprocess

import numpy as np
import pytest

from rtgamma.live.follow_ups import confirming_rate
from scripts.click_responses import load_click_responses
from tests.dashboard.test_server import control, events, request
from tests.support.cli import COMMAND
from tests.support.cyton import Cyton
from tests.support.live import Background, until
from tests.support.sound_card import virtual_sound_card

QUIET = ("--no-browser", "--json")


@pytest.mark.parametrize(("igf", "rate"), [(38.26, 38.3), (49.6, 48.5), (50.4, 51.5), (59.0, 58.5)])
def test_the_confirming_rate_keeps_clear_of_mains(igf, rate):
    assert confirming_rate(igf) == rate


@pytest.mark.live
def test_screening_stops_by_itself_and_a_steady_sound_confirms_it(tmp_path):
    args = (
        "screen",
        "--device",
        "sim:dry3,igf=42,strength=10,seed=1",
        "--subject",
        "a",
        "--seed",
        1,
    )
    with Background(*args, "--confirm", "--out", tmp_path, *QUIET) as run:
        run.until_said("Recording to", times=2)
        run.until(lambda: "assr: " in run.err and "Response at" in run.err)
        run.process.terminate()
        chirp, assr = run.finish().lines
    low, high = chirp["igf"]["ci_hz"]
    assert low < chirp["igf"]["hz"] < high and abs(chirp["igf"]["hz"] - 42) < 2
    assert chirp["n_trials"] < chirp["settings"]["trials"] / 2
    (condition,) = assr["conditions"].values()
    assert condition["detected"] and condition["hz"] == round(chirp["igf"]["hz"], 1)


@pytest.mark.live
def test_a_real_response_in_real_dry_eeg_gives_a_curve_and_stops_the_run(shared_data, tmp_path):
    clicks = shared_data.parent / "click_responses"
    muse = shared_data / "background_muse" / "subject304_1.csv.gz"
    device = f"sim:dry3,click_response={clicks / 'slow_clicks.csv'}:u003,background={muse},seed=1"
    with Background(
        "screen", "--device", device, "--subject", "a", "--out", tmp_path, *QUIET
    ) as run:
        result = run.finish().json
    igf = result["igf"]
    assert result["finished"] and igf["clicks_adapted"] and result["n_trials"] < 70
    assert (
        "cut short" not in result["rejections"]
        and "clicks not recorded" not in result["rejections"]
    )
    (truth,) = (each for each in load_click_responses(clicks) if each.person == "u003")
    true_uv = truth.amplitude_uv(np.array(igf["curve"]["rates_hz"]))
    assert truth.amplitude_uv(np.array([igf["hz"]])) > 0.85 * true_uv.max()
    assert max(igf["curve"]["uv"]) == pytest.approx(true_uv.max(), rel=0.3)
    assert "Tuning curve" in next(tmp_path.glob("*.html")).read_text(encoding="utf-8")


@pytest.mark.live
def test_a_sham_run_finds_nothing_and_says_what_it_is(tmp_path):
    args = ("screen", "--device", "sim:dry3,strength=10,seed=1", "--subject", "a", "--sham")
    with Background(*args, "--trials", 10, "--out", tmp_path, *QUIET) as run:
        result = run.finish().json
    assert result["sham"] and result["headline"].startswith("Sham")
    assert not result["igf"]["detected"] and "sham" in result["recording"]


@pytest.mark.live
def test_at_a_terminal_it_checks_contact_and_level_before_it_records(tmp_path):
    with Cyton(tmp_path) as cyton, virtual_sound_card() as env:
        keyboard, terminal = os.openpty()
        args = ["screen", "--device", cyton.spec, "--subject", "a", "--trials", "3", *QUIET]
        process = subprocess.Popen(
            [*COMMAND, *args],
            stdin=terminal,
            stderr=terminal,
            stdout=subprocess.PIPE,
            env=env,
            cwd=tmp_path,
        )
        shown = bytearray()

        def answer(question, keys):
            def asked():
                while select.select([keyboard], [], [], 0)[0]:
                    shown.extend(os.read(keyboard, 4096))
                assert process.poll() is None, shown.decode()
                return question in shown

            until(asked, question)
            del shown[: shown.index(question) + len(question)]
            os.write(keyboard, keys)

        def answer_on_page(label):
            with request(url, "events") as stream:
                statuses = (status for topic, status in events(stream) if topic == "status")
                question = next(status["question"] for status in statuses if status["question"])
            choice = {text: key for key, text in question["choices"].items()}[label]
            assert control(url, "answer", question=question["text"], choice=choice)[0] == 200

        try:
            answer(b"Dashboard: ", b"")
            url = re.match(rb"\S+", shown)[0].decode()
            answer(b"Contacts will do", b"")
            answer(b"Enter plays a test sound", b"\n")
            answer(b"comfortable?", b"r\n")
            assert not list(tmp_path.rglob("*.xdf"))
            answer(b"comfortable?", b"")
            answer_on_page("Quieter")
            answer(b"-35 dBFS", b"")
            answer(b"comfortable?", b"")
            answer_on_page("Yes")
            answer(b"Enter goes on", b"\n")
            answer(b"Finishing", b"")
            result = json.loads(process.communicate(timeout=120)[0])
            assert result["igf"]["outcome"] == "inconclusive"
            assert result["presentation"]["level_dbfs"] == -35
        finally:
            process.kill()
            process.wait()
            os.close(keyboard)
            os.close(terminal)
