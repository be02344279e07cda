"""What is particular to ssh hosts: reaching them, what they are sent, and losing one."""

import contextlib
import csv
import shutil
import subprocess

import psutil
import pytest

import cochannel
from cochannel.launchers import machines, placing, ssh
from cochannel.launchers.brokers import free_port
from cochannel.setup.places import SshHost
from harness import make_setup
from live.rig import Mosquitto, assert_sound, begun, once, running, wait_for
from ssh_hosts import ssh_hosts

PAIR = "line:cells=2"


def run_on(lab, on="ssh://alpha,ssh://beta", config=None, **options):
    return cochannel.run(PAIR, on=on, ssh_config=config or lab[1], round=0.25, **options)


def with_lines(lab, folder, *lines):
    """The lab's config, with these lines for beta."""
    (config := folder / "config").write_text("\n".join(["Host beta", *lines, lab[1].read_text()]))
    return config


def test_code_is_sent_once_no_port_opens_and_no_file_stays(lab):
    (alpha, *_), ports = lab[0], []
    bare = subprocess.run(["ssh", "-F", lab[1], "alpha", "python3 -c 'import cochannel_agents'"])
    assert bare.returncode == 1
    (alpha.home / ".bashrc").write_text("printf 'Welcome, with no end of line'")
    run_on(lab, _watch=once(begun, lambda: ports.extend(alpha.ports())))
    cached = {path: path.stat().st_ino for path in alpha.home.glob(".cache/cochannel/*")}
    assert_sound(run_on(lab))
    assert cached == {path: path.stat().st_ino for path in alpha.home.glob(".cache/cochannel/*")}
    assert any((path / "cochannel_agents").is_dir() for path in cached)
    assert ports == [f"{alpha.address}:22"]
    assert list((alpha.home / "tmp").iterdir()) == []


@pytest.mark.parametrize(("protocol", "spare"), [("dlf", 0), ("drh", 1)])
def test_cells_heal_across_hosts_after_an_early_death_and_a_later_one(
    lab, tmp_path, protocol, spare
):
    (faults := tmp_path / "faults.toml").write_text(
        'event = [{at = 0.3, kind = "crash", cells = ["0"]},'
        ' {at = 3, kind = "crash", cells = ["2", "5"]}]'
    )
    quick = {"round": 0.25, "t_max": 0.6, "set": {"forget": 16, "patience": 4, "calm": 2}}
    where = {"on": "ssh://alpha,ssh://beta", "ssh_config": lab[1]}
    result = cochannel.run("line:cells=6", protocol, faults=faults, **quick, **where)
    assert (result["final"]["span"], result["final"]["optimum"]) == (3 + spare, 3)
    assert (result["silent"], result["conflicts"], result["complete"]) == ([], 0, True)


def test_a_jump_host_of_the_users_config_is_used(lab, tmp_path):
    """The proxy stands in for one, since these hosts forward nothing."""
    proxy = (
        f"ProxyCommand bash -c 'touch {tmp_path}/used; exec 3<>/dev/tcp/%h/%p; cat <&3 & cat >&3'"
    )
    assert_sound(run_on(lab, config=with_lines(lab, tmp_path, proxy)))
    assert (tmp_path / "used").exists()


def test_more_hosts_than_their_jump_host_lets_log_in_at_once(lab, tmp_path):
    """sshd's default limit is 10. A lower one shows the same with fewer hosts."""
    with ssh_hosts(tmp_path, ["gate"], "MaxStartups 6\nDisableForwarding no\n") as made:
        (gate,), config = made
        behind = f"Host node*\nHostName {gate.address}\nProxyJump gate\n"
        config.write_text(behind + config.read_text())
        result = run_on(lab, [f"ssh://node{n}" for n in range(8)], config, duration=0.1)
    assert (len(result["hosts"]), result["complete"]) == (8, True)


def test_no_module_is_taken_from_the_folder_of_the_login(lab):
    alpha = lab[0][0]
    (folder := alpha.home / "work").mkdir()
    (folder / "random.py").write_text("raise SystemExit('not the random of Python')")
    (alpha.home / ".bashrc").write_text("cd ~/work")
    try:
        assert run_on(lab, "ssh://alpha", duration=0.1)["complete"]
    finally:
        (alpha.home / ".bashrc").unlink()


