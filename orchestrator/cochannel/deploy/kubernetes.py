"""Kubernetes manifests."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import yaml

from cochannel.deploy.files import File, Files
from cochannel.deploy.services import RUNS, USER, Deployment, Service

FOLDER = "/etc/cochannel"
HEALTH_FILE = "/dev/shm/cochannel-health"
"""As the Dockerfile sets it."""
MAX_APPLIED_BYTES = 250_000
"""`kubectl apply` keeps a copy of each object in an annotation."""

Manifest: TypeAlias = dict[str, Any]

_HEADER = """\
# Made by `cochannel deploy`. From this folder:
#   kubectl create namespace cochannel
#   kubectl apply --namespace cochannel --filename .
"""
_FETCH_HEADER = """\
# Once the job `central` is complete, this pod holds its volume so that the run can be copied:
#   kubectl apply --namespace cochannel --filename fetch/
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
    for service in deployment.services:
        if plain := _contents(service, deployment, secret=False):
            public.append(_object("v1", "ConfigMap", service.name, data=plain))
        if hidden := _contents(service, deployment, secret=True):
            private.append(_object("v1", "Secret", service.name, stringData=hidden))
        public += _workload(service, deployment)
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


def _contents(service: Service, deployment: Deployment, secret: bool) -> dict[str, str]:
    files = ((path.rpartition("/")[2], deployment.files[path]) for path in service.files)
    return {name: file.text for name, file in files if file.secret == secret}


def _network_policy(port: int) -> Manifest:
    """Only the deployment's own pods may reach its brokers."""
    ours = {"matchLabels": _labels()}
    ingress = [{"from": [{"podSelector": ours}], "ports": [{"port": port}]}]
    spec = {"podSelector": ours, "policyTypes": ["Ingress"], "ingress": ingress}
    return _object("networking.k8s.io/v1", "NetworkPolicy", "cochannel", spec=spec)


def _volume_claim() -> Manifest:
    spec = {"accessModes": ["ReadWriteOnce"], "resources": {"requests": {"storage": "1Gi"}}}
    return _object("v1", "PersistentVolumeClaim", "runs", spec=spec)


def _workload(service: Service, deployment: Deployment) -> list[Manifest]:
    name, role = service.name, service.role
    container = {
        "args": service.arguments(FOLDER),
        "workingDir": FOLDER,
        "volumeMounts": [{"name": "files", "mountPath": FOLDER, "readOnly": True}],
        **_probes(role, deployment.port),
    }
    sources = [
        {kind: {"name": name}}
        for kind, secret in (("configMap", False), ("secret", True))
        if _contents(service, deployment, secret)
    ]
    spec = _pod_spec(role, deployment.images[role], container)
    spec["volumes"] = [{"name": "files", "projected": {"defaultMode": 0o440, "sources": sources}}]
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
