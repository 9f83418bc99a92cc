"""A paradigm written from the manual of release 0.1.0 runs in every later release.

released_paradigm.py.txt is that manual's example. It never changes, so no formatter may see it.
"""

import shutil
import sys
from pathlib import Path

import pytest

import rtgamma.panels
import rtgamma.paradigm
import rtgamma.protocols
import rtgamma.settings
from tests.support.cli import rtgamma_here

EXAMPLE = Path(__file__).with_name("released_paradigm.py.txt")


def test_the_released_example_runs_with_its_old_imports(tmp_path, monkeypatch, capsys, request):
    shutil.copy(EXAMPLE, tmp_path / "clicks.py")
    monkeypatch.setattr(rtgamma.protocols, "__path__", [*rtgamma.protocols.__path__, str(tmp_path)])
    request.addfinalizer(lambda: sys.modules.pop("rtgamma.protocols.clicks", None))
    device, path = "sim:gel64,channels=Cz+Pz,sfreq=256,seed=1", tmp_path / "clicks.xdf"
    simulated = rtgamma_here(capsys, "simulate", "clicks", "--device", device, "--out", path)
    assert simulated.code == 0, simulated.err
    result = rtgamma_here(capsys, "analyze", path, "--json").json
    assert result["protocol"] == "clicks" and result["headline"].startswith("P50 +")
    # The example plants 10 and 4 µV at 55 ms.
    assert result["conditions"]["first"]["peaks"]["P50"]["latency_ms"] == pytest.approx(55, abs=6)
    assert 0.1 < result["gating_ratio"] < 0.7


def test_the_released_paths_give_what_rtgamma_paradigm_does():
    for name in ("Line", "LinePanel", "MapPanel", "Mark", "Panel", "ScalpPanel", "TablePanel"):
        assert getattr(rtgamma.panels, name) is getattr(rtgamma.paradigm, name)
    assert rtgamma.settings.setting is rtgamma.paradigm.setting
    assert [name for name in rtgamma.paradigm.__all__ if not hasattr(rtgamma.paradigm, name)] == []