def test_a_damaged_cache_is_mended(lab):
    run_on(lab, "ssh://alpha", duration=0.1)
    (code,) = lab[0][0].home.glob(".cache/cochannel/*/cochannel_agents")
    shutil.rmtree(code / "emulation")
    (code / "runtime/host.py").write_text("")
    assert run_on(lab, "ssh://alpha", duration=0.1)["complete"]
    assert (code / "emulation/node.py").read_text()
    assert (code / "runtime/host.py").read_text()


def test_the_interpreter_can_be_named(lab):
    python = lab[0][0].home / "it's $(mine)"
    python.write_text('#!/bin/sh\necho "$1" >>~/called\nexec python3 "$@"\n')
    python.chmod(0o755)
    assert run_on(lab, "ssh://alpha", remote_python=f"~/{python.name}", duration=0.1)["complete"]
    assert "-P" in python.with_name("called").read_text().split()
    with pytest.raises(cochannel.CochannelError, match=r"^ssh://alpha: .*as /no/python, .* none"):
        run_on(lab, "ssh://alpha", remote_python="/no/python")


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["Port 23"], "Connection refused"),
        (["UserKnownHostsFile /dev/null"], "Host key verification failed; log in once"),
        (["PubkeyAuthentication no"], "Permission denied .* ssh-agent"),
    ],
)
def test_a_host_that_cannot_be_entered_is_named_before_any_cell_starts(lab, tmp_path, lines, cause):
    stages, config = [], with_lines(lab, tmp_path, *lines)
    with pytest.raises(cochannel.CochannelError, match=f"^ssh://beta: .*{cause}"):
        run_on(lab, config=config, _watch=stages.append, out=tmp_path / "run")
    assert not any(progress.done for progress in stages)
    assert not (tmp_path / "run").exists()
    wait_for(lambda: not lab[0][0].pythons(), "the other host to be left")


def test_a_host_that_does_not_answer_is_named(lab, monkeypatch):
    monkeypatch.setattr(ssh, "_OPTIONS", ("ConnectTimeout=1", *ssh._OPTIONS))
    (listener,) = (p for p in lab[0][1].processes() if "[listener]" in " ".join(p.cmdline()))
    listener.suspend()
    try:
        with pytest.raises(cochannel.CochannelError, match=r"^ssh://beta: .*timed out"):
            run_on(lab)
    finally:
        listener.resume()


def test_too_old_a_python_is_named(lab):
    olds = [lab[0][1].home / "bin" / f"python3{end}" for end in ("", ".11", ".12", ".13", ".14")]
    for old in olds:
        old.write_text('#!/bin/sh\n[ "$1" = -V ] && echo Python 3.8.10\n')
        old.chmod(0o755)
    try:
        with pytest.raises(
            cochannel.CochannelError, match=r"^ssh://beta: .*3\.11.*Python 3\.8\.10"
        ):
            run_on(lab)
    finally:
        for old in olds:
            old.unlink()


def test_hosts_reach_a_named_broker_themselves_and_no_command_line_has_its_password(
    lab, tmp_path, monkeypatch
):
    alpha, broker, lines = lab[0][0], Mosquitto(tmp_path), []
    monkeypatch.setenv("COCHANNEL_PASSWORD", "hunter2-not-to-be-shown")

    def look():
        ours = [*alpha.processes(), *psutil.Process().children(recursive=True)]
        lines.extend(" ".join(process.cmdline()) for process in running(ours))

    try:
        broker.start(f"listener {(port := free_port())} {alpha.gateway}")
        with pytest.raises(
            cochannel.CochannelError, match=r"^ssh://alpha: cannot reach the broker"
        ):
            run_on(lab, "ssh://alpha", broker=broker.url, username="me")
        url = f"mqtt://{alpha.gateway}:{port}"
        assert_sound(
            run_on(lab, "ssh://alpha", broker=url, username="me", _watch=once(begun, look))
        )
    finally:
        broker.kill()
    assert any("forkserver" in line for line in lines)
    assert not any("hunter2" in line for line in lines)


