import copy
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import rtgamma
from rtgamma.core.errors import InputError
from rtgamma.group.cohort import Study, gather
from rtgamma.group.entries import to_entry
from rtgamma.group.participants import read_roster
from rtgamma.group.result import summarise
from rtgamma.pipeline.simulate import simulate
from rtgamma.protocols.catalog import load_protocol
from tests.support.cli import rtgamma_here

IGFS = {"A": 35, "B": 41, "C": 47, "D": "none"}


def record(path, protocol, trials, device, subject="simulated"):
    simulate(load_protocol(protocol, changes={"trials": trials}), device, path, subject=subject)
    return path


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    """A real result of each protocol, in whose copies the tests set known values."""
    folder, results = tmp_path_factory.mktemp("templates"), {}

    def result(protocol):
        if protocol not in results:
            sites = {"oddball": "Fz+Cz+Pz", "kanizsa": "Cz+POz"}.get(protocol, "FCz")
            device = f"sim:gel64,channels={sites},sfreq=250,seed=1,strength=5"
            path = record(folder / f"{protocol}.xdf", protocol, 30, device)
            results[protocol] = rtgamma.analyze(path).values
        return copy.deepcopy(results[protocol])

    return result


def group_of(results, tmp_path=None, table=None):
    """`results` maps file stems to values."""
    roster = None
    if table:
        (tmp_path / "table.csv").write_text(table, encoding="utf-8")
        roster = read_roster(tmp_path / "table.csv", None)
    paths = {Path(f"{stem}.xdf"): values for stem, values in results.items()}
    entries = [to_entry(path, values) for path, values in paths.items()]
    return summarise(gather(entries, Study(Path(), roster), {}))


def chirp(template, hz, subject, **changes):
    values = template("chirp")
    values["igf"] |= {"hz": hz, "ci_hz": [hz - 1, hz + 1]}
    return values | {"subject": subject, **changes}


def test_a_folder_of_chirps_from_the_command_line(capsys, tmp_path):
    data = tmp_path / "data"
    data.mkdir()
    for seed, (name, igf) in enumerate(IGFS.items()):
        device = f"sim:dry3,sfreq=250,igf={igf},strength=5,seed={seed}"
        record(data / f"file{seed}.xdf", "chirp", 24, device, name)
    shutil.copy(data / "file0.xdf", data / "file0_copy.xdf")
    (data / "broken.xdf").write_bytes(b"XDF:\x01")
    (data / "participants.tsv").write_text("participant_id\nA\nB\nC\nD\nE\n", encoding="utf-8")

    out = tmp_path / "out"
    found = rtgamma_here(capsys, "group", data, "--jobs", 2, "--out", out, "--json").json
    assert (found["simulated"], found["n_participants"]) == (True, 4)
    assert [row["igf_hz"] for row in found["recordings"]] == pytest.approx(
        [35, 41, 47, None], abs=2
    )
    assert (found["igf"]["n"], found["igf"]["without_igf"]) == (3, ["D"])
    assert found["igf"]["mean"] == pytest.approx(41, abs=1.5)
    assert sum(found["igf"]["published"]["averaged_both"]["classes"].values()) == 3
    assert found["igf"]["published_in_everyone"]["averaged_both"]["hz"]["n"] == 4
    assert (found["igf"]["friedman"]["df"], len(found["igf"]["friedman"]["pairs"])) == (5, 15)
    assert found["igf"]["down_up"]["averaged"]["r"] > 0.8
    assert [Path(f["recording"]).name for f in found["left_out"]] == [
        "broken.xdf",
        "file0_copy.xdf",
    ]
    assert "no usable recording: E." in " ".join(found["warnings"])
    page = (out / "group_chirp.html").read_text(encoding="utf-8")
    assert "Electrodes averaged, down-up" in page
    assert "simulated" in page


def test_a_bids_data_set_gives_the_result_of_its_recordings(capsys, tmp_path):
    device = "sim:gel64,channels=Fz+Cz,sfreq=250,seed="
    (tmp_path / "raw").mkdir()
    files = [
        record(tmp_path / f"raw/{n}.xdf", "oddball", 15, f"{device}{n}", f"P{n}") for n in range(3)
    ]
    assert rtgamma_here(capsys, "export", *files, "--bids", tmp_path / "bids").code == 0
    raw, bids = (rtgamma.analyze_group(tmp_path / name, jobs=1) for name in ("raw", "bids"))
    assert [row["participant"] for row in bids["recordings"]] == ["sub-P0", "sub-P1", "sub-P2"]
    assert bids["simulated"]
    ours, theirs = ([row["f"] for row in r["anova"]["P300 amplitude (µV)"]] for r in (raw, bids))
    assert ours == pytest.approx(theirs, rel=0.01)


