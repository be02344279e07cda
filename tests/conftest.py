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

LONGEST_FIRST = ["containers", "live", "scenarios", "promises", "test_guides", "test_tutorial"]
"""The groups that take longest. One that started late would keep the other workers waiting."""


def group_of(item):
    """The tests of a group run one after another, on one worker.

    Container tests share their projects, and live tests must not crowd each other. Other tests stay
    with their file or folder, so that the fixtures that they share are made only once.
    """
    file, folder = item.path.stem, item.path.parent.name
    if file in ("test_containers", "test_kubernetes") or folder == "launchers":
        return "containers"
    if file == "test_scenarios":
        return "scenarios"
    return folder if folder in ("live", "promises") else file


def pytest_configure(config):
    config.option.loadscopereorder = False  # Or xdist would start with the groups of most tests.


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group_of(item)))
    rank = {group: place for place, group in enumerate(LONGEST_FIRST)}
    items.sort(key=lambda item: rank.get(group_of(item), len(rank)))


def pytest_collection_finish():
    gc.freeze()  # The imported modules stay for good, so no test need pay for scanning them.


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and reference figures, which is not part of the project."""
    folder = Path(os.environ.get("COCHANNEL_DATA", ROOT.parent / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip(f"no public data in {folder}: set COCHANNEL_DATA")
    return folder
