"""A real Kubernetes control plane on loopback, and Docker in the place of its kubelet."""

import base64
import contextlib
import json
import os
import secrets
import subprocess
from pathlib import Path

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from cochannel.launchers.brokers import free_port
from deploy.rig import call, wait_for

RESTRICTED = {
    "apiVersion": "apiserver.config.k8s.io/v1",
    "kind": "AdmissionConfiguration",
    "plugins": [
        {
            "name": "PodSecurity",
            "configuration": {
                "apiVersion": "pod-security.admission.config.k8s.io/v1",
                "kind": "PodSecurityConfiguration",
                "defaults": {"enforce": "restricted", "warn": "restricted"},
            },
        }
    ],
}


class Cluster(contextlib.ExitStack):
    """etcd, the API server and the controllers. It has no node, so its pods stay pending."""

    def __init__(self, programs, folder):
        super().__init__()
        self.folder = folder
        path = f"{programs}:{os.environ['PATH']}"
        self.env = {"PATH": path, "HOME": str(folder), "KUBECONFIG": str(folder / "config")}

    def start(self):
        token, port = secrets.token_hex(16), free_port()
        etcd, peer = (f"http://127.0.0.1:{free_port()}" for _ in range(2))
        key = rsa.generate_private_key(65537, 2048).private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.TraditionalOpenSSL,
            serialization.NoEncryption(),
        )
        server = {"server": f"https://127.0.0.1:{port}", "certificate-authority": "apiserver.crt"}
        config = {
            "clusters": [{"name": "test", "cluster": server}],
            "users": [{"name": "test", "user": {"token": token}}],
            "contexts": [{"name": "test", "context": {"cluster": "test", "user": "test"}}],
            "current-context": "test",
        }
        (self.folder / "accounts.key").write_bytes(key)
        (self.folder / "tokens.csv").write_text(f"{token},test,test,system:masters\n")
        (self.folder / "admission.json").write_text(json.dumps(RESTRICTED))
        (self.folder / "config").write_text(json.dumps(config))
        self._serve(
            f"etcd --listen-client-urls={etcd} --advertise-client-urls={etcd}"
            f" --listen-peer-urls={peer}"
        )
        self._serve(
            f"kube-apiserver --etcd-servers={etcd} --bind-address=127.0.0.1 --secure-port={port}"
            " --advertise-address=127.0.0.1 --endpoint-reconciler-type=none --cert-dir=."
            " --token-auth-file=tokens.csv --authorization-mode=RBAC"
            " --admission-control-config-file=admission.json --service-account-issuer=test"
            " --service-account-key-file=accounts.key --service-cluster-ip-range=10.0.0.0/24"
            " --service-account-signing-key-file=accounts.key"
        )
        ready = ("kubectl", "get", "--raw=/readyz")
        wait_for(lambda: self.call(*ready, check=False).returncode == 0, "the API server")
        self._serve(
            "kube-controller-manager --kubeconfig=config --secure-port=0 --leader-elect=false"
            " --kube-api-qps=500 --kube-api-burst=500 --flex-volume-plugin-dir=plugins"
        )
        return self

    def _serve(self, line):
        words = line.split()
        with open(self.folder / f"{words[0]}.log", "w") as log:
            process = subprocess.Popen(words, cwd=self.folder, env=self.env, stdout=log, stderr=log)
        self.callback(process.wait)
        self.callback(process.kill)

    def call(self, *command, **options):
        return call(*command, env=self.env, **options)

    def get(self, kinds):
        command = ("kubectl", "get", "--namespace=cochannel", "--output=json", kinds)
        return json.loads(self.call(*command).stdout)["items"]

    def report(self, pod, status):
        """As the pod's kubelet would."""
        command = ("kubectl", "patch", "--namespace=cochannel", "--subresource=status", "pod")
        self.call(*command, pod["metadata"]["name"], "--patch", json.dumps({"status": status}))


def projected(volume, held):
    """The bytes of a volume's files, by path. Each object and key must be among those `held`."""
    files = {}
    for source in volume["projected"]["sources"]:
        ((kind, reference),) = source.items()
        data = held[kind.lower(), reference["name"]]["data"]
        for item in reference.get("items") or [{"key": key, "path": key} for key in data]:
            assert item["path"] not in files
            text = data[item["key"]]
            files[item["path"]] = base64.b64decode(text) if kind == "secret" else text.encode()
    return files


class Node(contextlib.ExitStack):
    """Runs pods as containers on an internal network, with their volumes as a kubelet has them."""

    def __init__(self, images, folder, held):
        super().__init__()
        self.folder, self.held = folder, held
        self.images = {"cochannel-cell": images.cell, "cochannel-central": images.central}
        self.images["eclipse-mosquitto:2"] = images.base
        self.network = f"cochannel-test-{secrets.token_hex(4)}"
        call("docker", "network", "create", "--internal", self.network)
        self.callback(call, "docker", "network", "rm", self.network)

    def start(self, pod):
        """Gives the name of its container."""
        spec, name = pod["spec"], f"{self.network}-{pod['metadata']['name']}"
        user = spec["securityContext"]
        volumes = {v["name"]: self._lay_out(v, name, user["fsGroup"]) for v in spec["volumes"]}
        flags = ["--user={runAsUser}:{runAsGroup}".format(**user), f"--network={self.network}"]
        for init in spec.get("initContainers", ()):
            call("docker", "run", "--rm", *flags, *self._arguments(init, volumes))
        for (kind, service), each in self.held.items():
            if kind == "service" and (
                each["spec"]["selector"].items() <= pod["metadata"]["labels"].items()
            ):
                flags.append(f"--network-alias={service}")
        (container,) = spec["containers"]
        self.callback(call, "docker", "rm", "--force", name, check=False)
        flags += ["--detach", f"--name={name}"]
        call("docker", "run", *flags, *self._arguments(container, volumes))
        return name

    def _arguments(self, container, volumes):
        words = ["--read-only", "--cap-drop=ALL", "--security-opt=no-new-privileges"]
        words += [f"--workdir={container.get('workingDir', '/')}", "--no-healthcheck"]
        words += ["--env={name}={value}".format(**each) for each in container.get("env", ())]
        for mount in container["volumeMounts"]:
            folder, fixed = volumes[mount["name"]]
            mode = "ro" if fixed or mount.get("readOnly") else "rw"
            words.append(f"--volume={folder}:{mount['mountPath']}:{mode}")
        command = container.get("command", [])
        words += [f"--entrypoint={program}" for program in command[:1]]
        image = self.images[container["image"].removeprefix("REGISTRY/")]
        return [*words, image, *command[1:], *container.get("args", ())]

    def _lay_out(self, volume, pod, group):
        """Gives its folder, and whether that can only be read."""
        if claim := volume.get("persistentVolumeClaim"):
            assert ("persistentvolumeclaim", claim["claimName"]) in self.held
        top = self.folder / (claim["claimName"] if claim else f"{pod}-{volume['name']}")
        top.mkdir(exist_ok=True)
        os.chown(top, 0, group)
        top.chmod(0o2775)
        if "projected" not in volume:
            return top, False
        (top / "..data").symlink_to(dated := "..2030_01_01_00_00_00.1")
        for path, data in projected(volume, self.held).items():
            (file := top / dated / path).parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(data)
            file.chmod(volume["projected"]["defaultMode"])
            if not (link := top / Path(path).parts[0]).is_symlink():
                link.symlink_to(f"..data/{link.name}")
        return top, True
