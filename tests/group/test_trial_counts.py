"""Neither the number of trials nor the noise may pass as an effect."""

import numpy as np
import pytest

from rtgamma.group.measures import GAMMA_RATIO, GAMMA_SIZE, channel_measures
from tests.support.cohorts import effects, group_result, participant
from tests.support.evoked import bump, burst

P300 = "P300 amplitude (µV)"


def oddball(seed, n_targets=10, planted=None, noise_uv=5.0):
    counts = {"target": n_targets, "standard": 4 * n_targets}
    return participant("oddball", "Fz Pz", counts, seed, planted, noise_uv)


def test_without_a_response_no_count_and_no_noisy_site_is_an_effect():
    noise_uv = np.array([[9.0], [3.0]])
    people = [oddball(n, 20 if n % 2 else 6, noise_uv=noise_uv) for n in range(10)]
    own = np.array(
        [
            [c["channels"]["Fz"]["gamma"]["peak_to_peak_uv"] for c in values["conditions"].values()]
            for values, _ in people
        ]
    )
    assert own[:, 0].mean() > 1.5 * own[:, 1].mean()  # what there is to be fooled by

    found = group_result([entry for _, entry in people], ["few", "many"] * 5)
    assert effects(found, GAMMA_SIZE, "p_value") == {"site"}
    assert not any(effects(found, measure) for measure in found["anova"])
    assert "depends" not in " ".join(found["sentences"])
    assert max(found["equalised"]["n_trials"].values()) == 6
    assert "6 trials, matched between groups" in found["methods"]


def test_planted_effects_are_found_at_their_size():
    def response(uv):
        def planted(times, name, rng):
            gamma = burst(times, 0.07, 0.06, uv, 38)
            return gamma + bump(times, 0.4, 0.15, 14 if name == "target" else 4)

        return planted

    entries = [oddball(n, planted=response(1 + 3 * (n % 2)))[1] for n in range(10)]
    found = group_result(entries, ["weak", "strong"] * 5)
    assert effects(found, P300) == effects(found, "P300 mean amplitude (µV)") == {"condition"}
    assert effects(found, GAMMA_SIZE) == effects(found, GAMMA_RATIO) == {"group"}
    assert [row["effect"] for row in found["manova"] if row["p_value"] < 0.001] == ["group"]
    assert found["differences"]["means"][0]["mean"] == pytest.approx(5, abs=0.7)
    wave = found["differences"]["conditions"]["target - standard"]["channels"]["Pz"]["erp_uv"]
    assert np.interp(0.4, found["grand_average"]["times_s"], wave) == pytest.approx(10, abs=1.5)


def test_a_draw_of_all_trials_gives_the_single_result():
    values, entry = oddball(0, planted=lambda times, *_: bump(times, 0.4, 0.15, 9))
    channel = values["conditions"]["target"]["channels"]["Pz"]
    assert channel["n_trials"] == 10
    for measure, expected in {
        P300: channel["peaks"]["P300"]["best_amplitude_uv"],
        "P300 latency (ms)": channel["peaks"]["P300"]["best_latency_ms"],
        GAMMA_SIZE: channel["gamma"]["peak_to_peak_uv"],
        GAMMA_RATIO: channel["gamma"]["ratio"],
    }.items():
        assert entry.by_count[measure]["target", "Pz"][-1, 0] == pytest.approx(expected, rel=0.005)


def test_phase_consistency_is_the_mean_cosine_over_pairs():
    phases = np.random.default_rng(0).vonmises(0, 1, 12)
    channel = {"n_trials": 12, "itc": abs(np.exp(1j * phases).mean())}
    pairs = np.cos(phases[:, None] - phases)[np.triu_indices(12, 1)]
    found = channel_measures(channel, np.empty(0), [])
    assert found["Pairwise phase consistency"] == pytest.approx(pairs.mean())


def test_groups_that_differ_in_trials_alone_lock_alike():
    settings = {"duration_s": 1.0, "skip_s": 0.0}
    entries = [
        participant("assr", "Fz Cz", {"40": 48 if n % 2 else 6}, n, settings=settings)[1]
        for n in range(12)
    ]
    found = group_result(entries, ["few", "many"] * 6)
    plain = {m["group"]: m["mean"] for m in found["means"] if m["measure"] == "Phase locking"}
    assert plain["few"] > 2 * plain["many"]
    assert not effects(found, "Phase locking") | effects(found, "Power over neighbours (dB)")
