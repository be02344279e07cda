"""The lowest versions that pyproject.toml declares are enough, Python's among them."""

import platform
import re
import sys

import pytest

import cochannel
from release.rig import PYPROJECT, ROOT, Environment, floors

EXTRAS = PYPROJECT["project"]["optional-dependencies"]
NEEDED = floors([*PYPROJECT["project"]["dependencies"], *EXTRAS["dask"], *EXTRAS["rl"]])
SECURED = "live/test_live_secured.py::test_a_run_succeeds_with_an_account_for_each_agent"
EXERCISED_BY = {
    "aiomqtt": ["live/test_fast_path.py", SECURED],
    "cryptography": [SECURED],
    "distributed": ["experiments/test_sweeps.py::test_dask_gives_the_same_rows"],
    "gymnasium": ["api/test_env.py::test_pettingzoos_own_tests_pass"],
    "iotcore": ["experiments/test_sweeps.py::test_a_live_sweep_runs_over_a_broker"],
    "jinja2": ["reports/test_reports.py::test_folders_of_format_1_open"],
    "loky": ["experiments/test_sweeps.py::test_a_failed_run_is_a_row_and_spares_the_others"],
    "matplotlib": ["experiments/test_sweeps.py::test_rows_and_means_are_those_of_the_runs"],
    "msgpack": ["units/test_wire.py"],
    "networkx": [
        "networks/test_generators.py",
        "networks/test_graphs.py",
        "reports/test_reports.py::test_the_page_has_the_runs_figures_and_a_cells_messages",
    ],
    "numba": [
        "solvers/test_spacing_methods.py::test_the_local_search_alone_finds_what_exists",
        "solvers/test_brokering.py::test_stations_on_one_site_pay_more",
    ],
    "numpy": ["solvers/test_solver_methods.py", "networks/test_fixed_links.py"],
    "openpyxl": ["networks/test_workbooks.py"],
    "ortools": [
        "solvers/test_solver_control.py",
        "solvers/test_spacing_methods.py::test_the_exact_model_alone_agrees_with_brute_force",
    ],
    "paho-mqtt": ["live/test_fast_path.py", SECURED],
    "pettingzoo": ["api/test_env.py::test_pettingzoos_own_tests_pass"],
    "pyyaml": ["cli/test_cli_deploy.py"],
    "rich": ["cli/test_cli_output.py", "cli/test_compare.py"],
    "scipy": [
        "networks/test_linking.py",
        "solvers/test_brokering.py::test_auto_serves_more_than_the_paper",
    ],
    "tornado": ["view/test_view_server.py"],
    "typer": ["cli/test_cli_errors.py", "cli/test_cli_flags.py", "cli/test_cli_output.py"],
}


@pytest.fixture(scope="module")
def lowest(wheel, tmp_path_factory):
    extras = ("--extra", "dask", "--extra", "rl", "--extra", "test")
    declared = ("--requirement", ROOT / "pyproject.toml", *extras)
    python = PYPROJECT["project"]["requires-python"].split(",")[0].removeprefix(">=")
    at_hand = platform.python_version().startswith(f"{python}.")
    environment = Environment(tmp_path_factory.mktemp("low"), sys.executable if at_hand else python)
    environment.install("--resolution", "lowest-direct", "--only-binary", ":all:", *declared)
    return environment.install("--no-deps", wheel)


def test_every_dependency_names_the_tests_that_exercise_it():
    assert EXERCISED_BY.keys() == NEEDED.keys()


def test_what_is_installed_is_exactly_what_is_declared(lowest):
    declared, installed = NEEDED | floors(EXTRAS["test"]), lowest.versions()
    assert {name: installed[name] for name in declared} == declared


@pytest.mark.timeout(900)
def test_those_tests_pass(lowest):
    chosen = sorted({f"{ROOT}/tests/{test}" for each in EXERCISED_BY.values() for test in each})
    options = ("--numprocesses", 2, "--dist", "loadgroup", "-p", "no:cacheprovider")
    summary = lowest.call("pytest", *options, *chosen).splitlines()[-1]
    print(summary)
    assert int(re.search(r"(\d+) passed", summary)[1]) >= len(chosen)


@pytest.mark.parametrize("protocol", ["drh", "mif"])
def test_a_virtual_run_gives_the_same_numbers_as_on_the_versions_here(lowest, protocol):
    network = "random:cells=15,side=100,range=40,seed=1"
    flags = ("--virtual", "--no-central", "--loss", 0.1, "--jitter", "20ms", "--random-faults", 2)
    here = cochannel.run(
        network, protocol, virtual=True, central=False, loss=0.1, jitter="20ms", random_faults=2
    )
    assert lowest.result("run", network, "--protocol", protocol, *flags) == here
