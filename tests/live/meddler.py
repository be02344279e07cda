"""A loopback proxy that makes Mosquitto treat topics as other brokers do."""

import contextlib
import socket
import socketserver
import threading

from cochannel_agents.mqtt.fast_path import _fixed_head, packet_bounds

PUBLISH, SUBSCRIBE, SUBACK = 0x30, 0x82, 0x90


def like_rabbitmq(topic):
    return topic.replace(".", "/")


def like_nats(topic):
    return None if "." in topic else topic


def packets(sock):
    data = b""
    while chunk := sock.recv(65536):
        data += chunk
        while bounds := packet_bounds(data):
            yield data[0], data[bounds[0] : bounds[1]]
            data = data[bounds[1] :]


def split(body):
    end = 2 + int.from_bytes(body[:2])
    return body[2:end].decode(), body[end:]


def field(topic):
    return len(topic.encode()).to_bytes(2) + topic.encode()


class Meddler(socketserver.ThreadingTCPServer):
    """Where `rewrite` gives None, it refuses a filter, and hangs up on a message."""

    daemon_threads = True
    request_queue_size = 64

    def __init__(self, port, rewrite):
        super().__init__(("127.0.0.1", 0), None)
        self.port = self.server_address[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._behind, self._rewrite = port, rewrite
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def finish_request(self, client, _):
        refused = {}
        with socket.create_connection(("127.0.0.1", self._behind)) as broker:
            for each in (client, broker):
                each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            back = threading.Thread(target=self._answer, args=[broker, client, refused])
            back.start()
            with contextlib.suppress(OSError):
                self._ask(client, broker, refused)
            with contextlib.suppress(OSError):
                broker.shutdown(socket.SHUT_WR)
            back.join()

    def _ask(self, client, broker, refused):
        for first, body in packets(client):
            if first == PUBLISH:
                topic, payload = split(body)
                if (topic := self._rewrite(topic)) is None:
                    return
                body = field(topic) + payload
            elif first == SUBSCRIBE:
                number, rest, filters = body[:2], body[2:], []
                while rest:
                    topic, rest = split(rest)
                    filters.append(self._rewrite(topic))
                    rest = rest[1:]
                refused[number] = bytes(0x80 * (each is None) for each in filters)
                body = number + b"".join(field(each or "nowhere") + b"\0" for each in filters)
            broker.sendall(_fixed_head(first, len(body)) + body)

    def _answer(self, broker, client, refused):
        with contextlib.suppress(OSError):
            for first, body in packets(broker):
                answer = body[:2] + refused[body[:2]] if first == SUBACK else body
                client.sendall(_fixed_head(first, len(answer)) + answer)
