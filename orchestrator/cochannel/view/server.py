"""The view's web server. It has a thread of its own, so no browser can hold up the run."""

import asyncio
import contextlib
import errno
import getpass
import hmac
import json
import logging
import os
import secrets
import socket
import sys
import threading
from collections.abc import Iterator
from typing import Any, cast

from tornado.http1connection import HTTP1Connection
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPServerRequest
from tornado.routing import Matcher, Rule
from tornado.web import Application, Finish, RequestHandler, stream_request_body
from tornado.websocket import WebSocketClosedError, WebSocketHandler

from cochannel.errors import CochannelError, InputError
from cochannel.view.feed import Cursor, Feed
from cochannel.view.page import render
from cochannel.view.viewer import Refused, Viewer

LOOPBACK = "127.0.0.1"
OUR_NAMES = (LOOPBACK, "localhost", "[::1]")
"""Any other name may be one that a hostile page has pointed at this machine. The port is free to
differ, since a tunnel may change it."""
MAX_REQUEST_BYTES = 2**20
IDLE_S = 30.0
FAREWELL_S = 0.3
"""Pages are given this long to learn that the run has ended."""


class Guarded(RequestHandler):
    """Every request must have the token, our own host name, and no origin but our own."""

    def initialize(self) -> None:
        self.viewer: Viewer = self.settings["viewer"]

    def set_default_headers(self) -> None:
        self.set_header("Cache-Control", "no-store")
        self.set_header("Referrer-Policy", "same-origin")
        self.set_header("X-Content-Type-Options", "nosniff")
        self.set_header("X-Frame-Options", "DENY")

    def prepare(self) -> None:
        request, own = self.request, f"http://{self.request.host}"
        token = request.query_arguments.get("token", [b""])[-1]
        if not hmac.compare_digest(token, self.settings["token"].encode()):
            raise self.refusal(403, "open the address that was printed, with its ?token=")
        if "Host" not in request.headers or request.host_name not in OUR_NAMES:
            raise self.refusal(403, f"the view answers only as {LOOPBACK} or localhost")
        if request.headers.get("Origin", own) != own:
            raise self.refusal(403, "the view answers only its own page")

    def refusal(self, status: int, cause: str) -> Finish:
        self.set_status(status)
        return Finish({"error": cause})


class Missing(Guarded):
    def prepare(self) -> None:
        super().prepare()
        raise self.refusal(404, "there is no such page")


class Oversize(Matcher):
    def match(self, request: HTTPServerRequest) -> dict[str, Any] | None:
        length = request.headers.get("Content-Length", "")
        stated = request.method == "POST" and length.isdecimal() and len(length) < 20
        return {} if stated and int(length) > MAX_REQUEST_BYTES else None


@stream_request_body
class TooLarge(Guarded):
    """It answers at once, and then throws the body away as it comes.

    If it closed the connection instead, a client that is still sending would lose the answer.
    """

    def prepare(self) -> None:
        super().prepare()
        cast(HTTP1Connection, self.request.connection).set_max_body_size(sys.maxsize)
        answer = json.dumps({"error": f"the body may have at most {MAX_REQUEST_BYTES:,} bytes"})
        self.set_status(413)
        self.set_header("Content-Type", "application/json")
        self.set_header("Content-Length", len(answer))
        self.write(answer)
        self.flush()

    def data_received(self, chunk: bytes) -> None:
        pass

    def post(self) -> None:
        pass


class Page(Guarded):
    def get(self) -> None:
        self.write(render(self.viewer))


class State(Guarded):
    def get(self) -> None:
        self.write(self.viewer.state())


class Orders(Guarded):
    async def post(self, what: str) -> None:
        try:
            body = json.loads(self.request.body or b"{}")
        except (ValueError, RecursionError):
            body = None
        if not isinstance(body, dict):
            raise self.refusal(400, "the body must be one JSON object")
        try:
            self.write(await asyncio.wrap_future(self.viewer.order(what, body)))
        except InputError as error:
            raise self.refusal(400, str(error)) from None
        except Refused as error:
            raise self.refusal(error.status, str(error)) from None


