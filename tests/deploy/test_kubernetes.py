"""The manual's Kubernetes commands, against a real API server and its controllers."""

import csv
import json
import os
import shlex
import sys

import pytest

from deploy.cluster import Cluster, Node, projected
from deploy.rig import assert_bundle_arrived, bundle_flags, call, documented, wait_for

PROGRAMS = os.environ.get("COCHANNEL_TEST_KUBERNETES")
COMPONENT = "app.kubernetes.io/component"

pytestmark = [
    pytest.mark.timeout(2400),
    pytest.mark.skipif(
        not PROGRAMS,
        reason="it takes minutes: name the folder of kube-apiserver in COCHANNEL_TEST_KUBERNETES",
    ),
]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(os.path.abspath(PROGRAMS), tmp_path_factory.mktemp("cluster")) as made:
        yield made.start()


@pytest.fixture
def typed(cluster, tmp_path):
    """Runs a command where the user is. Each test has the namespace that the last has deleted."""

    def run(words, **options):
        done = cluster.call(*words, cwd=tmp_path, **options)
        assert "Warning" not in done.stderr
        return done

    yield run
    run(documented("Kubernetes")[-1])
    assert cluster.get("pods,secrets,configmaps,persistentvolumeclaims") == []


def write(folder, cells, *flags):
    """Gives the command that `deploy` prints."""
    ids = ["a/b +#", "1", "é 📡", "$(HOME)", *range(4, cells)]
    with open(folder / "sites.csv", "w", newline="", encoding="utf-8") as file:
        rows = [(cell, i % 50 * 100, i // 50 * 100) for i, cell in enumerate(ids)]
        csv.writer(file).writerows([("id", "x", "y"), *rows])
    deploy = documented("Kubernetes")[0]
    return call(sys.executable, "-m", *deploy, *flags, cwd=folder).stdout.splitlines()[-1]


def admitted(cluster):
    """Every object by kind and name, and each workload's pod, once the controllers have made it."""
    kinds = "configmaps,secrets,services,persistentvolumeclaims,deployments,jobs"
    held = {(each["kind"].lower(), each["metadata"]["name"]): each for each in cluster.get(kinds)}
    workloads = sorted(name for kind, name in held if kind in ("deployment", "job"))
    wait_for(lambda: len(cluster.get("pods")) >= len(workloads), "the pods")
    pods = cluster.get("pods")
    assert sorted(pod["metadata"]["labels"][COMPONENT] for pod in pods) == workloads
    return held, {pod["metadata"]["labels"][COMPONENT]: pod for pod in pods}


def wait_until_well(pod, container):
    def passes(probe):
        state = call("docker", "inspect", "--format={{.State.Running}}", container).stdout
        assert state.strip() == "true", call("docker", "logs", container)
        command = pod["spec"]["containers"][0][probe]["exec"]["command"]
        return call("docker", "exec", container, *command, check=False).returncode == 0

    wait_for(lambda: passes("readinessProbe") and passes("livenessProbe"), "the cells' probes")


CASES = pytest.mark.parametrize(("own", "security"), [(True, "passwords"), (False, "certificates")])


@CASES
def test_the_manuals_commands_lead_to_a_run(cluster, typed, images, tmp_path, own, security):
    _, create, apply, wait, fetch, wait_to_fetch, copy, _ = documented("Kubernetes")
    flags = ("--security", security, "--cells-per-container", 2)
    write(tmp_path, 4, *bundle_flags(tmp_path, own), *flags)
    typed(create)
    typed(apply)
    held, pods = admitted(cluster)
    with Node(images, tmp_path, held) as node:
        started = {name: node.start(pod) for name, pod in pods.items()}
        wait_until_well(pods["cells-1"], started["cells-1"])
        status = call("docker", "wait", started["central"]).stdout
        assert status.strip() == "0", call("docker", "logs", started["central"])
        cluster.report(pods["central"], {"phase": "Succeeded"})
        typed(wait)
        typed(fetch)
        (holder,) = (pod for pod in cluster.get("pods") if pod["metadata"]["name"] == "fetch")
        container = node.start(holder)
        ready = {"phase": "Running", "conditions": [{"type": "Ready", "status": "True"}]}
        cluster.report(holder, ready)
        typed(wait_to_fetch)
        # With no kubelet, `kubectl cp` gets as far as finding the pod. There it would run tar.
        assert "pod fetch does not have a host assigned" in typed(copy, check=False).stderr
        archive = f"tar cf - {copy[2].partition(':')[2]} | tar xOf - --wildcards '*/summary.json'"
        result = json.loads(call("docker", "exec", container, "sh", "-c", archive).stdout)
    assert_bundle_arrived(result, own)


@CASES
def test_2000_secured_cells_are_admitted_and_start(cluster, typed, images, tmp_path, own, security):
    """Started by the line that `deploy` prints, and applied again as the manual has it."""
    flags = ("--security", security, "--round", 0.5)  # Only ten of the cells will run.
    printed = write(tmp_path, 2000, *bundle_flags(tmp_path, own), *flags)
    typed(["sh", "-c", f"cd k8s && {printed}"])
    held, pods = admitted(cluster)
    assert len(pods) == 202
    typed(documented("Kubernetes")[2])
    for each in cluster.get("deployments,jobs"):
        assert each["metadata"]["generation"] == 1
    files = {name: projected(pod["spec"]["volumes"][0], held) for name, pod in pods.items()}
    ending = ".password" if security == "passwords" else ".key"
    keys = [f for name in files if "cells" in name for f in files[name] if f.endswith(ending)]
    assert len(keys) == len(set(keys)) == 2000
    assert pods["broker"]["spec"]["initContainers"]
    with Node(images, tmp_path, held) as node:
        started = {name: node.start(pods[name]) for name in ("broker", "central", "cells-200")}
        wait_until_well(pods["cells-200"], started["cells-200"])

        def heard():
            log = call("docker", "logs", started["central"])
            return "10 of 2,000 cells" in log.stdout + log.stderr

        wait_for(heard, "the central agent to hear the pod's cells")


def test_the_cluster_refuses_a_pod_that_is_not_restricted(cluster):
    command = shlex.split("kubectl run loose --image=none --dry-run=server")
    wait_for(lambda: "PodSecurity" in cluster.call(*command, check=False).stderr, "the refusal")
    assert cluster.call(*command, check=False).returncode == 1
