"""A Compose project, which is also a Swarm stack."""

import hashlib
import os
from typing import Any

import yaml

from cochannel.deploy.config_bundle import PROTOCOL
from cochannel.deploy.files import File, Files
from cochannel.deploy.services import RUNS, USER, Deployment, Service, mounted_name

FOLDER = "/run/secrets"
"""Secrets are the one kind of file that every Compose mounts and that Swarm ships to its nodes."""
MAX_SWARM_FILE_BYTES = 500_000

_HEADER = """\
# Made by `cochannel deploy`. Build the images with `make images`, then from this folder:
#   docker compose up --exit-code-from central
#   docker stack deploy --compose-file compose.yaml cochannel
# Each run is written to a new folder in runs/.
"""


def owner() -> tuple[int, int]:
    """Who reads the secrets and writes the runs: whoever makes the project, unless that is root."""
    return (os.geteuid(), os.getegid()) if os.geteuid() else (USER, USER)


def project(deployment: Deployment) -> Files:
    sites = sorted({service.site for service in deployment.services})
    networks = [f"site-{'ab'[site]}" for site in sites] + ["bridge-link"] * (len(sites) > 1)
    paths = dict.fromkeys(
        path for each in deployment.services for path in (*each.files, *each.shared)
    )
    document = {
        "version": "3.8",
        "services": {
            each.name: _service(each, deployment, networks) for each in deployment.services
        },
        "networks": {name: {"internal": True} for name in networks},
        "secrets": {_secret(path): {"file": _literal(f"./{path}")} for path in paths},
    }
    text = yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=100)
    return {"compose.yaml": File(_HEADER + text), "runs/": File(""), **deployment.files}


def _service(service: Service, deployment: Deployment, networks: list[str]) -> dict[str, Any]:
    role = service.role
    as_owner = role == "central" or deployment.secured
    # Swarm's default is root's group, on which Mosquitto 2.1.2 crashes if its own has no name.
    ids = dict(zip(("uid", "gid"), map(str, owner()), strict=True))
    held = ids if role == "broker" and deployment.secured else {}
    keys: dict[str, Any] = {
        "image": f"${{COCHANNEL_{role.upper()}_IMAGE:-{deployment.images[role]}}}",
        "command": service.arguments(FOLDER),
        "user": "${{COCHANNEL_USER:-{}:{}}}".format(*owner()) if as_owner else f"{USER}:{USER}",
        "read_only": True,
        "cap_drop": ["ALL"],
        "networks": [networks[service.site], *(networks[2:] if role == "broker" else ())],
        "secrets": [
            {"source": _secret(path), "target": _literal(mounted_name(path)), **held}
            for path in (*service.files, *service.shared)
        ],
        "deploy": {"endpoint_mode": "dnsrr", "restart_policy": {"condition": "on-failure"}},
    }
    if role == "broker":
        return keys | {"working_dir": FOLDER}
    brokers = (each for each in deployment.services if each.role == "broker")
    keys["depends_on"] = [broker.name for broker in brokers]
    if role == "central":
        keys["volumes"] = [f"./runs:{RUNS}"]
        keys["stop_grace_period"] = f"{deployment.stop_seconds}s"
        keys["deploy"] |= {
            "restart_policy": {"condition": "none"},
            "placement": {"constraints": ["node.role == manager"]},
        }
    return keys


def _literal(text: str) -> str:
    """Compose would take a dollar sign for the start of a variable."""
    return text.replace("$", "$$")


def _secret(path: str) -> str:
    """Swarm allows 64 characters, with the stack's name. Users' files may have any names."""
    digest = hashlib.sha256(path.encode()).hexdigest()[:16]
    if path.startswith(f"agents/{PROTOCOL}/"):
        return f"{PROTOCOL}-{digest}"
    name = path.removeprefix("credentials/").removeprefix("agents/").replace("/", "-")
    return name if len(name) <= 32 else f"{name[:15]}-{digest}"
