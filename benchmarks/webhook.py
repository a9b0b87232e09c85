"""A webhook on loopback, for the replay and the tests."""

import json
import threading
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

SECRET = "made-up-path-5d1e90aa"


class Webhook(ThreadingHTTPServer):
    """Keeps each POST that it confirms. `gate(payload)` may hold one up, or give a status for it.

    `headers` go with each such status, and `tries` counts all POSTs.
    """

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/hook/{SECRET}"
        self.posts: list[dict] = []
        self.sizes: list[int] = []
        self.tries = 0
        self.headers: dict[str, str] = {}
        self.paths: list[str] = []
        self.answer = b""
        self.gate: Callable[[dict], int | None] = lambda payload: None
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def rows(self, section: str = "changes") -> list[dict]:
        """The rows of all POSTs."""
        return [row for post in self.posts for row in post[section]]

    def handle_error(self, request, client_address) -> None:
        """A sender that is killed is no fault."""

    def __exit__(self, *error) -> None:
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        content = self.rfile.read(int(self.headers["Content-Length"]))
        payload = json.loads(content)
        self.server.tries += 1
        status = self.server.gate(payload)
        if not status:
            self.server.posts.append(payload)
            self.server.paths.append(self.path)
            self.server.sizes.append(len(content))
        self.send_response(status or 200)
        for name, value in self.server.headers.items() if status else ():
            self.send_header(name, value)
        self.send_header("Content-Length", str(len(self.server.answer)))
        self.end_headers()
        self.wfile.write(self.server.answer)

    def log_message(self, *words) -> None:
        pass
