"""Kubernetes manifests."""

import base64
import hashlib
import json
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import yaml

from cochannel.deploy.config_bundle import PROTOCOL
from cochannel.deploy.files import File, Files
from cochannel.deploy.services import RUNS, USER, Deployment, Service, mounted_name
from cochannel.errors import InputError

FOLDER = "/etc/cochannel"
HEALTH_FILE = "/dev/shm/cochannel-health"
"""As the Dockerfile sets it."""
MAX_APPLIED_BYTES = 250_000
"""Of one object's files. `kubectl apply` keeps it as JSON in an annotation, of at most 256 KiB."""
PARTS = "/etc/cochannel-parts"
PART = ".part-"
_JOIN = f"""\
set -e; umask 077; rm -rf {FOLDER}/*; cd {PARTS}
for file in *; do
  if [ -d "$file" ]; then cp -RL "$file" {FOLDER}
  else cat "$file" >>"{FOLDER}/${{file%{PART}*}}"; fi
done
"""

Manifest: TypeAlias = dict[str, Any]
Contents: TypeAlias = dict[str, dict[str, str]]
"""The texts of files, by the name of the object that holds them and then by their own."""

START = ("kubectl create namespace cochannel", "kubectl apply --namespace cochannel --filename .")
_HEADER = "\n#   ".join(["# Made by `cochannel deploy`. From this folder:", *START]) + "\n"
_FETCH_HEADER = """\
# Once the job `central` is complete, this pod holds its volume so that the run can be copied:
#   kubectl apply --namespace cochannel --filename fetch/
#   kubectl wait --namespace cochannel --for=condition=Ready --timeout=10m pod/fetch
#   kubectl cp cochannel/fetch:/runs runs
"""


class _Dumper(yaml.SafeDumper):
    """Writes files as blocks, and never an alias."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_scalar(self, tag: str, value: Any, style: str | None = None) -> yaml.ScalarNode:
        return super().represent_scalar(tag, value, "|" if "\n" in value else style)


def manifests(deployment: Deployment) -> Files:
    public = [_network_policy(deployment.port), _volume_claim()]
    private = []
    paths = dict.fromkeys(path for service in deployment.services for path in service.shared)
    shared = _contents("shared", paths, deployment, secret=False)
    public += [_object("v1", "ConfigMap", name, **_keyed(data)) for name, data in shared.items()]
    for service in deployment.services:
        plain, hidden = (
            _contents(service.name, service.files, deployment, secret) for secret in (False, True)
        )
        public += [_object("v1", "ConfigMap", name, data=data) for name, data in plain.items()]
        private += [_object("v1", "Secret", name, stringData=data) for name, data in hidden.items()]
        held = {"configMap": plain | shared if service.shared else plain, "secret": hidden}
        public += _workload(service, deployment, held)
    fetch = _pod_spec("fetch", deployment.images["cell"], {"command": ["sleep", "3600"]})
    fetch = _with_runs(fetch) | {"restartPolicy": "Never"}
    files = {
        "cochannel.yaml": File(_HEADER + _dump(public)),
        "fetch/pod.yaml": File(_FETCH_HEADER + _dump([_object("v1", "Pod", "fetch", spec=fetch)])),
    }
    return files | ({"secrets.yaml": File(_dump(private), secret=True)} if private else {})


def _dump(objects: Iterable[Manifest]) -> str:
    return yaml.dump_all(objects, Dumper=_Dumper, sort_keys=False, explicit_start=True, width=100)


def _labels(name: str | None = None) -> dict[str, str]:
    labels = {"app.kubernetes.io/name": "cochannel"}
    return labels | ({"app.kubernetes.io/component": name} if name else {})


def _object(version: str, kind: str, name: str, **body: Any) -> Manifest:
    metadata = {"name": name, "labels": _labels(name)}
    return {"apiVersion": version, "kind": kind, "metadata": metadata, **body}


def _contents(first: str, paths: Iterable[str], deployment: Deployment, secret: bool) -> Contents:
    """In as many objects as it takes for `kubectl apply` to accept each."""
    contents: Contents = {}
    room = 0
    for path in paths:
        if deployment.files[path].secret != secret:
            continue
        for name, text in _parts(mounted_name(path), deployment.files[path].text):
            if (size := _applied_bytes(name) + _applied_bytes(text)) > room:
                holder = f"{first}.{len(contents) + 1}" if contents else first
                contents[holder], room = {}, MAX_APPLIED_BYTES
            contents[holder][name] = text
            room -= size
    return contents


def _parts(name: str, text: str) -> Iterator[tuple[str, str]]:
    if _applied_bytes(text) <= MAX_APPLIED_BYTES:
        yield name, text
        return
    if "/" in name:
        cause = f"is too large for Kubernetes, which takes about {MAX_APPLIED_BYTES:,} bytes"
        raise InputError(f"the protocol's file {name.removeprefix(PROTOCOL + '/')} {cause}")
    number = 0
    while text:
        part = text[:MAX_APPLIED_BYTES]
        while (size := _applied_bytes(part)) > MAX_APPLIED_BYTES:
            part = part[: len(part) * MAX_APPLIED_BYTES // size]
        number, text = number + 1, text[len(part) :]
        yield f"{name}{PART}{number:05}", part


def _key(name: str) -> str:
    """An object's key is a plain name. A file in a folder is given its path when it is mounted."""
    return f"{PROTOCOL}-{hashlib.sha256(name.encode()).hexdigest()[:16]}" if "/" in name else name


def _keyed(files: dict[str, str]) -> Contents:
    """The fields of a ConfigMap that holds them."""
    fields: Contents = {}
    for name, text in files.items():
        binary = _in_base64(text)
        fields.setdefault("binaryData" if binary else "data", {})[_key(name)] = binary or text
    return fields


