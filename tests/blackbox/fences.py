"""What the tests of fences share: a collection `c`, readers of streams, and a webhook receiver."""
import base64
import hashlib
import hmac
import http.client
import http.server
import json
import threading

from tests.blackbox import support
from tests.blackbox.support import TIMEOUT_S, wait_until

CIRCLE = {"lat": 10, "lon": 10, "radius": 10000}
INSIDE = {"lat": 10, "lon": 10}
OUTSIDE = {"lat": 11, "lon": 10}
KEY = bytes(range(32))
SECRET = "whsec_" + base64.b64encode(KEY).decode()
SERVER_SENT = {"Accept": "text/event-stream"}


def north_of_centre(metres):
    return {"lat": 10 + metres / 111195.08, "lon": 10}


def crowd(count, prefix="p", **properties):
    """Points all over the circle."""
    return [{"id": f"{prefix}{n}", "lat": 10 + n % 997 / 20000, "lon": 10 + n // 997 / 20000,
             **properties} for n in range(count)]


class Stream:
    """An open GET, read line by line. `connection` is for one that goes through a proxy."""

    def __init__(self, port, path, headers=None, connection=None):
        self.connection = connection or http.client.HTTPConnection("127.0.0.1", port,
                                                                   timeout=TIMEOUT_S)
        self.connection.request("GET", path, headers=headers or {})
        self.response = self.connection.getresponse()
        self.headers = self.response.headers
        assert self.response.status == 200, self.response.read()

    def close(self):
        self.response.close()
        self.connection.close()

    def line(self):
        line = self.response.readline().decode()
        if not line.endswith("\n"):
            raise EOFError(line)
        return line[:-1]

    def event(self):
        """The next of NDJSON."""
        return json.loads(next(filter(None, iter(self.line, None))))

    def message(self):
        """The fields of the next server-sent one."""
        return dict(line.split(": ", 1) for line in iter(self.line, ""))


class Receiver(http.server.ThreadingHTTPServer):
    """Answers as `respond` says: a status, or a status and headers. It keeps every request."""

    daemon_threads = True

    def __init__(self, port=0, tls=None):
        super().__init__(("127.0.0.1", port), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.port = self.server_address[1]
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self.port}/hook"
        self.respond = lambda request: 204
        self.requests = []
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """A daemon that is killed breaks its connections off."""

    def accepted(self):
        """The events of the accepted messages, each message once."""
        messages = {request["headers"]["webhook-id"]: request["json"] for request in self.requests
                    if request.get("status", 0) // 100 == 2}
        return [event for message in messages.values() for event in message["events"]]

    def wait_for(self, count):
        wait_until(lambda: len(self.accepted()) >= count, f"{count} events at the receiver")
        return self.accepted()


class _Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        request = {"path": self.path, "headers": self.headers, "body": body,
                   "json": json.loads(body)}
        self.server.requests.append(request)
        answer = self.server.respond(request)
        request["status"], headers = answer if isinstance(answer, tuple) else (answer, {})
        self.send_response(request["status"])
        for name, value in {"Content-Length": 0, **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()

    def log_message(self, *_):
        pass


def is_signed(request, key=KEY):
    headers = request["headers"]
    content = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + request["body"]
    digest = base64.b64encode(hmac.digest(key, content, hashlib.sha256)).decode()
    return headers["webhook-signature"] == f"v1,{digest}"


class TestCase(support.TestCase):
    """Starts self.daemon with `flags`."""

    flags = ()

    def setUp(self):
        super().setUp()
        self.start()

    def start(self, *flags, **options):
        self.daemon = self.serve(*self.flags, *flags, **options)

    def restart(self, *flags, **options):
        self.daemon.kill()
        self.start(*flags, **options)

    def put(self, path, body=None):
        return self.ok(self.daemon.request("PUT", f"/v1/{path}", body))

    def delete(self, path):
        return self.ok(self.daemon.request("DELETE", f"/v1/{path}"))

    def fence(self, name="f", **members):
        return self.put(f"c/fences/{name}", members)

    def move(self, place, point_id="v", **properties):
        self.put(f"c/points/{point_id}", {**place, **properties})

    def events(self, **parameters):
        return self.ok(self.daemon.get("/v1/c/events", **{"limit": 100000, **parameters}))["events"]

    def story(self, count=0, **parameters):
        """The types and the reasons, once there are `count`."""
        wait_until(lambda: len(self.events(**parameters)) >= count, f"{count} events")
        return [f"{event['type']} {event['reason']}" for event in self.events(**parameters)]

    def follow(self, query="follow", headers=None):
        stream = Stream(self.daemon.port, f"/v1/c/events?{query}", headers)
        self.addCleanup(stream.close)
        return stream

    def receive(self, **options):
        receiver = Receiver(**options)
        self.addCleanup(receiver.close)
        return receiver
