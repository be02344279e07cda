import pytest

from release.rig import PYPROJECT, ROOT, floors, uv


@pytest.fixture(scope="session")
def dist(tmp_path_factory):
    """An sdist, and the wheel that is built from it, by the oldest backend that we declare."""
    folder = tmp_path_factory.mktemp("dist")
    pins = folder / "backend.txt"
    backend = floors(PYPROJECT["build-system"]["requires"])
    pins.write_text("".join(f"{name}=={floor}\n" for name, floor in backend.items()))
    uv("build", "--build-constraint", pins, "--out-dir", folder, ROOT)
    return folder


@pytest.fixture(scope="session")
def wheel(dist):
    (found,) = dist.glob("*.whl")
    return found
