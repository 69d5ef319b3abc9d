"""Ways to look at a running daemon from outside, and to give it work."""
import http.client
import io
import os
import random
import select
from pathlib import Path

from tests.blackbox.support import BINARY, TIMEOUT_S, Reply, wait_until

POINT = {"lat": 48.8584, "lon": 2.2945}
IS_SANITIZED = any(mark in Path(BINARY).read_bytes() for mark in (b"__asan_init", b"__tsan_init"))

# The index cannot tell so long a value from others, and leaves its condition to the rows.
UNINDEXED_VALUE = "x" * 100
# No point fails any of these, so each is tried on every point.
SLOW_FILTER = "&".join(f"where=name!=other{n}|{UNINDEXED_VALUE}" if n == 0 else
                       f"where=name!=other{n}" for n in range(8 if IS_SANITIZED else 63))
SLOW_QUERY = "/v1/places/count?" + SLOW_FILTER


def places_csv(count, seed=0, **properties):
    """Points p0, p1, ... all over the globe, each with a name and the given properties."""
    generator = random.Random(seed)
    more = "".join(f",{value}" for value in properties.values())
    rows = (f"p{n},{generator.uniform(-90, 90):.5f},{generator.uniform(-180, 180):.5f},"
            f"place {n % 100}{more}\n" for n in range(count))
    return (",".join(["id", "lat", "lon", "name", *properties]) + "\n" + "".join(rows)).encode()


def request_bytes(method, path, *headers, body=b""):
    lines = [f"{method} {path} HTTP/1.1", "Host: localhost", *headers]
    if body:
        lines.append(f"Content-Length: {len(body)}")
    return "\r\n".join([*lines, "", ""]).encode() + body


def read_to_end(sock):
    return b"".join(iter(lambda: sock.recv(1 << 16), b""))


class _Recording(io.BytesIO):
    """Bytes that http.client can read one reply after another from, as if from a socket."""

    def makefile(self, _mode):
        return self

    def close(self):
        pass


def split_replies(received):
    recording = _Recording(received)
    replies = []
    while recording.tell() < len(received):
        response = http.client.HTTPResponse(recording)
        response.begin()
        replies.append(Reply(response))
    return replies


def readable(sockets, timeout_s=TIMEOUT_S):
    """Those of the sockets that have something to read, once any has."""
    poll = select.poll()
    for sock in sockets:
        poll.register(sock, select.POLLIN)
    ready = {descriptor for descriptor, _ in poll.poll(timeout_s * 1000)}
    return [sock for sock in sockets if sock.fileno() in ready]


def metrics(client):
    """Each sample of /metrics, by its name with its labels."""
    lines = (line for line in client.get("/metrics").text.splitlines() if line[0] != "#")
    return {name: float(value) for name, value in (line.rsplit(" ", 1) for line in lines)}


def wait_for_metric(daemon, name, condition):
    wait_until(lambda: condition(metrics(daemon)[name]), f"a change of {name}")


def descriptor_count(daemon):
    return len(os.listdir(f"/proc/{daemon.process.pid}/fd"))


def process_status(daemon, name):
    lines = Path(f"/proc/{daemon.process.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(name + ":"))


def heap_bytes(daemon):
    return process_status(daemon, "RssAnon") * 1024
