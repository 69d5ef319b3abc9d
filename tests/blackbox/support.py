"""Runs the real binary for tests: commands, and a daemon on a free loopback port."""
import http.client
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import unittest
import urllib.parse
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BINARY = os.environ.get("TESTED_BINARY", str(ROOT / "build" / "zgeo"))
TIMEOUT_S = 60
SANITIZER_REPORT = re.compile(r"Sanitizer|runtime error:")


def environment(**extra):
    """The test's environment, without any zgeo settings of the person who runs it."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("ZGEO_")}
    return {**inherited, **extra}


def zgeo(*words, stdin=b"", env=None, **options):
    """Runs a command to its end. Its stdout and stderr are text."""
    done = subprocess.run([BINARY, *map(str, words)], input=stdin, capture_output=True,
                          timeout=TIMEOUT_S, env=environment(**(env or {})), **options)
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    assert not SANITIZER_REPORT.search(done.stderr), done.stderr
    return done


def wait_until(condition, what, timeout_s=TIMEOUT_S):
    deadline = time.monotonic() + timeout_s
    while True:
        result = condition()
        if result:
            return result
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.01)


class Reply:
    def __init__(self, response):
        self.status = response.status
        self.headers = response.headers
        self.body = response.read()

    @property
    def text(self):
        return self.body.decode()

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def ids(self):
        return [hit["id"] for hit in self.json["results"]]


class Client:
    """One keep-alive connection. Keyword arguments become URL parameters."""

    def __init__(self, port):
        self.connection = http.client.HTTPConnection("127.0.0.1", port, timeout=TIMEOUT_S)

    def request(self, method, path, body=None, headers=None, **parameters):
        if isinstance(body, (dict, list)):
            body = json.dumps(body)
        if isinstance(body, str):
            body = body.encode()
        if parameters:
            path += "?" + urllib.parse.urlencode(parameters, doseq=True)
        try:
            self.connection.request(method, path, body, headers or {})
            return Reply(self.connection.getresponse())
        except (OSError, http.client.HTTPException):
            self.close()
            raise

    def get(self, path, **options):
        return self.request("GET", path, **options)

    def post(self, path, body, **options):
        return self.request("POST", path, body, **options)

    def close(self):
        self.connection.close()


class Daemon(Client):
    """`zgeo serve` on `data`, and a connection to it. `prefix` is a command that wraps it."""

    def __init__(self, data, *flags, env=None, prefix=(), binary=BINARY, **popen_options):
        self.data = Path(data)
        self.log_file = tempfile.NamedTemporaryFile("ab", prefix="zgeo-log-")
        self.process = subprocess.Popen(
            [*prefix, binary, "serve", "--data", str(data), "--listen", "127.0.0.1:0",
             "--threads", "2", *map(str, flags)],
            stderr=self.log_file, env=environment(**(env or {})), **popen_options)
        self.port = int(wait_until(self._find_port, "the daemon to listen"))
        self.url = f"http://127.0.0.1:{self.port}"
        super().__init__(self.port)

    def _find_port(self):
        found = re.search(r" on http://\S+:(\d+) ", self.log)
        assert found or self.process.poll() is None, f"the daemon ended: {self.log}"
        return found and found.group(1)

    @property
    def log(self):
        return Path(self.log_file.name).read_text()

    def connect(self):
        """A bare socket, for what a well-behaved client would not send."""
        return socket.create_connection(("127.0.0.1", self.port), timeout=TIMEOUT_S)

    def kill(self):
        self.close()
        self.process.kill()
        self.process.wait()

    def stop(self):
        """Sends SIGTERM, and insists on a clean exit."""
        self.close()
        if self.process.returncode is None:
            self.process.send_signal(signal.SIGTERM)
            try:
                status = self.process.wait(TIMEOUT_S)
            finally:
                self.kill()
            assert status == 0, f"exit status {status}: {self.log}"
        assert not SANITIZER_REPORT.search(self.log), self.log


def read_reply(sock, method="GET"):
    """The next reply on a bare socket. It may read ahead, so not for pipelined replies."""
    response = http.client.HTTPResponse(sock, method=method)
    response.begin()
    return Reply(response)


class TestCase(unittest.TestCase):
    """Gives each test a scratch folder with a data directory, and stops the daemons it starts."""

    maxDiff = None

    def setUp(self):
        self.folder = Path(tempfile.mkdtemp(prefix="zgeo-test-"))
        self.data = self.folder / "data"
        self.addCleanup(shutil.rmtree, self.folder)

    def serve(self, *flags, data=None, **options):
        daemon = Daemon(data or self.data, *flags, **options)
        self.addCleanup(daemon.log_file.close)
        self.addCleanup(daemon.stop)
        return daemon

    def write_file(self, name, content):
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def ok(self, reply):
        """The JSON of a reply that must have succeeded."""
        self.assertEqual(reply.status, 200, reply.text)
        return reply.json

    def assert_error(self, reply, status, *phrases):
        self.assertEqual(reply.status, status, reply.text)
        self.assertEqual(reply.headers["Content-Type"], "application/json")
        self.assertTrue(reply.text.endswith("\n"))
        self.assertEqual(set(reply.json["error"]), {"code", "message"})
        for phrase in phrases:
            self.assertIn(phrase, reply.json["error"]["message"])

    def assert_store_is_sound(self, data=None):
        checked = zgeo("check", "--data", data or self.data)
        self.assertEqual(checked.returncode, 0, checked.stderr)
