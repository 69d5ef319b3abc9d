"""Three nodes of release 0.1, upgraded one at a time while clients write through all of them."""
import http.client
import itertools
import threading
import time
from base64 import b64decode
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from tests.blackbox.support import Client, wait_until, zgeo
from tests.cluster.support import SOMEWHERE, SWEEP, ClusterTest, at, csv_of, metric, position_of
from tests.compat.support import RELEASE, answers, contents, fill

NAMES = "a", "b", "c"
UPLOAD_POINTS = 5000  # two parts
KIND_OFFSET = 87  # in an entry


class RollingUpgrade(ClusterTest):
    def setUp(self):
        super().setUp()
        self.nats = self.start_nats()
        self.nodes = {name: self.join(name, binary=RELEASE) for name in NAMES}
        self.numbers = itertools.count()
        self.acknowledged = {name: [] for name in NAMES}

    def send(self, first_name, method, path, body):
        """As a load balancer would: with a key, to one node after another. Returns the taker."""
        headers = {"Idempotency-Key": str(next(self.numbers))}
        names = itertools.cycle([first_name, *NAMES])

        def attempt():
            name = next(names)
            client = Client(self.nodes[name].port)
            try:
                reply = client.request(method, path, body, headers)
            except (OSError, http.client.HTTPException):
                return None
            finally:
                client.close()
            self.assertIn(reply.status, (200, 404, 503), reply.text)
            return reply.status != 503 and name

        return wait_until(attempt, "a node to take the write")

    def write_until(self, is_over, name):
        while not is_over.is_set():
            number = next(self.numbers)
            # Without an id, a write that was applied twice would leave two points.
            taker = self.send(name, "POST", "/v1/added/points", {**SOMEWHERE, "number": number})
            self.acknowledged[taker].append(number)
            # All nodes fight over a few points, so any difference in order would show.
            method = ["PUT", "PATCH", "PATCH", "PATCH", "DELETE"][number % 5]
            self.send(name, method, f"/v1/contested/points/{number % 3}",
                      None if method == "DELETE" else {**SOMEWHERE, f"by{number}": name})
            time.sleep(0.02)

    @contextmanager
    def writes_going_on(self):
        """They go on afterwards until each node has taken some more."""
        is_over = threading.Event()
        with ThreadPoolExecutor(len(NAMES)) as pool:
            writers = [pool.submit(self.write_until, is_over, name) for name in NAMES]
            try:
                yield
                for name, taken in self.acknowledged.items():
                    goal = len(taken) + 5
                    wait_until(lambda: len(taken) >= goal, f"writes on {name}")
            finally:
                is_over.set()
                for writer in writers:
                    writer.result()

    def upload(self, node, prefix):
        reply = node.post("/v1/uploads/points", csv_of(UPLOAD_POINTS, prefix))
        self.assertEqual(self.ok(reply)["added"], UPLOAD_POINTS)

    def post_with_key(self, node, key):
        return node.post("/v1/keyed/points", SOMEWHERE, headers={"Idempotency-Key": key})

    def let_a_point_be_swept(self, node):
        reply = node.post("/v1/brief/points", {**SOMEWHERE, "ttl": 0.1})
        for sequence in itertools.count(position_of(reply)):
            self.ok(node.get("/v1/brief", headers=at(sequence)))
            found = self.nats.request("$JS.API.STREAM.MSG.GET.zgeo", b'{"seq": %d}' % sequence)
            if b64decode(found["message"]["data"])[KIND_OFFSET] == SWEEP:
                return
            self.assertLess(sequence, position_of(reply) + 5000, "no sweep came")

    def upgrade(self, name, peer):
        """What `peer` writes while the node is down, the new version reads from the log."""
        self.nodes[name].stop()
        self.upload(peer, f"before-{name}")
        first_reply = self.ok(self.post_with_key(peer, name))
        self.let_a_point_be_swept(peer)
        upgraded = self.nodes[name] = self.join(name)
        self.assertEqual(self.ok(self.post_with_key(upgraded, name))["id"], first_reply["id"])
        self.upload(upgraded, f"after-{name}")

    def assert_all_equal(self, *others):
        """Returns what they hold."""
        first, *rest = [*self.nodes.values(), *others]
        position = at(max(metric(node, "zgeo_cluster_position") for node in [first, *rest]))
        expected = contents(first, position)
        for node in rest:
            self.assertTrue(contents(node, position) == expected, f"{node.data} differs")
        return expected

    def test_no_write_is_lost_or_repeated_and_all_nodes_end_up_equal(self):
        last_old = self.nodes["c"]
        fill(last_old)
        expected_answers = answers(last_old)
        self.ok(self.post_with_key(last_old, "early"))

        with self.writes_going_on():
            self.upgrade("a", peer=last_old)
            seeded = self.join_from_backup("seeded", last_old)
        with self.writes_going_on():
            self.upgrade("b", peer=last_old)
        self.assert_all_equal(seeded)
        with self.writes_going_on():
            self.upgrade("c", peer=self.nodes["a"])
        nodes = [*self.nodes.values(), seeded, self.join("from-the-first-entry")]

        for node in self.nodes["a"], seeded:
            self.assert_error(self.post_with_key(node, "early"), 409, "not repeated")
        held = self.assert_all_equal(*nodes[3:])
        self.assertEqual([held[name][0] for name in ("uploads", "keyed", "brief")],
                         [6 * UPLOAD_POINTS, 4, 0])
        added = self.ok(seeded.get("/v1/added/points", format="json"))["results"]
        self.assertEqual(sorted(point["properties"]["number"] for point in added),
                         sorted(itertools.chain(*self.acknowledged.values())))
        # Unlike a query, a check counts the expired points that no sweep has removed.
        point_count = sum(count for count, _, _ in held.values())
        for node in nodes:
            self.assertEqual(answers(node), expected_answers)
            self.assertNotIn(" error: ", node.log)
            node.stop()
            self.assertIn(f"ok: {point_count} points", zgeo("check", "--data", node.data).stdout)
