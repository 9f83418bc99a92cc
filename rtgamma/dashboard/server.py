"""The web server: the page's files, a stream of server-sent events, and the controls.

Each browser has a thread that only reads the session's feed, so a slow or dead one holds up
nothing but itself.
"""

import contextlib
import importlib.util
import json
import socket
import socketserver
import sys
import threading
from collections.abc import Sequence
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import TYPE_CHECKING, Any

from devices.errors import DeviceError
from rtgamma.core.errors import Fault, InputError
from rtgamma.dashboard.access import HEADERS, THIS_COMPUTER, AccessControl, AccessDenied
from rtgamma.dashboard.controls import Controls
from rtgamma.dashboard.wire import server_sent_event
from rtgamma.live.display_feed import Topic
from stimuli.errors import StimulusError

if TYPE_CHECKING:
    from rtgamma.live.session import Session

MAX_BODY_BYTES = 65_536
_MAX_DIGITS = 9  # of a Content-Length; int() refuses a very long one
MAX_CONNECTIONS = 64
STALLED_S = 20.0  # a browser that takes nothing for this long is dropped; it reconnects
HEARTBEAT_S = 0.5
LAST_UPDATE_S = 3.0  # for browsers to take the final result
CONTENT_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".csv": "text/csv",
}


def _static_files() -> dict[str, Path]:
    """The page's files by route. BokehJS is found without importing Bokeh, which is slow."""
    own = Path(__file__).with_name("static")
    files = {f"static/{path.name}": path for path in own.iterdir() if path.suffix in CONTENT_TYPES}
    bokeh = importlib.util.find_spec("bokeh")
    if bokeh is None or bokeh.origin is None:
        raise Fault("The dashboard needs Bokeh. Install it with: pip install bokeh")
    for name in ("bokeh.min.js", "bokeh-api.min.js"):
        files[f"static/{name}"] = Path(bokeh.origin).parent / "server" / "static" / "js" / name
    return {**files, "": own / "index.html"}


class Dashboard:
    """Serves `session` until closed. With `console` the page also sets runs up and starts them.

    Any `host` but 127.0.0.1 puts a token in `url`. `protocol_files` join the console's menu.
    With `record_as` the page has a Record button, and that is the ID unless one is typed.
    """

    def __init__(
        self,
        session: "Session",
        *,
        host: str = THIS_COMPUTER,
        port: int = 0,
        console: bool = False,
        protocol_files: Sequence[Path] = (),
        record_as: str | None = None,
    ) -> None:
        controls = Controls(session, console, protocol_files, record_as)
        try:
            self._server = _Server((host, port), session, controls)
        except (OSError, OverflowError, TypeError) as error:
            raise InputError(
                f"Cannot serve the dashboard on {host}, port {port}: {error}. "
                "Choose a free --port, and an IPv4 address of this computer."
            ) from None
        address, port = self._server.socket.getsockname()
        name = socket.gethostname() if address == "0.0.0.0" else host
        self.url = f"http://{name}:{port}{self._server.access.root}"
        serve = self._server.serve_forever
        threading.Thread(target=serve, args=(0.1,), name="dashboard", daemon=True).start()

    def close(self) -> None:
        """Send open pages the last state and "end", then stop serving."""
        server = self._server
        server.closing.set()
        server.shutdown()
        server.server_close()
        if server.controls.study is not None:
            server.controls.study.close()
        with server.traffic:
            server.traffic.wait_for(lambda: not server.n_streams, LAST_UPDATE_S)


