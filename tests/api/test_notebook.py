"""The example notebook, run as it is written."""

import json
import shutil
from pathlib import Path

import nbformat
from nbclient import NotebookClient

EXAMPLE = Path(__file__).parents[2] / "examples/policy"


def test_it_trains_a_policy_that_beats_chance_under_a_crash(tmp_path):
    shutil.copy(EXAMPLE / "trained.py", tmp_path)
    notebook = nbformat.read(EXAMPLE / "train.ipynb", as_version=4)
    client = NotebookClient(
        notebook, coalesce_streams=True, resources={"metadata": {"path": tmp_path}}
    )
    client.km = client.create_kernel_manager()
    client.km.transport, client.km.ip = "ipc", str(tmp_path / "kernel")  # It opens no port.
    client.execute(cleanup_kc=True)
    table, picture = notebook.cells[-2].outputs
    rows = [line.split() for line in table.text.splitlines()[1:]]
    throughput = {name: float(mean) for name, mean, *_ in rows}
    assert list(throughput) == ["trained", "random", "least-congested", "thompson"]
    assert throughput["trained"] > 1.1 * throughput["random"]
    assert "image/png" in picture.data
    _, level, quietest = json.loads((tmp_path / "weights.json").read_text())
    assert level < 0 < quietest  # Both began at 0.
