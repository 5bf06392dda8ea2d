import pytest
from matplotlib.figure import Figure

import resopt
from resopt.common.cores import available_cores
from resopt.config import loading
from resopt.search.fast_model import automatic
from tests.support.defaults import FORECAST_ALONE, USERS_DEFAULTS, set_defaults
from tests.support.helpers import TINY_CONFIG, write_deck


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Most tests run the simulator, so a new one is slow until it is known not to be."""
    for item in items:
        if not item.get_closest_marker("quick"):
            item.add_marker(pytest.mark.slow)


def pytest_xdist_auto_num_workers():
    """A test often waits for a process to start, so one more worker keeps the cores busy."""
    return available_cores() + 1


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """A tail and the checks would triple the time of every test that is about something else.

    Commands in another process have the users' defaults all the same.
    """
    set_defaults(*(USERS_DEFAULTS if item.get_closest_marker("whole_life") else FORECAST_ALONE))


@pytest.fixture
def tiny(tmp_path):
    return write_deck(tmp_path, config=TINY_CONFIG)


@pytest.fixture(scope="session")
def tiny_npv(tmp_path_factory):
    """Of the tiny deck as it is, at the default prices."""
    return resopt.evaluate(write_deck(tmp_path_factory.mktemp("reference"))).npv


@pytest.fixture
def brief_search(monkeypatch):
    """`auto` makes the effort on the tiny deck that it would on a large one."""
    monkeypatch.setattr(automatic, "EXPLORATION_WORK", 6e4)
    monkeypatch.setattr(automatic, "CLIMBING_WORK", 3e4)


@pytest.fixture(autouse=True)
def trusted_folders(request, monkeypatch):
    """A test's faulty simulator is named beside its deck. Commands in another process refuse it."""
    if not request.node.get_closest_marker("untrusted"):
        monkeypatch.setattr(loading, "NAMING_PROGRAMS", {})


@pytest.fixture(autouse=True)
def work_in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def blank_pictures(request, monkeypatch):
    """Rendering takes longer than most tests' simulations. Commands and shared runs still do it."""
    if not request.node.get_closest_marker("renders"):
        monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
