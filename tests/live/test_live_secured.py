"""A broker as `cochannel broker-config` secures it, and what its clients are told."""

import socket
import threading

import pytest

import cochannel
from cochannel.deploy.certificates import Authority
from cochannel.setup.access import make_access
from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.mqtt.fast_path import packet_bounds
from live.rig import EIGHT, PATIENCE_S, Observer, assert_sound, run, wait_for

CELL = ("--run", "r", "--id", "0", "--position", "0,0", "--range", 1, "--json")


def passwords(broker):
    return [path.read_text().strip() for path in broker.credentials.glob("*.password")]


def assert_told(agent, *causes, secrets=()):
    assert agent.wait() == 1, agent.stderr
    assert agent.stderr.splitlines()[-1].startswith("error: ")
    assert all(cause in agent.stderr.splitlines()[-1] for cause in causes), agent.stderr
    assert not any(secret in agent.stderr + agent.stdout for secret in secrets)


@pytest.mark.parametrize(
    ("security", "protocol"), [("passwords", "central"), ("certificates", "mif")]
)
def test_a_run_succeeds_with_an_account_for_each_agent(configured, tmp_path, security, protocol):
    (broker,) = configured(EIGHT, security)
    options = {"broker": broker.launch().url, "credentials": broker.credentials}
    result = run(EIGHT, protocol, out=tmp_path / "run", time_limit=1, **options)
    assert_sound(result)
    assert result["optimum"]["links_reported"] == result["links"]
    assert all(f"u'cell-{cell}'" in broker.log for cell in result["assignment"])
    written = "".join(path.read_text() for path in (tmp_path / "run").iterdir())
    assert not any(secret in written for secret in [*passwords(broker), "PRIVATE KEY"])


def test_ids_that_look_like_wildcards_get_through_the_acl(configured, tmp_path):
    rows = (f"{cell},{x},0\n" for x, cell in enumerate(["+", "#", "a/b", "%u", "A b", "central"]))
    (tmp_path / "sites.csv").write_text("id,x,y\n" + "".join(rows))
    network = cochannel.load_network(tmp_path / "sites.csv", range=10)
    (broker,) = configured(network)
    result = run(network, "central", broker=broker.launch().url, credentials=broker.credentials)
    assert_sound(result)
    assert result["channels_used"] == 6


def test_a_cell_can_speak_neither_as_another_nor_as_the_central_agent(configured):
    (broker,) = configured(EIGHT)
    access = make_access(
        broker.launch().url, {"credentials": broker.credentials}, ["0", "1", CENTRAL]
    )
    forged = ["c/2", "t/0_0/2", "a/2", "d/1/2", "s/2", "y/1/2", "i/1", "r/2", "m/2"]
    forged += ["p", "p/1", "k/1", "n", "s/"]
    with (
        Observer(broker.port, "none", address=access.address_for("0")) as cell,
        Observer(broker.port, "#", address=access.address_for("1")) as neighbour,
        Observer(broker.port, "#", address=access.address_for(CENTRAL)) as central,
    ):
        for topic in [*forged, "c/0", "r/0"]:
            cell.publish(f"cc/r/{topic}", b"")
        wait_for(lambda: neighbour.messages and central.messages, "the honest messages, sent last")
        central.publish("cc/r/p", b"plan")
        wait_for(lambda: neighbour.messages[-1].payload == b"plan", "the central agent's plan")
        assert [message.topic for message in neighbour.messages] == ["cc/r/c/0", "cc/r/p"]
        assert [message.topic for message in central.messages] == ["cc/r/r/0"]


