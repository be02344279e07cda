"""What a user gets from a wheel, and from a git URL. The latter is the last commit."""

import shutil
import sys
import tarfile
import zipfile
from email import message_from_bytes
from pathlib import Path

import networkx
import pytest

import cochannel
from release.rig import ROOT, Environment, call

NETWORK = "random:cells=20,range=0.35,seed=0"
PACKAGES = ("agents/cochannel_agents", "orchestrator/cochannel")
WHERE = "import cochannel; print(cochannel.__path__[0])"


def tracked(*paths):
    return set(call("git", "ls-files", *paths, cwd=ROOT).splitlines())


@pytest.fixture(scope="module", params=["wheel", "git"])
def installed(request, tmp_path_factory):
    source = (
        request.getfixturevalue("wheel") if request.param == "wheel" else f"git+{ROOT.as_uri()}"
    )
    return Environment(tmp_path_factory.mktemp(request.param)).install(source)


def test_every_file_of_the_packages_is_installed_outside_the_checkout(installed):
    site = Path(installed.call("python", "-c", WHERE).strip()).parent
    assert site.is_relative_to(installed.folder.resolve())
    wanted = {path.partition("/")[2] for path in tracked(*PACKAGES)}
    assert {"cochannel/py.typed", "cochannel_agents/py.typed"} < wanted
    assert {path for path in wanted if not (site / path).is_file()} == set()


def test_a_live_run_colours_the_network_and_its_folder_is_checked_and_reported(installed):
    result = installed.result("run", NETWORK, "--out", "first")
    assert result["settings"]["broker"] == "embedded"
    held = result["assignment"]
    links = networkx.random_geometric_graph(20, 0.35, seed=0).edges
    assert [len(channels) for channels in held.values()] == [1] * 20
    assert [(a, b) for a, b in links if held[str(a)] == held[str(b)]] == []
    assert result["optimum"]["proven"]
    assert installed.result("check", NETWORK, "first")["valid"]
    page = installed.folder / installed.result("report", "first")["report"]
    assert f"{result['messages']['wire_bytes']:,} bytes" in page.read_text(encoding="utf-8")


def test_a_built_in_study_is_found_by_its_name(installed):
    script = (
        "from cochannel.experiments.file import read_experiment as r; print(r('hopping').title)"
    )
    study = (ROOT / PACKAGES[1] / "experiments/studies/hopping.toml").read_text(encoding="utf-8")
    assert f'title = "{installed.call("python", "-c", script).strip()}"' in study


def test_every_module_finds_its_imports_among_the_declared_dependencies(installed):
    modules = [
        path.partition("/")[2].removesuffix(".py").replace("/", ".")
        for path in tracked(*PACKAGES)
        if path.endswith(".py") and not Path(path).name.startswith("__")
    ]
    modules.remove("cochannel.api.parallel_env")  # Only `env` imports it, and it needs `rl`.
    script = "import importlib, sys; print(len(list(map(importlib.import_module, sys.argv[1:]))))"
    assert int(installed.call("python", "-c", script, *modules)) == len(modules) > 0


@pytest.mark.parametrize("installed", ["wheel"], indirect=True)
def test_mypy_sees_the_types_from_a_users_script(installed):
    shutil.copy(Path(__file__).with_name("users_script.py"), installed.folder)
    command = ("-m", "mypy", "--strict", "--python-executable", installed.python, "users_script.py")
    assert call(sys.executable, *command, cwd=installed.folder).startswith("Success")


def test_the_sdist_has_what_is_tracked_and_nothing_that_is_ignored(dist):
    with tarfile.open(dist / f"cochannel-{cochannel.__version__}.tar.gz") as sdist:
        held = {name.partition("/")[2] for name in sdist.getnames()}
    assert held - {"PKG-INFO"} == tracked("--cached", "--others", "--exclude-standard")


def test_the_wheel_has_two_packages_and_says_what_it_is(wheel):
    about = f"cochannel-{cochannel.__version__}.dist-info"
    with zipfile.ZipFile(wheel) as archive:
        tops = {name.partition("/")[0] for name in archive.namelist()}
        metadata = message_from_bytes(archive.read(f"{about}/METADATA"))
        assert archive.read(f"{about}/licenses/LICENSE") == (ROOT / "LICENSE").read_bytes()
    assert tops == {"cochannel", "cochannel_agents", about}
    assert metadata["License-Expression"] == "MIT"
    assert metadata.get_payload().startswith("# cochannel")
