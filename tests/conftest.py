import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Idle threads of OpenBLAS spin, which doubles what it costs a process to import numpy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

ROOT = Path(__file__).parent.parent

LONGEST_FIRST = ["containers", "elsewhere", "live", "more-live", "scenarios", "promises"]
"""The groups that take longest. The first five mostly wait, and each for about as long."""
MORE_LIVE = "brokers by_hand central endings packed secured sensing stderr wire"
GROUPS = {
    **dict.fromkeys(("test_containers", "test_kubernetes"), "containers"),
    **dict.fromkeys(("test_scenarios", "test_released_agents"), "scenarios"),
    **{f"test_live_{name}": "more-live" for name in MORE_LIVE.split()},
    "launchers": "elsewhere",
    "live": "live",
    "promises": "promises",
}
"""By file, or else by folder."""


def on_docker(item):
    """Whether it is a test of `--on docker`."""
    named = "image" in item.fixturenames or "[docker" in item.name
    return named and item.path.parent.name == "launchers"


def group_of(item):
    """The tests of a group run one after another, on one worker.

    Container tests share their projects, and live tests must not crowd each other. Other tests stay
    with their file, so that the fixtures that they share are made only once.
    """
    if chosen := item.get_closest_marker("xdist_group"):
        return chosen.args[0]
    if on_docker(item):
        return "containers"
    file, folder = item.path.stem, item.path.parent.name
    return GROUPS.get(file) or GROUPS.get(folder, file)


def place_of(item):
    """Tests of `--on docker`, and tests that chose their group, come last in it."""
    group = group_of(item)
    rank = LONGEST_FIRST.index(group) if group in LONGEST_FIRST else len(LONGEST_FIRST)
    return rank, bool(item.get_closest_marker("xdist_group")), on_docker(item)


def pytest_configure(config):
    config.option.loadscopereorder = False  # Or xdist would start with the groups of most tests.


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    items.sort(key=place_of)
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group_of(item)))


def pytest_collection_finish():
    gc.freeze()  # The imported modules stay for good, so no test need pay for scanning them.
    gc.set_threshold(50_000)  # Python's own 700 makes the collector run far more often.


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and reference figures, which is not part of the project."""
    folder = Path(os.environ.get("COCHANNEL_DATA", ROOT.parent / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip(f"no public data in {folder}: set COCHANNEL_DATA")
    return folder