def _in_base64(text: str) -> str | None:
    """None for a file that is text."""
    data = File(text).data
    is_text = data.decode(errors="ignore") == text and "\0" not in text
    return None if is_text else base64.b64encode(data).decode()


def _source(holder: str, files: dict[str, str]) -> Manifest:
    items = [{"key": _key(name), "path": name} for name in files]
    return {"name": holder} | ({"items": items} if any("/" in name for name in files) else {})


def _applied_bytes(text: str) -> int:
    """At most, with its separator. Go's JSON spends six bytes on each of HTML's characters."""
    text = _in_base64(text) or text
    return len(json.dumps(text)) + 5 * sum(map(text.count, "<>&")) + 1


def _network_policy(port: int) -> Manifest:
    """Only the deployment's own pods may reach its brokers."""
    ours = {"matchLabels": _labels()}
    ingress = [{"from": [{"podSelector": ours}], "ports": [{"port": port}]}]
    spec = {"podSelector": ours, "policyTypes": ["Ingress"], "ingress": ingress}
    return _object("networking.k8s.io/v1", "NetworkPolicy", "cochannel", spec=spec)


def _volume_claim() -> Manifest:
    spec = {"accessModes": ["ReadWriteOnce"], "resources": {"requests": {"storage": "1Gi"}}}
    return _object("v1", "PersistentVolumeClaim", "runs", spec=spec)


def _workload(
    service: Service, deployment: Deployment, held: dict[str, Contents]
) -> list[Manifest]:
    name, role = service.name, service.role
    container = {
        "args": service.arguments(FOLDER),
        "workingDir": FOLDER,
        "volumeMounts": [{"name": "files", "mountPath": FOLDER, "readOnly": True}],
        **_probes(role, deployment.port),
    }
    if role == "broker":  # A volume's files are symbolic links, which Mosquitto 2.1 would refuse.
        container["env"] = [{"name": "MOSQUITTO_UNSAFE_ALLOW_SYMLINKS", "value": "1"}]
    sources = [
        {kind: _source(*each)} for kind, contents in held.items() for each in contents.items()
    ]
    spec = _pod_spec(role, deployment.images[role], container)
    spec["volumes"] = [{"name": "files", "projected": {"defaultMode": 0o440, "sources": sources}}]
    if any(PART in file for each in held.values() for files in each.values() for file in files):
        _join_parts(spec)
    template = {"metadata": {"labels": _labels(name)}, "spec": spec}
    if role == "central":
        grace = {"terminationGracePeriodSeconds": deployment.stop_seconds}
        template["spec"] = _with_runs(spec) | grace | {"restartPolicy": "Never"}
        return [_object("batch/v1", "Job", name, spec={"backoffLimit": 2, "template": template})]
    selector = {"matchLabels": _labels(name)}
    # Two pods with the same cells must never run at once.
    body = {"replicas": 1, "strategy": {"type": "Recreate"}, "selector": selector}
    objects = [_object("apps/v1", "Deployment", name, spec=body | {"template": template})]
    if role == "broker":
        ports = [{"name": "mqtt", "port": deployment.port}]
        objects.append(
            _object("v1", "Service", name, spec={"selector": _labels(name), "ports": ports})
        )
    return objects


def _join_parts(spec: Manifest) -> None:
    """Have the pod first put its files together, in memory."""
    spec["volumes"][0]["name"] = "parts"
    spec["volumes"].append({"name": "files", "emptyDir": {"medium": "Memory"}})
    same = {
        key: spec["containers"][0][key] for key in ("image", "imagePullPolicy", "securityContext")
    }
    mounts = [{"name": "parts", "mountPath": PARTS}, {"name": "files", "mountPath": FOLDER}]
    spec["initContainers"] = [
        {"name": "join", **same, "command": ["sh", "-c", _JOIN], "volumeMounts": mounts}
    ]


def _probes(role: str, port: int) -> Manifest:
    """A cell that has lost its broker is not ready, but it lives on, as its radio would."""
    if role == "broker":
        return {"ports": [{"containerPort": port}], "readinessProbe": {"tcpSocket": {"port": port}}}
    if role == "central":
        return {}
    fresh = f"[ $(($(date +%s) - $(stat -c %Y {HEALTH_FILE}))) -lt 20 ]"
    return {
        "readinessProbe": {"exec": {"command": ["grep", "-q", "connected", HEALTH_FILE]}},
        "livenessProbe": {"exec": {"command": ["sh", "-c", fresh]}, "initialDelaySeconds": 30},
    }


def _pod_spec(name: str, image: str, container: Manifest) -> Manifest:
    confined = {
        "allowPrivilegeEscalation": False,
        "readOnlyRootFilesystem": True,
        "capabilities": {"drop": ["ALL"]},
    }
    basics = {"name": name, "image": image, "imagePullPolicy": "IfNotPresent"}
    return {
        "automountServiceAccountToken": False,
        "enableServiceLinks": False,
        "securityContext": {
            "runAsNonRoot": True,
            **dict.fromkeys(("runAsUser", "runAsGroup", "fsGroup"), USER),
            "seccompProfile": {"type": "RuntimeDefault"},
        },
        "containers": [basics | container | {"securityContext": confined}],
    }


def _with_runs(spec: Manifest) -> Manifest:
    spec["containers"][0].setdefault("volumeMounts", []).append({"name": "runs", "mountPath": RUNS})
    claim = {"name": "runs", "persistentVolumeClaim": {"claimName": "runs"}}
    return spec | {"volumes": [*spec.get("volumes", ()), claim]}