class News(Guarded, WebSocketHandler):
    """The page asks with the number of its chosen cell, and is answered once there is news.

    So a slow page is sent fewer answers, and a stalled one none.
    """

    def initialize(self) -> None:
        super().initialize()
        self._cursor, self._ticks = Cursor(), -1
        self._feed: Feed | None = None

    def open(self, *args: str, **kwargs: str) -> None:
        self.settings["pages"].add(self)

    def on_close(self) -> None:
        self.settings["pages"].discard(self)
        self.viewer.choose(self._cursor, None)

    async def say_farewell(self) -> None:
        """The last news go unasked, since a slow page may not ask in time."""
        if self._feed:
            await self._send(self.viewer.news(self._feed, self._cursor, self._cursor.cell))
        self.close()

    async def on_message(self, message: str | bytes) -> None:
        viewer = self.viewer
        _, feed, number = viewer.showing
        if self.get_query_argument("network", "0") != str(number):
            await self._send({"reload": True})
            return
        try:
            cell = range(len(feed.network.cells)).index(int(message))
        except ValueError:
            self.close(1003, "send the number of a cell")
            return
        viewer.choose(self._cursor, feed.network.ids[cell])
        if (self._ticks, self._cursor.cell) == (viewer.ticks, cell):
            await self.settings["ticked"].wait()
        self._feed, self._ticks = feed, viewer.ticks
        await self._send(viewer.news(feed, self._cursor, cell))

    async def _send(self, news: dict[str, Any]) -> None:
        with contextlib.suppress(WebSocketClosedError):
            await self.write_message(json.dumps(news, separators=(",", ":")))


@contextlib.contextmanager
def serving(viewer: Viewer, port: int | None) -> Iterator[None]:
    """Serve the view until the block is left, and tell its address on standard error."""
    try:
        listener = socket.create_server((LOOPBACK, port or 0))
    except OSError as error:
        cause = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
        advice = "give another --view-port, or none"
        raise CochannelError(f"cannot serve the view on port {port}: {cause}; {advice}") from None
    listener.setblocking(False)
    logging.getLogger("tornado.general").setLevel(logging.ERROR)  # It warns of each bad request.
    token, ticked, over = secrets.token_urlsafe(18), asyncio.Event(), asyncio.Event()
    pages: set[News] = set()
    application = Application(
        [
            Rule(Oversize(), TooLarge),
            ("/", Page),
            ("/api/state", State),
            ("/api/news", News),
            ("/api/(faults|pace|stop)", Orders),
        ],
        default_handler_class=Missing,
        log_function=lambda _: None,
        websocket_max_message_size=64,
        viewer=viewer,
        token=token,
        ticked=ticked,
        pages=pages,
    )

    async def serve() -> None:
        server = HTTPServer(
            application,
            max_body_size=MAX_REQUEST_BYTES,
            idle_connection_timeout=IDLE_S,
            body_timeout=IDLE_S,
        )
        server.add_socket(listener)
        await over.wait()
        server.stop()
        with contextlib.suppress(TimeoutError):
            farewells = asyncio.gather(*(page.say_farewell() for page in pages))
            await asyncio.wait_for(farewells, FAREWELL_S)
        ticked.set()
        await asyncio.sleep(FAREWELL_S)  # Answers that are under way go out meanwhile.
        await server.close_all_connections()

    def tick() -> None:
        ticked.set()
        ticked.clear()

    def work() -> None:
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.run(serve())

    loop, port = asyncio.new_event_loop(), listener.getsockname()[1]
    viewer.on_tick = lambda: loop.call_soon_threadsafe(tick)
    thread = threading.Thread(target=work, name="view", daemon=True)
    thread.start()
    try:
        print(f"view: http://{LOOPBACK}:{port}/?token={token}", file=sys.stderr)
        print(f"from another machine, first: {_tunnel(port)}", file=sys.stderr, flush=True)
        yield
    finally:
        viewer.end()
        loop.call_soon_threadsafe(over.set)
        thread.join(timeout=5)


def _tunnel(port: int) -> str:
    """The command that brings the port to the user's machine, by the way that they came here."""
    came_by = os.environ.get("SSH_CONNECTION", "").split()
    host, ssh_port = came_by[2:] if len(came_by) == 4 else (socket.gethostname(), "22")
    with contextlib.suppress(KeyError, OSError):  # A container's user may have no name.
        host = f"{getpass.getuser()}@{host}"
    return f"ssh -L {port}:{LOOPBACK}:{port} {f'-p {ssh_port} ' * (ssh_port != '22')}{host}"
