"""Serves the viewer's page on the loopback address, to whoever knows its random token."""

import errno
import getpass
import gzip
import os
import secrets
import socket
import sys
import threading
import time
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any

from pydantic import ValidationError

from rpscore._signals import stop_signals
from rpscore.errors import RpscoreError
from rpscore.viewer.front_end import static_text, viewer_module
from rpscore.viewer.session import Request, Session
from rpscore.viewer.session_thread import SessionThread

_HOST, _USUAL_PORT = "127.0.0.1", 8765
_MAX_REQUEST_BYTES = 2**16
_HEADERS = {
    "Cache-Control": "no-store",
    # Vega compiles its expressions, which needs 'unsafe-eval'.
    "Content-Security-Policy": "default-src 'none'; script-src 'self' 'unsafe-eval';"
    " style-src 'self' 'unsafe-inline'; connect-src 'self'; img-src data:; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class _Server(ThreadingTCPServer):
    """The server of one session. The first part of every path is the token."""

    allow_reuse_address = daemon_threads = True
    session: SessionThread

    def __init__(self, port: int) -> None:
        """Listen on this port, or on any free one if it is 0."""
        super().__init__((_HOST, port), _Handler)
        self.token = secrets.token_urlsafe(24)
        texts = {
            "": ("text/html", static_text("page.html")),
            "page.js": ("text/javascript", static_text("page.js")),
            "viewer.css": ("text/css", static_text("viewer.css")),
            "viewer.js": ("text/javascript", viewer_module()),
        }
        self.files = {
            name: (f"{kind}; charset=utf-8", text.encode()) for name, (kind, text) in texts.items()
        }

    def handle_error(self, request: Any, client_address: Any) -> None:
        """Say nothing of a browser that has gone away, and report any other error in one line."""
        if not isinstance(error := sys.exception(), OSError):
            print(f"rpscore: warning: the viewer could not reply: {error!r}", file=sys.stderr)


class _Handler(BaseHTTPRequestHandler):
    """Answers the requests of one connection."""

    server: _Server
    protocol_version = "HTTP/1.1"  # The connection stays open, which spares a slow link a trip.
    default_request_version = "HTTP/1.0"  # Even a garbled request then gets a status line.
    disable_nagle_algorithm = True
    timeout = 60
    error_content_type, error_message_format = "text/plain; charset=utf-8", "%(message)s\n"

    def parse_request(self) -> bool:
        """Read a request's headers, and refuse it unless it has the token and a known method."""
        if not super().parse_request():
            return False
        token, slash, self.file = self.path.partition("?")[0].removeprefix("/").partition("/")
        if not secrets.compare_digest(token.encode(), self.server.token.encode()):
            self.send_error(HTTPStatus.FORBIDDEN, "Open the whole address that rpscore printed")
        elif self.command not in ("GET", "POST"):
            self.send_error(HTTPStatus.METHOD_NOT_ALLOWED)
        elif not slash:
            self._send(HTTPStatus.PERMANENT_REDIRECT, b"", {"Location": f"{token}/"})
        else:
            return True
        return False

    def do_GET(self) -> None:
        """Send the page, or one of its files."""
        if self.file not in self.server.files:
            return self.send_error(HTTPStatus.NOT_FOUND)
        kind, content = self.server.files[self.file]
        headers = {"Content-Type": kind}
        if "gzip" in self.headers.get("Accept-Encoding", ""):
            content, headers["Content-Encoding"] = gzip.compress(content, 5), "gzip"
        self._send(HTTPStatus.OK, content, headers)

    def do_POST(self) -> None:
        """Pass a request of the page to the session, and send its reply."""
        if self.file != "ask":
            return self.send_error(HTTPStatus.NOT_FOUND)
        length = self.headers.get("Content-Length", "")
        if not length.isdecimal():
            return self.send_error(HTTPStatus.LENGTH_REQUIRED)
        if len(length) > 9 or int(length) > _MAX_REQUEST_BYTES:
            return self.send_error(HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
        try:
            request = Request.model_validate_json(self.rfile.read(int(length)))
        except ValidationError:
            return self.send_error(HTTPStatus.BAD_REQUEST, "This is not a request of the viewer")
        reply = self.server.session.ask(request).result()
        self._send(HTTPStatus.OK, reply, {"Content-Type": "application/octet-stream"})

    def _send(self, status: HTTPStatus, content: bytes, headers: dict[str, str]) -> None:
        """Send a whole response."""
        self.send_response(status)
        for name, value in (_HEADERS | headers | {"Content-Length": str(len(content))}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing, since the page asks ten times a second and every path holds the token."""


def _listening(port: int | None) -> _Server:
    """Open a server on this port. Without one, take the usual port, or else any that is free."""
    try:
        return _Server(_USUAL_PORT if port is None else port)
    except OSError as error:
        if port is None:
            return _listening(0)
        cause = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise RpscoreError(
            f"cannot listen on port {port}: {cause}. Choose another, or 0 for any free port"
        ) from None


@contextmanager
def serving(session: Session, port: int | None = None) -> Iterator[tuple[int, str]]:
    """Serve a session in the background during the block. Yield the port and the page's address."""
    with _listening(port) as server:
        server.session = SessionThread(session)
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            port = server.server_address[1]
            yield port, f"http://{_HOST}:{port}/{server.token}/"
        finally:
            server.shutdown()
            server.server_close()
            server.session.close()


def serve_until_stopped(session: Session, port: int | None, opens_browser: bool) -> None:
    """Serve a session and print its address. Return when Ctrl-C or another signal says to stop."""
    with serving(session, port) as (port, address), stop_signals() as received:
        print(
            f"The viewer is at {address}\n"
            "From another machine, forward its port first:"
            f" ssh -L {port}:{_HOST}:{port} {_login()}\n"
            "Press Ctrl-C to stop.",
            flush=True,
        )
        if opens_browser and _has_screen():
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        while not received:
            time.sleep(0.1)


def _login() -> str:
    """Return the user and the name of this machine, as ssh takes them."""
    try:
        return f"{getpass.getuser()}@{socket.gethostname()}"
    except (KeyError, OSError):  # A container's user may have no name.
        return socket.gethostname()


def _has_screen() -> bool:
    """Whether a browser could open a window here. If not, one for text might take the terminal."""
    variables = "BROWSER", "DISPLAY", "WAYLAND_DISPLAY"
    return sys.platform == "darwin" or any(map(os.environ.get, variables))
