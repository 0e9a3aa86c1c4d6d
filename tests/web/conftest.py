import http.client
import json
import secrets
import subprocess
import sys
from urllib.parse import urlencode, urlsplit

import pytest


class Server:
    def __init__(self):
        command = [sys.executable, "-m", "reloptim", "serve", "--no-browser"]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.address = self.process.stdout.readline().strip()
        parts = urlsplit(self.address)
        self.host, self.port, self.token = parts.netloc, parts.port, parts.query.removeprefix("token=")

    def ask(self, method, route, body=None, headers=(), **query):
        query = {key: value for key, value in ({"token": self.token} | query).items() if value is not None}
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        connection.request(method, f"{route}?{urlencode(query)}", body, dict(headers))
        return connection.getresponse()

    def stop(self):
        self.process.terminate()
        self.process.communicate(timeout=30)


class Page:
    """What the page's script does, without a browser."""

    def __init__(self, server):
        self.server, self.id = server, secrets.token_hex(16)

    def upload(self, name, content):
        return self.server.ask("POST", "/upload", content, page=self.id, name=name)

    def start(self, **choice):
        return json.load(self.server.ask("POST", "/start", page=self.id, **choice))

    def stream(self, draft, task="edit", **fields):
        typed = {"/" + path.replace("__", "/"): value for path, value in fields.items()}
        body = json.dumps(draft | {"fields": draft.get("fields", {}) | typed})
        headers = {"Content-Type": "application/json"}
        return self.server.ask("POST", "/work", body, headers, page=self.id, task=task)

    def work(self, draft, task="edit", **fields):
        """The last of each kind of event."""
        events = map(json.loads, self.stream(draft, task, **fields))
        return {key: value for event in events for key, value in event.items()}


@pytest.fixture(scope="session")
def server():
    running = Server()
    yield running
    running.stop()


@pytest.fixture
def page(server):
    return Page(server)


@pytest.fixture
def other_page(server):
    return Page(server)