def test_each_way_to_be_turned_away_by_a_password_broker_is_named(configured, command, tmp_path):
    (broker,) = configured(EIGHT)
    folder, secrets = broker.launch().credentials, [*passwords(broker), "not-the-password"]
    (tmp_path / "other.crt").write_text(Authority(1).certificate)
    trust, user = ("--ca-file", folder / "ca.crt"), ("--username", "cell-0")
    own, others = (("--password-file", folder / f"cell-{n}.password") for n in (0, 1))

    def agent(*flags, url=broker.url, **options):
        return command("agent", "--broker", url, *CELL, *flags, **options)

    wrong = agent(*trust, *user, env={"COCHANNEL_PASSWORD": "not-the-password"})
    expected = {
        wrong: "the password is wrong, or user 'cell-0'",
        agent(*trust): "anonymous clients are not authorized",
        agent(*trust, *user): "has no password",
        agent(*user, *own): "is not trusted",
        agent(*user, *own, "--ca-file", tmp_path / "other.crt"): "an authority in",
        agent(*trust, *user, *own, url=f"mqtts://localhost:{broker.port}"): "name 'localhost'",
        agent(
            *trust, "--username", "cell-1", *others
        ): "ACL refuses user 'cell-1' the subscription",
    }
    for each, cause in expected.items():
        assert_told(each, cause, secrets=secrets)
    variables = {"USERNAME": "cell-0", "PASSWORD": own[1].read_text().strip(), "CA_FILE": trust[1]}
    welcome = agent(env={f"COCHANNEL_{key}": str(value) for key, value in variables.items()})
    welcome.wait_to_say("on channel 1")
    assert welcome.stop()["assignment"] == {"0": [1]}
    assert not any(secret in welcome.stdout + welcome.stderr for secret in secrets)


def test_a_missing_or_foreign_client_certificate_is_named(configured, command):
    (broker,), (elsewhere,) = configured(EIGHT, "certificates"), configured(EIGHT, "certificates")
    ours, theirs = broker.launch().credentials, elsewhere.credentials

    def agent(*flags):
        return command("agent", "--broker", broker.url, *CELL, "--ca-file", ours / "ca.crt", *flags)

    none = agent()
    foreign = agent("--cert-file", theirs / "cell-0.crt", "--key-file", theirs / "cell-0.key")
    mismatched = agent("--cert-file", ours / "cell-0.crt", "--key-file", ours / "cell-1.key")
    assert_told(none, "needs a client certificate")
    assert_told(foreign, "refused the client certificate", "unknown ca")
    assert mismatched.wait() == 2
    assert "cell-1.key: this holds no private key for" in mismatched.stderr


def test_an_expired_certificate_is_named(configured):
    (broker,) = configured(EIGHT)
    expired = Authority(0)
    certificate, key = expired.for_broker(["127.0.0.1"])
    (broker.folder / "broker.crt").write_text(certificate)
    (broker.folder / "broker.key").write_text(key)
    (broker.credentials / "ca.crt").write_text(expired.certificate)
    with pytest.raises(cochannel.CochannelError, match="has expired; check this host's date"):
        run(broker=broker.launch().url, credentials=broker.credentials)


def test_tls_on_a_plain_port_and_the_reverse_are_named(configured, mosquitto):
    (secured,) = configured(EIGHT)
    with pytest.raises(cochannel.CochannelError, match="if that port needs TLS, use mqtts://"):
        run(broker=f"mqtt://127.0.0.1:{secured.launch().port}")
    with pytest.raises(cochannel.CochannelError, match="not speak TLS"):
        run(broker=f"mqtts://127.0.0.1:{mosquitto.port}")


def test_a_run_fails_rather_than_report_cells_that_an_acl_has_deafened(configured):
    (broker,) = configured(EIGHT)
    folder = broker.credentials
    acl = (broker.folder / "acl").read_text()
    (broker.folder / "acl").write_text(acl.replace("user cell-3", "user nobody"))
    with pytest.raises(cochannel.CochannelError, match=r"cell '3' failed: .* ACL refuses"):
        run(broker=broker.launch().url, credentials=folder)


def test_a_subscription_that_a_broker_refuses_outright_is_named(command):
    """Mosquitto's ACL file never does so, but other brokers do."""

    def serve(listener):
        client, _ = listener.accept()
        with client:
            while data := client.recv(4096):
                start, _ = packet_bounds(data)
                if data[0] == 0x10:
                    client.sendall(b"\x20\x02\x00\x00")
                elif data[0] == 0x82:
                    client.sendall(b"\x90\x03" + data[start : start + 2] + b"\x80")

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(PATIENCE_S)
        threading.Thread(target=serve, args=[listener], daemon=True).start()
        url = f"mqtt://127.0.0.1:{listener.getsockname()[1]}"
        assert_told(command("agent", "--broker", url, *CELL), "refused the subscription to cc/r/")