def test_real_files_of_another_program(shared_data, tmp_path):
    for name in ("run1.csv", "run2.csv"):
        shutil.copy(shared_data / "assr" / name, tmp_path)
    found = rtgamma.analyze_group(
        tmp_path, protocol="assr", events={1: 45}, picks=["TP10", "AF7"], jobs=1
    )
    power = {m["site"]: m for m in found["means"] if m["measure"].startswith("Power")}
    assert not found["simulated"]
    assert power["TP10"]["n"] == 2
    assert power["TP10"]["mean"] > 5 > power["AF7"]["mean"]
    assert "takes 3 participants" in " ".join(found["warnings"])


def test_folders_and_options_that_cannot_be_used(tmp_path):
    with pytest.raises(InputError, match="is not a folder"):
        rtgamma.analyze_group(tmp_path / "absent")
    with pytest.raises(InputError, match="holds no recording"):
        rtgamma.analyze_group(tmp_path)
    with pytest.raises(InputError, match="Did you mean fullest"):
        rtgamma.analyze_group(tmp_path, runs="fulest")
    (tmp_path / "empty.edf").touch()
    with pytest.raises(InputError, match=r"None of the 1 files.*is empty"):
        rtgamma.analyze_group(tmp_path)


def test_what_must_not_be_pooled_is_left_out_with_its_reason(template):
    found = group_of(
        {
            "a": chirp(template, 40, "A", simulated=False),
            "b": chirp(template, 42, "B", simulated=False),
            "made_up": chirp(template, 55, "C"),
            "sham": chirp(template, 56, "D", simulated=False, sham=True),
        }
    )
    assert (found["igf"]["mean"], found["simulated"]) == (41, False)
    reasons = [file["why"] for file in found["left_out"]]
    for word, why in zip(("simulated", "sham"), reasons, strict=True):
        assert word in why


def test_a_retest_gives_the_agreement_and_stays_out_of_the_mean(template):
    first, change = np.array([34.0, 38, 43, 49]), np.array([1.0, 2, 0, 1])
    results = {
        f"sub-{n}_ses-{session}": chirp(template, hz[n], None, started=None)
        for session, hz in ((10, first + change + 0.1), (2, first))
        for n in range(4)
    }
    found = group_of(results)
    assert (found["n_participants"], found["igf"]["mean"]) == (4, first.mean())
    agreement = found["retest"]["IGF (Hz)"]
    assert agreement["limits"] == pytest.approx(1.1 + np.array([-1.96, 1.96]) * change.std(ddof=1))
    assert 0.95 < agreement["icc"] < 0.99  # the shift counts against it


def test_oddball_tables_find_what_was_planted(template, tmp_path):
    rng, results = np.random.default_rng(0), {}
    for n in range(20):
        values = results[f"p{n}"] = template("oddball")
        values["gamma_status"] = {"status": "G+" if n in (0, 1, 2, 4, 6, 8, 10, 12, 14) else "G-"}
        for name, condition in values["conditions"].items():
            for channel in condition["channels"].values():
                is_target = name == "target"
                p300 = 5 + 10 * is_target * (n % 2) + rng.normal()
                channel["erp_uv"] = np.where(np.array(values["times_s"]) < 0, n, p300).tolist()
    del results["p19"]["conditions"]["target"]["channels"]["Pz"]
    table = "id,sex\n" + "".join(f"p{n},{'MF'[n % 2]}\n" for n in range(20))
    found = group_of(results, tmp_path, table)

    p300 = found["anova"]["P300 mean amplitude (µV)"]
    assert {row["effect"] for row in p300 if row["p_value"] < 0.001} == {
        "sex",
        "condition",
        "sex × condition",
    }
    assert (len(p300), p300[0]["n"]) == (7, 19)
    assert "a condition or site: p19." in " ".join(found["warnings"])
    test = found["chi_squared"]["sex"]
    assert test["counts"] == {"F": {"G+": 1, "G-": 9}, "M": {"G+": 8, "G-": 2}}
    assert test["chi_squared"] == pytest.approx(20 * (1 * 2 - 9 * 8) ** 2 / (10 * 10 * 9 * 11))
    target = found["grand_average"]["conditions"]["target"]["channels"]
    assert (target["Fz"]["erp_uv"][0], target["Pz"]["erp_uv"][0]) == (9.5, 9.0)


