import os
import tempfile
import uuid
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from rtgamma.live.lsl.config import THIS_COMPUTER

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    # A session ID of its own hides this process's streams from parallel tests and real labs.
    folder = tempfile.TemporaryDirectory(prefix="rtgamma-lsl-")
    config.add_cleanup(folder.cleanup)
    lsl_config = Path(folder.name) / "lsl_api.cfg"
    session = f"[lab]\nSessionID = test-{uuid.uuid4().hex}"
    lsl_config.write_text(THIS_COMPUTER.read_text().replace("[lab]", session))
    os.environ["LSLAPICFG"] = str(lsl_config)


@pytest.fixture(scope="session")
def shared_data():
    from tests.support.needs import need

    need(SHARED_DATA.is_dir(), "the real recordings in ../shared/data")
    return SHARED_DATA
