import contextlib

import pytest

from rtgamma.dashboard.server import Dashboard
from rtgamma.live.session import Session
from tests.support.browser import chromium, watched_page


@pytest.fixture
def session(tmp_path):
    """A real session with no device, on whose feed a test publishes."""
    with contextlib.closing(Session(tmp_path)) as session:
        yield session


@pytest.fixture
def serve(session):
    with contextlib.ExitStack() as stack:
        yield lambda **how: stack.enter_context(contextlib.closing(Dashboard(session, **how)))


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    # Without the glide the EEG is drawn a third as often, which spares a busy test machine.
    with watched_page(browser, reduced_motion="reduce") as page:
        yield page
