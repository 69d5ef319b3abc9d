"""Nodes on real nats-servers, and log entries made from their description in docs/cluster.md."""
import itertools
import re
import struct
import subprocess
import time

from tests.blackbox import support
from tests.blackbox.support import ROOT, TIMEOUT_S, wait_until
from tests.cluster.nats import NatsServer

PUT, DELETE, SWEEP = 1, 3, 6
WRITE_NUMBERS = itertools.count(1000)
SOMEWHERE = {"lat": 1, "lon": 2}


def now_ms():
    return int(time.time() * 1000)


def stored_point(point_id, expires_at_ms=None):
    """One point of a PUT's payload, at latitude and longitude 0."""
    value = b"" if expires_at_ms is None else b"\x01" + struct.pack(">Q", expires_at_ms)
    return struct.pack(">QI", 3 << 62, len(point_id) << 24 | len(value)) + point_id.encode() + value


def part_entry(number, offset, data):
    return b"zgeo" + struct.pack(">BBQQQ", 1, 2, 77, number, offset) + data


def write_entry(kind, collection, payload=b"", *, number=None, points=0, at_ms=None, parts=(0, 0),
                seen=(0, 0)):
    """`parts` is the size of a payload that went ahead, and the position of its first part."""
    return (b"zgeo" + struct.pack(">BBQQQQ", 1, 1, 77, number or next(WRITE_NUMBERS), *parts)
            + struct.pack(">QQ16xQQxBB", at_ms or now_ms(), points, *seen, kind, len(collection))
            + collection.encode() + payload)


def csv_of(count, prefix="p"):
    """About 130 bytes a point, once stored."""
    return "id,lat,lon,note\n" + "".join(
        f"{prefix}{n},{n % 170 - 85},{n % 350 - 175}.5,{'-' * 100}\n" for n in range(count))


def position_of(reply):
    return int(reply.headers["Zgeo-Position"])


def at(position):
    return {"Zgeo-Position": str(position)}


def metric(node, name):
    return int(re.search(rf"^{re.escape(name)} (\d+)$", node.get("/metrics").text, re.M)[1])


def is_in(node, state):
    return metric(node, f'zgeo_cluster_state{{state="{state}"}}') == 1


def seed(peer_url, directory):
    """Runs the join command as docs/cluster.md prints it."""
    manual = (ROOT / "docs" / "cluster.md").read_text()
    command = re.search(r"```sh\n([^`]*/backup[^`]*)```", manual)[1]
    return subprocess.run(["sh", "-c", command], capture_output=True, timeout=TIMEOUT_S,
                          env=support.environment(PEER=peer_url, DIR=str(directory), TOKEN="none"))


class ClusterTest(support.TestCase):
    def setUp(self):
        super().setUp()
        self.servers = []

    def start_nats(self, settings=""):
        server = NatsServer(self.folder / f"nats{len(self.servers)}", settings)
        self.servers.append(server)
        self.addCleanup(server.kill)
        return server

    def launch(self, name, *flags, **options):
        """A node on the directory `name`. Its time-outs suit a slow machine; `flags` beat them."""
        return self.serve("--nats", ",".join(server.url for server in self.servers),
                          "--nats-retention-size", "64MiB", "--nats-timeout", "30s",
                          "--position-timeout", "30s", *flags, data=self.folder / name, **options)

    def join(self, name, *flags, **options):
        node = self.launch(name, *flags, **options)
        self.wait_for_state(node, "following")
        wait_until(lambda: node.get("/ready").status == 200, f"{name} to catch up")
        return node

    def join_from_backup(self, name, peer, *flags):
        seeded = seed(peer.url, self.folder / name)
        self.assertEqual(seeded.returncode, 0, seeded.stderr)
        return self.join(name, *flags)

    def wait_for_state(self, node, state):
        try:
            wait_until(lambda: is_in(node, state), f"the state {state}")
        except AssertionError as failure:
            self.fail(f"{failure}:\n{node.log}")

    def put(self, node, point_id, collection="c"):
        """Returns the write's position."""
        reply = node.request("PUT", f"/v1/{collection}/points/{point_id}", SOMEWHERE)
        self.ok(reply)
        return position_of(reply)

    def ids(self, node, position=0, collection="c"):
        reply = node.get(f"/v1/{collection}/points", headers=at(position), limit=100000,
                         format="json")
        self.ok(reply)
        return sorted(reply.ids)

    def contents(self, node, position):
        """Every collection's description and export."""
        listed = self.ok(node.get("/v1", headers=at(position)))["collections"]
        return [(each, node.get(f"/v1/{each['name']}/points").body) for each in listed]

    def assert_identical(self, *nodes):
        position = max(metric(node, "zgeo_cluster_position") for node in nodes)
        expected = self.contents(nodes[0], position)
        for node in nodes[1:]:
            self.assertTrue(self.contents(node, position) == expected, f"{node.data} differs")

    def assert_stopped(self, node, *phrases):
        """It says why in its log, in /ready and to a writer, and still answers reads."""
        self.wait_for_state(node, "stopped")
        wait_until(lambda: all(phrase in node.get("/ready").text for phrase in phrases),
                   f"{phrases} in /ready")
        self.assert_error(node.get("/ready"), 503, *phrases)
        self.assert_error(node.post("/v1/c/points", SOMEWHERE), 503, *phrases, "nothing was stored")
        wait_until(lambda: "has stopped following the log" in node.log, "the line in the log")
        self.ok(node.get("/v1"))
