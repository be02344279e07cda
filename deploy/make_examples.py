"""Write the ready examples in deploy/ and broker_config/ again: python deploy/make_examples.py"""

import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
NETWORK = "random:cells=12,range=0.5,seed=0"
FOUR = "random:cells=4,range=0.5,seed=0"

EXAMPLES = {
    "deploy/compose": f"deploy {NETWORK} --target compose --protocol drh",
    "deploy/kubernetes": (
        f"deploy {NETWORK} --target kubernetes --protocol drh --cells-per-container 4"
    ),
    "broker_config/secured": f"broker-config {FOUR}",
    "broker_config/bridged": f"broker-config {FOUR} --security none --second-site localhost:1884",
}
PUBLIC = (".yaml", ".toml", ".conf", "/acl")
"""Keys, passwords and certificates are left out."""


def examples() -> dict[str, str]:
    """The text of each file, by its path in the project."""
    from cochannel.deploy.compose import owner

    files = {}
    with tempfile.TemporaryDirectory() as scratch:
        for folder, line in EXAMPLES.items():
            command = [sys.executable, "-m", "cochannel", *line.split(), "--out", folder]
            subprocess.run(command, cwd=scratch, check=True, stdout=subprocess.DEVNULL)
        for path in sorted(Path(scratch).rglob("*")):
            if path.as_posix().endswith(PUBLIC):
                text = path.read_text(encoding="utf-8")
                text = text.replace(
                    "COCHANNEL_USER:-{}:{}".format(*owner()), "COCHANNEL_USER:-1000:1000"
                )
                files[path.relative_to(scratch).as_posix()] = text
    return files


if __name__ == "__main__":
    for name, text in examples().items():
        (ROOT / name).parent.mkdir(parents=True, exist_ok=True)
        (ROOT / name).write_text(text, encoding="utf-8")
