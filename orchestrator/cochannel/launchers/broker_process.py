"""Serves MQTT on a loopback port for as long as its standard input stays open.

Run as `python -m cochannel.launchers.broker_process PORT [MOSQUITTO]`, as the leader of a new
session. It is the embedded broker, or it starts the given Mosquitto. Either way the broker goes
when the process that started it does, however that ends. Its complaints go to standard error.
"""

import os
import signal
import subprocess
import sys
import tempfile
import threading

MAX_PACKET_BYTES = 16 * 2**20
"""Room for the largest payload that agents take. Mosquitto 2.1 would stop at 2 MB."""
SETTINGS_VARIABLE = "RUMQTTD_SETTINGS"
MISSED = b"jumping to head"
"""What the embedded broker says when a log has dropped what a subscriber was yet to get."""

MOSQUITTO_SETTINGS = f"""\
listener {{port}} 127.0.0.1
allow_anonymous true
persistence false
set_tcp_nodelay true
max_queued_messages 1000000
max_packet_size {MAX_PACKET_BYTES}
log_dest stderr
log_type error
log_timestamp false
"""


def serve_mosquitto(port: int, program: str) -> None:
    """It reads only a regular file. This one has no name, so nothing is left after a kill."""
    with tempfile.TemporaryFile("w+") as settings:
        settings.write(MOSQUITTO_SETTINGS.format(port=port))
        settings.seek(0)
        status = subprocess.call([program, "-c", "/dev/stdin"], stdin=settings)
    if status < 0:
        print(f"{program} got signal {-status} ({signal.strsignal(-status)})", file=sys.stderr)


def serve_embedded(settings: str) -> None:
    """Its one warning that matters is that a subscriber has missed messages.

    It also logs an error for every event, all being well. That would cost a call into Python.
    """
    import logging

    logging.getLogger().setLevel(logging.CRITICAL)
    logging.getLogger("rumqttd.segments").setLevel(logging.WARNING)
    from iotcore import IotCoreBroker

    with tempfile.NamedTemporaryFile("w", suffix=".toml") as file:
        file.write(settings)
        file.flush()
        broker = IotCoreBroker(config_path=file.name)
    broker.check_ports()
    broker.run_forever()


def main() -> None:
    def end_with_parent() -> None:
        sys.stdin.buffer.read()
        os.killpg(os.getpid(), signal.SIGKILL)

    threading.Thread(target=end_with_parent, daemon=True).start()
    try:
        if len(sys.argv) > 2:
            serve_mosquitto(int(sys.argv[1]), sys.argv[2])
        else:
            serve_embedded(os.environ[SETTINGS_VARIABLE])
    except Exception as error:
        print(f"{type(error).__name__}: {error}", file=sys.stderr)
    finally:
        os._exit(1)


if __name__ == "__main__":
    main()
