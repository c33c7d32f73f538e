"""A stand-in for the portal and for IBGE, on this machine's loopback address."""

import json
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass
class Resource:
    """What a path gives. Each request first uses up one of `faults`.

    A fault is a status, "stall", or ("cut", bytes to send before hanging up).
    """

    body: bytes
    faults: list = field(default_factory=list)
    ranges: bool = True
    length: bool = True
    etag: str | None = '"1"'


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers.get("Range")))
        self.server.on_request()
        resource = self.server.resources.get(self.path)
        fault = 404 if resource is None else resource.faults.pop(0) if resource.faults else None
        if isinstance(fault, int):
            return self.send_error(fault)
        if fault == "stall":
            return threading.Event().wait(0.4)
        start, size = self.start_of(resource), len(resource.body)
        if start and start >= size:
            return self.send_error(416)
        self.send_response(206 if start else 200)
        if start:
            self.send_header("Content-Range", f"bytes {start}-{size - 1}/{size}")
        if resource.length:
            self.send_header("Content-Length", str(size - start))
        if resource.etag:
            self.send_header("ETag", resource.etag)
        self.end_headers()
        return self.wfile.write(resource.body[start:][: fault[1] if fault else None])

    def start_of(self, resource):
        wanted = self.headers.get("Range")
        unchanged = self.headers.get("If-Range", resource.etag) == resource.etag
        return int(wanted[6:-1]) if wanted and resource.ranges and unchanged else 0

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.resources, self.requests, self.on_request = {}, [], lambda: None
        self.url = f"http://127.0.0.1:{self.server_port}"

    def add(self, path, body, **behaviour):
        self.resources[path] = Resource(body, **behaviour)
        return self.url + path

    def list_on_page(self, *urls, path="/portal", modified=None):
        resources = [{"name": "SRAG", "url": url, "last_modified": modified} for url in urls]
        data = json.dumps({"props": {"pageProps": {"resources": resources}}})
        page = f'<html><script id="__NEXT_DATA__" type="application/json">{data}</script></html>'
        self.add(path, page.encode())

    def ranges_asked(self, path):
        return [wanted for asked, wanted in self.requests if asked == path]


@contextmanager
def serving():
    with Server() as server:
        thread = threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01})
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()