def test_quade_finds_the_planted_window_and_no_other(template):
    rng, results = np.random.default_rng(0), {}
    for n in range(10):
        values = results[f"p{n}"] = template("kanizsa")
        hz, times = np.array(values["map_hz"])[:, None], np.array(values["map_times_s"])
        burst = np.exp(-(((hz - 36) / 5) ** 2) - ((times - 0.3) / 0.04) ** 2)
        for name, condition in values["conditions"].items():
            for region, maps in condition["maps"].items():
                size = {"illusory": 40, "real": 20}.get(name, 0) * (region == "posterior")
                maps["energy"] = rng.normal(size * burst).tolist()
                # An average of n trials keeps 1/n of a burst that is not phase-locked.
                n_trials = condition["channels"][values["regions"][region][0]]["n_trials"]
                maps["evoked_energy"] = rng.normal(size * burst / n_trials).tolist()
    quade = group_of(results)["quade"]
    best = quade["energy"]["regions"]["posterior"]
    assert best["p_corrected"] < 0.01
    assert (best["time_s"], best["hz"]) == (pytest.approx(0.3, abs=0.03), pytest.approx(36, abs=4))
    assert [(pair["larger"], pair["smaller"]) for pair in best["conover"]] == [
        ("illusory", "real"),
        ("illusory", "no_triangle"),
        ("real", "no_triangle"),
    ]
    # Conover (1980): with ranks in full agreement, t = ΣQ / √(2n(A − B) / df).
    assert best["conover"][0]["p_value"] == pytest.approx(
        2 * stats.t.sf(55 / np.sqrt(20 * (770 - 605) / 18), 18)
    )
    others = [quade["energy"]["regions"]["central"], *quade["evoked_energy"]["regions"].values()]
    assert [region["n_corrected"] for region in others] == [0, 0, 0]
    assert sum(region["n_uncorrected"] for region in others) > 0


def test_adapted_clicks_stay_out_of_the_published_method(template):
    results = {f"p{n}": chirp(template, 32.0 + 3 * n, f"P{n}") for n in range(5)}
    results["p0"]["igf"]["peak"]["edge"] = True
    for values in (results["p0"], results["p1"]):
        published = values["igf"]["published"]
        nothing = {"hz": None, "reliability": None, "class": None}
        published |= nothing | {"conditions": dict.fromkeys(published["conditions"], nothing)}
        published["pli"] = {sweep: [None] * len(x) for sweep, x in published["pli"].items()}
        values["igf"]["clicks_adapted"] = True
    found = group_of(results)
    assert (found["igf"]["n"], found["igf"]["friedman"]["n"]) == (5, 3)
    assert found["igf"]["published"]["averaged_both"]["hz"]["n"] == 3
    assert np.isfinite(found["grand_average"]["pli"]["down"]).all()
    assert "whose clicks adapted: P0, P1." in " ".join(found["warnings"])
    assert "On an edge of the band lie 1 of the 5 IGFs (P0)" in " ".join(found["sentences"])
    assert group_of({name: results[name] for name in ("p0", "p1")})["igf"]["mean"] == 33.5


def test_one_igf_among_many_is_no_finding(template):
    results = {f"p{n}": chirp(template, 40.0 + n / 10, f"P{n}") for n in range(20)}
    for values in list(results.values())[1:]:
        values["igf"]["outcome"] = "no_response"
    assert group_of(results)["headline"] == "No more IGFs than chance gives: 1 of 20"


def test_caveats_and_mixed_references_are_passed_on(template):
    stand_ins = ["Cz stands in for FCz."]
    found = group_of(
        {
            "a": chirp(template, 40, "A", reference="average", caveats=stand_ins),
            "b": chirp(template, 41, "B", reference="M1, M2", caveats=stand_ins),
            "c": chirp(template, 42, "C", reference="average", caveats=[]),
        }
    )
    assert found["caveats"][0] == "In 2 of 3 (A, B): Cz stands in for FCz."
    assert "references differ (average in A, C; M1, M2 in B)" in found["caveats"][1]
    assert "The reference was" not in found["methods"]


def test_stored_results_serve_what_needs_no_single_trials(template, tmp_path):
    for n in range(3):
        values = template("oddball") | {"subject": f"P{n}", "quality": {"copy": n}}
        del values["peak_windows"], values["caveats"]  # as 0.1.0 stored them
        (tmp_path / f"{n}.json").write_text(json.dumps(values), encoding="utf-8")
    (tmp_path / "other.json").write_text("[1,", encoding="utf-8")
    found = rtgamma.analyze_group(tmp_path, jobs=1)
    assert (found["n_participants"], len(found["left_out"])) == (3, 1)
    assert {row["measure"] for row in found["means"]} == {
        f"{peak} mean amplitude (µV)" for peak in ("P300", "N100", "N200")
    }
    assert "no single trials; run it on their recordings" in " ".join(found["warnings"])
    with pytest.raises(InputError, match="cannot be analysed again with picks"):
        rtgamma.analyze_group(tmp_path, picks=["Cz"])


def test_detection_is_compared_in_equally_many_trials(tmp_path):
    rows = ["id,group"]
    for n, trials in enumerate([8, 8, 24, 24]):
        record(tmp_path / f"P{n}.xdf", "chirp", trials, f"sim:dry3,sfreq=250,seed={n}", f"P{n}")
        rows.append(f"P{n},{trials}")
    (tmp_path / "participants.csv").write_text("\n".join(rows), encoding="utf-8")
    found = rtgamma.analyze_group(tmp_path, jobs=1)
    assert found["matched_n_trials"] == pytest.approx(8, abs=1)
    assert found["recordings"][-1]["n_trials"] > 20
    assert "first trials of the longer recordings" in found["methods"]
