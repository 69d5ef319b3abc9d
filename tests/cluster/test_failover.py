"""Three nats-servers and three nodes, written to while both kinds are killed and restarted."""
import http.client
import itertools
import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from tests.blackbox.support import Client, wait_until, zgeo
from tests.cluster.nats import cluster_settings
from tests.cluster.support import SOMEWHERE, ClusterTest, at

UPLOAD_POINTS = 600
NAMES = "a", "b", "c"


class Writer:
    """Writes to one node, and notes what was acknowledged and what was refused for certain."""

    def __init__(self, nodes, name):
        self.nodes, self.name = nodes, name
        self.acknowledged, self.refused = [], []

    def send(self, method, path, body):
        client = Client(self.nodes[self.name].port)
        try:
            reply = client.request(method, path, body)
        except (OSError, http.client.HTTPException):
            return "unknown"
        finally:
            client.close()
        assert reply.status in (200, 404, 503), reply.text
        return ("taken" if reply.status == 200 else
                "refused" if "nothing was stored" in reply.text else "unknown")

    def add(self, collection, points):
        fate = self.send("POST", f"/v1/{collection}/points", points)
        ids = [(collection, point["id"]) for point in points]
        self.acknowledged += ids if fate == "taken" else []
        self.refused += ids if fate == "refused" else []

    def run(self, is_over):
        for number in itertools.count():
            if is_over.is_set():
                return
            own = f"{self.name}{number}"
            self.add("points", [{"id": own, **SOMEWHERE}])
            # All nodes fight over a few points, so any difference in order would show.
            contested = f"/v1/contested/points/{number % 5}"
            self.send("PUT" if number % 7 == 0 else "DELETE" if number % 11 == 0 else "PATCH",
                      contested, None if number % 7 and number % 11 == 0 else {**SOMEWHERE, own: 1})
            if number % 40 == 5:
                self.add("uploads", [{"id": f"{own}-{n}", **SOMEWHERE, "pad": "-" * 1000}
                                     for n in range(UPLOAD_POINTS)])
            time.sleep(0.01)


class FailoverTest(ClusterTest):
    def start_node(self, name):
        self.nodes[name] = self.launch(name, "--nats-timeout", "5s",
                                       "--nats-retention-size", "1GiB")

    def let_write(self, names=NAMES):
        """Until each of these nodes has acknowledged some more."""
        for name in names:
            writer = self.writers[name]
            count = len(writer.acknowledged)
            try:
                wait_until(lambda: len(writer.acknowledged) >= count + 10, f"writes on {name}")
            except AssertionError as failure:
                self.fail(f"{failure}:\n{self.nodes[name].log}")

    def kill_stream_leader(self):
        name = wait_until(lambda: next(filter(None, (
            server.stream_leader() for server in self.servers)), None), "a leader")
        leader = next(server for server in self.servers if server.name == name)
        leader.kill()
        return leader

    def cause_trouble(self):
        self.let_write()
        self.nodes["a"].kill()
        self.let_write(["b", "c"])
        self.start_node("a")
        leader = self.kill_stream_leader()
        self.let_write()
        leader.start()
        self.nodes["b"].kill()
        self.nodes["c"].stop()
        self.let_write(["a"])
        self.start_node("b")
        self.start_node("c")
        self.let_write()
        wait_until(self.replicas_are_current, "the restarted server to catch up")
        leader = self.kill_stream_leader()
        self.nodes["a"].kill()
        self.start_node("a")
        leader.start()
        self.let_write()

    def replicas_are_current(self):
        replicas = self.servers[0].stream_info().get("cluster", {}).get("replicas", [])
        return len(replicas) == 2 and all(replica["current"] for replica in replicas)

    def export(self, name, collection):
        done = zgeo("export", "--data", self.folder / name, collection)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def test_every_acknowledged_write_is_on_every_node(self):
        for settings in cluster_settings(3):
            self.start_nats(settings)
        self.nodes = {}
        self.writers = {name: Writer(self.nodes, name) for name in NAMES}
        for name in NAMES:
            self.start_node(name)  # at once, so that they race to create the stream
        is_over = threading.Event()
        with ThreadPoolExecutor() as pool:
            runs = [pool.submit(writer.run, is_over) for writer in self.writers.values()]
            try:
                self.cause_trouble()
            finally:
                is_over.set()
        for run in runs:
            run.result()
        self.assertEqual(self.servers[0].stream_info()["config"]["num_replicas"], 3)

        last = wait_until(lambda: self.nodes["a"].post("/v1/end/points", SOMEWHERE)
                          .headers["Zgeo-Position"], "a last write")
        for node in self.nodes.values():
            self.ok(node.get("/v1", headers=at(last)))
            node.stop()
            self.assert_store_is_sound(node.data)
        stored = set()
        for collection in "points", "contested", "uploads":
            exports = {self.export(name, collection) for name in NAMES}
            self.assertEqual(len(exports), 1, f"the exports of {collection} differ")
            stored |= {(collection, json.loads(line)["id"]) for line in exports.pop().splitlines()}
        for writer in self.writers.values():
            self.assertEqual(set(writer.acknowledged) - stored, set())
            self.assertEqual(set(writer.refused) & stored, set())
        self.assertEqual(sum(name == "uploads" for name, _ in stored) % UPLOAD_POINTS, 0)
