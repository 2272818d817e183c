import http.server
import threading

import pytest
from running import Runner
from servers import join


@pytest.fixture
def cache(prov):
    return prov.root / "cache"


@pytest.fixture
def member(new_project, cache):
    """Makes a user of the cache, who trusts the keys of the given others."""
    made = []

    def make(*trusted, url=cache, flags=("--upload",)):
        made.append(Runner(new_project()))
        made[-1].ignore_variables("ANSWER")
        join(made[-1].prov, url, *flags, trusting=[other.prov for other in trusted])
        return made[-1]

    yield make
    for user in made:
        user.prov("push", status=None)  # no upload outlives its test


class Mock(http.server.ThreadingHTTPServer):
    """Takes GET and PUT, until `fault(handler)` answers in its place."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.objects, self.log, self.released = {}, [], threading.Event()
        self.fault = lambda handler: False
        self.url = f"http://127.0.0.1:{self.server_port}"

    def handle_error(self, request, client_address):
        pass


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def reply(self, status, body=b"", length=None, retry_after=None):
        self.send_response(status)
        if retry_after:
            self.send_header("Retry-After", retry_after)
        self.send_header("Content-Length", str(length or len(body)))
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else body)
        self.close_connection |= length is not None
        return True

    def do_GET(self):
        self.server.log.append((self.command, self.path))
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if self.server.fault(self):
            return
        if self.command == "PUT":
            self.server.objects[self.path] = body
        found = self.server.objects.get(self.path.partition("?")[0])
        self.reply(404 if found is None else 200, b"" if self.command == "PUT" else found or b"")

    do_HEAD = do_PUT = do_MKCOL = do_GET

    def log_message(self, *args):
        pass


@pytest.fixture
def mock():
    with Mock() as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.released.set()
        server.shutdown()
