"""Serves MQTT on a loopback port for as long as its standard input stays open.

Run as `python -m cochannel.runners.broker_process PORT [MOSQUITTO]`, as the leader of a new
session. It is the embedded broker, or it starts the given Mosquitto. Either way the broker goes
when the process that started it does, however that ends.
"""

import os
import signal
import subprocess
import sys
import threading

MAX_PACKET_BYTES = 16 * 2**20

MOSQUITTO_SETTINGS = """\
listener {port} 127.0.0.1
allow_anonymous true
persistence false
set_tcp_nodelay true
max_queued_messages 1000000
log_dest none
"""


def serve(port: int, mosquitto: str | None) -> None:
    if mosquitto:
        settings = MOSQUITTO_SETTINGS.format(port=port)
        subprocess.run([mosquitto, "-c", "/dev/stdin"], input=settings, text=True, check=False)
    else:
        from iotcore import IotCoreBroker

        # Its default is to listen on every interface.
        broker = IotCoreBroker(listen="127.0.0.1", port=port, max_payload_size=MAX_PACKET_BYTES)
        broker.check_ports()
        broker.run_forever()


def main() -> None:
    def end_with_parent() -> None:
        sys.stdin.buffer.read()
        os.killpg(os.getpid(), signal.SIGKILL)

    threading.Thread(target=end_with_parent, daemon=True).start()
    try:
        serve(int(sys.argv[1]), sys.argv[2] if len(sys.argv) > 2 else None)
    finally:
        os._exit(1)


if __name__ == "__main__":
    main()
