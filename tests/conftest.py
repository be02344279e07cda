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

ROOT = Path(__file__).parent.parent


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Container tests share their projects, and live tests must not crowd each other.

    So each sort keeps to one worker. They mostly wait. The scenarios are a sort of their own.
    """
    for item in items:
        in_docker = item.path.name in ("test_containers.py", "test_kubernetes.py")
        if in_docker or item.path.parent.name == "launchers":
            item.add_marker(pytest.mark.xdist_group("containers"))
        elif item.path.name == "test_scenarios.py":
            item.add_marker(pytest.mark.xdist_group("scenarios"))
        elif item.path.parent.name == "live":
            item.add_marker(pytest.mark.xdist_group("live"))


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and reference figures, which is not part of the project."""
    folder = Path(os.environ.get("COCHANNEL_DATA", ROOT.parent / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip(f"no public data in {folder}: set COCHANNEL_DATA")
    return folder