class _Server(socketserver.ThreadingTCPServer):
    # Not ThreadingHTTPServer, whose reverse DNS look-up can take seconds in an offline lab.
    daemon_threads = True
    block_on_close = False
    request_queue_size = MAX_CONNECTIONS
    allow_reuse_address = sys.platform != "win32"  # there it would share a port that is in use

    def __init__(self, address: tuple[str, int], session: "Session", controls: Controls) -> None:
        self.feed = session.feed
        self.controls = controls
        self.access = AccessControl(address[0])
        self.files = _static_files()
        self.closing = threading.Event()
        self.traffic = threading.Condition()
        self.n_streams = 0
        self._free_connections = threading.BoundedSemaphore(MAX_CONNECTIONS)
        super().__init__(address, _Handler)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._free_connections.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            with contextlib.suppress(ConnectionError, TimeoutError):  # the browser has gone
                super().finish_request(request, client_address)
        finally:
            self._free_connections.release()


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = STALLED_S
    disable_nagle_algorithm = True

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing, since the terminal belongs to the run."""

    def do_GET(self) -> None:
        route = self._admitted_route()
        if route is None:
            return
        if route == "events":
            self._stream()
        elif path := self.server.files.get(route):
            self._respond(HTTPStatus.OK, CONTENT_TYPES[path.suffix], path.read_bytes())
        elif (study := self.server.controls.study) and (path := study.file(route)):
            try:
                content = path.read_bytes()
            except OSError as error:
                self._refuse(HTTPStatus.SERVICE_UNAVAILABLE, str(error))
            else:
                self._respond(HTTPStatus.OK, CONTENT_TYPES[path.suffix], content)
        else:
            self._refuse(HTTPStatus.NOT_FOUND, "There is no such page.")

    def do_POST(self) -> None:
        # Read first: closing on an unread body resets the connection, and the answer is lost.
        length = self.headers.get("Content-Length", "0")
        if not (length.isdecimal() and len(length) < _MAX_DIGITS and int(length) <= MAX_BODY_BYTES):
            self._refuse(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"Send under {MAX_BODY_BYTES} bytes.")
            return
        body = self.rfile.read(int(length))
        route = self._admitted_route()
        if route is None:
            return
        action = self.server.controls.by_route.get(route)
        if action is None:
            self._refuse(HTTPStatus.NOT_FOUND, "This page has no such control.")
        elif self.headers.get_content_type() != "application/json":  # which no form can send
            self._refuse(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "Send application/json.")
        else:
            try:
                answer = action(_json_object(body))
            except (InputError, DeviceError, StimulusError) as error:
                self._refuse(HTTPStatus.BAD_REQUEST, str(error))
            except (Fault, OSError) as error:
                self._refuse(HTTPStatus.SERVICE_UNAVAILABLE, str(error))
            else:
                self._respond(HTTPStatus.OK, "application/json", json.dumps(answer or {}).encode())

    def _admitted_route(self) -> str | None:
        try:
            return self.server.access.route(self.path, self.headers)
        except AccessDenied as reason:
            self._refuse(HTTPStatus.FORBIDDEN, str(reason))
            return None

    def _refuse(self, status: HTTPStatus, message: str) -> None:
        self._respond(status, "text/plain", message.encode(errors="replace"))

    def _respond(self, status: HTTPStatus, content_type: str, body: bytes | None) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{content_type}; charset=utf-8")
        if body is not None:
            self.send_header("Content-Length", str(len(body)))
        for name, value in HEADERS.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body or b"")

    def _stream(self) -> None:
        server = self.server
        with server.traffic:
            server.n_streams += 1
        try:
            self._respond(HTTPStatus.OK, "text/event-stream", None)
            self.wfile.write(b"retry: 1000\n\n")
            self._send("hello", server.controls.hello)
            self._follow_feed()
            self._send("end", None)
        finally:
            with server.traffic:
                server.n_streams -= 1
                server.traffic.notify_all()

    def _follow_feed(self) -> None:
        seen: dict[Topic, int] = {}
        sent_report = None
        is_last = False
        while not is_last:
            is_last = self.server.closing.is_set()
            news = self.server.feed.wait(seen, 0 if is_last else HEARTBEAT_S)
            if not news:
                self._send("heartbeat", None)
            for topic, payload in news:
                self._send(topic, payload)
                if topic == "status" and payload["report"] != sent_report:
                    sent_report = payload["report"]
                    self._send("report", _text_of(sent_report))

    def _send(self, topic: str, payload: Any) -> None:
        self.wfile.write(server_sent_event(topic, payload))


def _text_of(report: str | Path | None) -> str | None:
    """Read the report. The page gets its text, so that its link outlives this process."""
    try:
        return Path(report).read_text(encoding="utf-8") if report else None
    except (OSError, UnicodeError):
        return None


def _json_object(body: bytes) -> dict[str, Any]:
    try:
        request = json.loads(body or b"{}")
    except (ValueError, RecursionError):
        request = None
    if not isinstance(request, dict):
        raise InputError("The request must be a JSON object.")
    return request