@pytest.mark.parametrize("how", ["killed", "unplugged"])
def test_a_host_that_is_lost_is_named_and_the_others_go_on(lab, monkeypatch, how):
    monkeypatch.setattr(machines, "MISSED_PINGS", 3)
    beta = lab[0][1]

    def lose():
        if how == "unplugged":
            beta.plug(False)
        for process in beta.pythons() if how == "killed" else ():
            with contextlib.suppress(psutil.NoSuchProcess):  # It may end with one that was killed.
                process.kill()

    settled = once(lambda p: begun(p) and p.time > 0.5 and p.done == 2, lose)
    try:
        result = run_on(lab, duration=3, _watch=settled)
    finally:
        beta.plug(True)
    assert (result["complete"], result["silent"], result["absent"]) == (False, ["1"], [])
    assert result["assignment"]["0"]
    assert "ssh://beta was lost at" in result["warnings"][0]
    wait_for(lambda: not beta.pythons(), "its processes to go")


def test_compare_and_a_sweep_run_there(lab, tmp_path):
    where = {"on": ["ssh://alpha", "ssh://root@beta:22"], "ssh_config": lab[1], "round": 0.2}
    (result,) = cochannel.compare(PAIR, "dlf", **where)["runs"].values()
    assert [host["name"] for host in result["hosts"]] == where["on"]
    (tmp_path / "sweep.toml").write_text(
        f'network = "{PAIR}"\nprotocols = ["dlf"]\nseeds = 1\n[settings]\nvirtual = false\n'
        f'on = "ssh://gamma,ssh://nowhere"\nssh_config = "config"\n'
    )
    (tmp_path / "config").write_text(f"Host nowhere\nProxyCommand false\n{lab[1].read_text()}")
    cochannel.sweep(tmp_path / "sweep.toml", tmp_path / "out")
    (row,) = csv.DictReader((tmp_path / "out/results.csv").read_text().splitlines())
    assert row["reason"].startswith("ssh://nowhere: ")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"on": "alpha"}, "such as ssh://alpha"),
        ({"on": "ssh://-oProxyCommand=x"}, "such as ssh://alpha"),
        ({"on": "ssh://-l@alpha"}, "such as ssh://alpha"),
        ({"on": "ssh://a;b"}, "such as ssh://alpha"),
        ({"on": "ssh://a:0"}, "such as ssh://alpha"),
        ({"on": "docker,ssh://a"}, "such as ssh://alpha"),
        ({"on": ""}, "such as ssh://alpha"),
        ({"on": 3}, "must be local, docker or"),
        ({"on": "ssh://me:hunter2@a"}, "cannot hold a password"),
        ({"on": "ssh://a,ssh://a/"}, "twice"),
        ({"on": "ssh://a", "ssh_config": "missing"}, "missing: no such file"),
        ({"on": "docker", "virtual": True}, "leave out one"),
        ({"on": "docker", "cell_image": "--privileged"}, "not the name of an image"),
        ({"on": "docker", "remote_python": "python3"}, "no effect without --on ssh"),
        ({"on": "ssh://a", "remote_python": ""}, "must name a program"),
        ({"cell_image": "x"}, "no effect without --on docker"),
        ({"ssh_config": __file__}, "no effect without --on ssh"),
    ],
)
def test_what_is_refused(options, cause):
    with pytest.raises(cochannel.InputError, match=cause) as raised:
        cochannel.run(PAIR, **options)
    assert "hunter2" not in str(raised.value)


def test_names_stay_text_in_the_command():
    words = ssh.command(SshHost("", "::1", "me", 2222), "/a b", ["-c", "$(x)"])
    assert words[-9:] == ["-F", "/a b", "-l", "me", "-p", "2222", "--", "::1", "exec sh -c '$(x)'"]
    assert not any("HostKey" in word or "KnownHosts" in word for word in words)


@pytest.mark.parametrize(
    ("on", "size", "count"),
    [("ssh://a,ssh://b,ssh://c,ssh://d", 1, 4), ("ssh://a,ssh://b", 7, 2), ("docker", 1, 100)],
)
def test_each_cell_has_one_machine_and_neighbours_share_them(on, size, count):
    network = cochannel.load_network("random:cells=400,range=0.07,seed=1")
    shares = placing.shares(make_setup(network, on=on, cells_per_process=size))
    home = {cell: n for n, share in enumerate(shares) for pack in share for cell in pack}
    assert (len(shares), sorted(home)) == (count, sorted(network.ids))
    assert max(len(pack) for share in shares for pack in share) == size
    inside = sum(home[network.ids[a]] == home[network.ids[b]] for a, b in network.links)
    assert inside > (0.85 if count < 5 else 0.25) * len(network.links)
