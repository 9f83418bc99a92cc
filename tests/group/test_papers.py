"""The visual papers' group statistics find what is planted, where it is planted."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.anova import AnovaRM

from tests.support.cohorts import effects, group_result, participant
from tests.support.evoked import bump, burst


def induced(times, rng, latency_s, half_width_s, uv, hz):
    return burst(times, latency_s, half_width_s, uv, hz, rng.uniform(0, 2 * np.pi))


def test_the_flash_test_finds_band_epoch_and_site_on_any_channel():
    def planted(times, name, rng):
        return np.outer([0, 0, 0, 1], induced(times, rng, 0.3, 0.1, 6, 40))

    entries = [participant("flash", "O2 O1 Cz P3", {"flash": 12}, n, planted)[1] for n in range(8)]
    mbfa = group_result(entries)["mbfa"]
    found = [row for row in mbfa["anova"] if row["p_holm"] <= 0.05]
    assert {row["effect"] for row in found if row["hz"] == 40} == {"epoch", "epoch × site"}
    assert all(abs(row["hz"] - 40) < 12 for row in found)
    (row,) = [row for row in mbfa["by_site"] if row["hz"] == 40]
    assert (row["site"], row["step_2_db"] > 3) == ("P3", True)
    assert 50 not in {row["hz"] for row in mbfa["anova"]}  # the mains


def test_kanizsa_table_1_and_the_slow_wave():
    def planted(times, name, rng):
        slow = np.outer([0, 0, 1], bump(times, 0.25, 0.08, -9 * (name == "illusory")))
        return slow + burst(times, 0.09, 0.06, 8, 42)

    counts = {"illusory": 10, "real": 10, "no_triangle": 30}
    found = group_result(
        [participant("kanizsa", "Cz POz P3", counts, n, planted)[1] for n in range(12)]
    )
    slow = found["quade"]["average"]
    best = slow["regions"]["P3"]
    assert (slow["p_holm"] < 0.05, best["time_s"]) == (True, pytest.approx(0.25, abs=0.03))
    assert best["conover"][-1]["smaller"] == "illusory"
    assert slow["regions"]["Cz"]["n_corrected"] == 0
    assert min(found["quade"][kind]["p_holm"] for kind in ("energy", "evoked_energy")) > 0.05
    for row in found["first_burst"]["means"]:
        expected = {"latency_ms": 90, "hz": 42}.get(row["measure"])
        assert expected is None or row["mean"] == pytest.approx(expected, rel=0.08)
    assert min(pair["p_holm"] for pair in found["first_burst"]["pairs"]) > 0.05
    assert not effects(found, "Early burst energy (µV²·ms)")


@pytest.fixture(scope="module")
def checkerboards():
    def planted(times, name, rng):
        return induced(times, rng, 0.25, 0.2, 3, 42) + burst(times, 0.25, 0.2, 3, 20)

    return [
        participant("checkerboard", "Oz O1", {"reversal": 60 if n % 2 else 20}, n, planted)[1]
        for n in range(6)
    ]


def test_the_ersp_tells_evoked_from_induced_at_any_count(checkerboards):
    ersp = group_result(checkerboards)["ersp"]
    assert [band for band, x in ersp["bands"].items() if x["p_holm"] <= 0.05] == [
        "beta",
        "low_gamma",
    ]

    def at(ersp, kind, hz):
        row, column = ersp["map_hz"].index(hz), ersp["map_times_s"].index(0.25)
        return ersp["conditions"]["reversal"][kind][row][column]

    assert at(ersp, "induced_db", 42) > 5 > 2 > at(ersp, "induced_db", 20)
    few, many = (group_result(checkerboards[start::2])["ersp"] for start in (0, 1))
    assert at(few, "evoked_ratio", 20) == pytest.approx(at(many, "evoked_ratio", 20), rel=0.4)
    assert abs(at(ersp, "evoked_ratio", 42)) < 0.1 * at(ersp, "evoked_ratio", 20)


def test_the_source_anovas_match_statsmodels(checkerboards):
    rng, methods = np.random.default_rng(0), ("electrode", "ica", "fss_temporal", "fss_spectral")
    bands = ("alpha", "beta", "low_gamma", "high_gamma")
    db = rng.normal(size=(6, 4, 4)) + 9 * np.outer([0, 0, 0, 1], [0, 0, 1, 0])
    entries = []
    for entry, own in zip(checkerboards, db, strict=True):
        sources = {
            method: {
                "bands_db": dict(zip(bands, row, strict=True)),
                "gamma": {"total_p": 0.001},
                "dipole": {
                    "position_mm": rng.normal([0, -70, 30 + 9 * (method == "ica")]).tolist(),
                    "residual_variance_percent": rng.uniform(1, 4),
                },
                "discrepancy_percent": {"p100": rng.normal(2 if "spectral" in method else 9)},
            }
            for method, row in zip(methods, own, strict=True)
        }
        entries.append(replace(entry, values=entry.values | {"sources": {"methods": sources}}))
    entries[0].values["sources"]["methods"]["ica"]["dipole"] = None
    found = group_result(entries)

    long = pd.DataFrame(np.indices(db.shape).reshape(3, -1).T, columns=["id", "method", "band"])
    theirs = AnovaRM(long.assign(db=db.ravel()), "db", "id", ["method", "band"]).fit().anova_table
    ours = [row["f"] for row in found["anova"]["Source power over rest (dB)"]]
    assert ours == pytest.approx(theirs["F Value"].tolist())
    by_method = [measure for measure in found["anova"] if effects(found, measure) == {"method"}]
    assert by_method == [
        "Source power, low gamma 31–60 Hz (dB)",
        "Dipole z (mm)",
        "Discrepancy of the P100 (%)",
    ]
    assert "dipole ANOVA, for lack of a value: P0." in " ".join(found["warnings"])

    for entry in entries[1:]:
        for values in entry.values["sources"]["methods"].values():
            values["gamma"]["total_p"] = 0.5
    assert "Source power over rest (dB)" not in group_result(entries)["anova"]
