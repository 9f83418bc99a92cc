import rtgamma
from rtgamma.core.panels import MapPanel
from rtgamma.pipeline.simulate import simulate
from rtgamma.protocols.catalog import load_protocol


def test_analyze_finds_the_n100_and_leaves_out_a_condition_with_few_trials(tmp_path):
    protocol = load_protocol("oddball", changes={"trials": 40})
    simulate(protocol, "sim:dry3,seed=1", tmp_path / "run.xdf", 1)
    result = rtgamma.analyze(tmp_path / "run.xdf", picks=["FCz"], extras=["tfca"])

    conditions = result["tfca"]["conditions"]
    strongest = conditions["standard"]["FCz"]["components"][0]
    assert strongest["span_ms"][0] < 105 < strongest["span_ms"][1]
    assert strongest["hz"] < 15
    assert len(strongest["waveform_uv"]) == len(result["tfca"]["times_s"])
    assert conditions["target"] == {}
    assert any("TFCA left out target" in warning for warning in result["warnings"])
    assert any(isinstance(p, MapPanel) and p.title.startswith("TFCA") for p in result.panels)


def test_a_real_erp_has_components_only_after_the_stimulus(shared_data):
    path = sorted((shared_data / "grating").iterdir())[0]
    result = rtgamma.analyze(
        path, "oddball", events={2: "standard"}, picks=["Right AUX"], extras=["tfca"]
    )
    components = result["tfca"]["conditions"]["standard"]["Right AUX"]["components"]
    assert 90 < components[0]["latency_ms"] < 250
    assert all(each["span_ms"][1] > 0 for each in components)


def test_tfca_averages_the_trials_that_the_paradigm_does(tmp_path):
    protocol = load_protocol("oddball", changes={"trials": 30, "reject_dry_uv": 45})
    simulate(protocol, "sim:dry3,seed=1", tmp_path / "run.xdf", 1)
    result = rtgamma.analyze(tmp_path / "run.xdf", extras=["tfca"])

    averaged = result["conditions"]["standard"]
    counts = {k: each["n_trials"] for k, each in result["tfca"]["conditions"]["standard"].items()}
    assert counts == {label: averaged["channels"][label]["n_trials"] for label in counts}
    assert min(counts.values()) < averaged["n_trials"]
