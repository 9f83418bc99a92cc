import json
import sys
from dataclasses import replace

import numpy as np
import pytest

from devices.source import Channel
from rtgamma.core.errors import InputError
from rtgamma.core.result import jsonable
from rtgamma.protocols.checkerboard.live_source import LiveSource
from rtgamma.protocols.checkerboard.sources import sources_summary
from scripts.simulated_head import REVERSAL_S, simulate_run
from scripts.validate_sources import recovery


def small_run(seed, n_channels=10, **planted):
    return simulate_run(seed, n_channels, n_blocks=12, sfreq=250.0, n_others=8, **planted)


def live_values(kept, summarise_each=False):
    live = LiveSource(kept.context, kept.spec, REVERSAL_S)
    for epoch in kept.epochs:
        live.add(epoch)
        if summarise_each:
            live.summary()
    return jsonable(live.summary().values["live_source"])


def with_channels(kept, labels):
    n = len(labels)
    info = replace(kept.context.info, channels=tuple(map(Channel, labels)))
    return replace(
        kept,
        context=replace(kept.context, info=info),
        spec=replace(kept.spec, picks=tuple(range(n))),
    )


@pytest.fixture(scope="module")
def planted():
    return small_run(0, n_channels=32, gamma_uv=1.5)


def test_the_planted_source_comes_back_despite_a_failing_channel(planted):
    epochs = list(planted.kept.epochs)
    for index in range(30, 90):
        data = epochs[index].data.copy()
        data[5] += 900 * np.random.default_rng(index).normal(size=data.shape[1])
        epochs[index] = replace(epochs[index], data=data)
    summary = sources_summary(replace(planted.kept, epochs=epochs))
    sources = summary.values["sources"]
    json.dumps(jsonable(sources), allow_nan=False)

    assert sources["left_out"] == [planted.kept.context.info.labels[5]]
    truth = replace(planted, pattern=np.delete(planted.pattern, 5))
    for method in ("ica", "fss_temporal", "fss_spectral"):
        map_r, vep_r, error_mm = recovery(truth, sources, method)
        assert min(map_r, vep_r) >= 0.95
        assert error_mm <= 10
        assert sources["methods"][method]["discrepancy_percent"]["p100"] < 10
    gamma = {method: values["gamma"] for method, values in sources["methods"].items()}
    assert gamma["fss_spectral"]["detected"]
    assert gamma["fss_spectral"]["total_db"] > gamma["electrode"]["total_db"] + 1


def test_noise_gives_no_source_no_map_and_no_dipole():
    kept = small_run(1, n_channels=20, p100_uv=0, gamma_uv=0).kept
    summary = sources_summary(kept)
    for values in summary.values["sources"]["methods"].values():
        assert not values["gamma"]["detected"]
        assert abs(values["gamma"]["total_db"]) < 0.4
        assert not values["p100"]["present"]
        assert values["pattern"] is values["dipole"] is values["quartiles"] is None
    assert "no P100 source" in summary.sentences[0]
    assert not live_values(kept)["detected"]


def test_a_sharp_vep_is_not_called_gamma_and_no_dipole_is_fitted_without_positions():
    kept = small_run(2, p100_uv=40, gamma_uv=0).kept
    summary = sources_summary(with_channels(kept, [f"ch{n}" for n in range(10)]))
    methods = summary.values["sources"]["methods"]
    assert methods["fss_temporal"]["p100"]["present"]
    assert not any(each["gamma"]["detected"] or each["dipole"] for each in methods.values())
    assert any("No dipole was fitted" in warning for warning in summary.warnings)


def test_without_rests_only_the_p100_is_separated():
    kept = small_run(3).kept
    summary = sources_summary(replace(kept, epochs=[replace(e, rest=None) for e in kept.epochs]))
    methods = summary.values["sources"]["methods"]
    assert list(methods) == ["electrode", "fss_temporal"]
    assert methods["fss_temporal"]["p100"]["present"]
    assert any("spectral FSS were left out" in warning for warning in summary.warnings)


@pytest.mark.parametrize(
    ("n_channels", "n_epochs", "reason"),
    [(4, 120, "8 EEG channels"), (32, 15, "20 clean reversals"), (32, 0, "20 clean reversals")],
)
def test_too_little_data_gives_a_reason_and_no_result(planted, n_channels, n_epochs, reason):
    kept = with_channels(planted.kept, planted.kept.context.info.labels[:n_channels])
    kept = replace(kept, epochs=kept.epochs[:n_epochs])
    summary = sources_summary(kept)
    assert summary.values == {"sources": None}
    assert reason in summary.warnings[0]
    assert live_values(kept) is None


def test_missing_scikit_learn_names_the_extra(planted, monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.decomposition", None)
    with pytest.raises(InputError, match="papers"):
        sources_summary(planted.kept)


def test_the_live_filter_beats_the_electrode_however_often_it_is_asked(planted):
    values = live_values(planted.kept)
    assert values["detected"]
    assert values["n_tested_blocks"] == 7
    assert values["gamma_db"] > values["electrode_db"] + 1
    assert values == live_values(planted.kept, summarise_each=True)


def test_the_live_filter_outlasts_its_best_electrode(planted):
    labels = np.array(planted.kept.context.info.labels)
    best = live_values(planted.kept)["electrode"]
    epochs = [
        replace(epoch, good=labels != best) if index >= 70 else epoch
        for index, epoch in enumerate(planted.kept.epochs)
    ]
    values = live_values(replace(planted.kept, epochs=epochs))
    assert values["detected"]
    assert values["n_tested_blocks"] == 7
    assert values["electrode"] != best
