"""A log that is away, a full disk, and a node told to stop."""
import http.client
import json
import resource
import signal
from concurrent.futures import ThreadPoolExecutor

from tests.blackbox.support import Client, wait_until
from tests.cluster.support import SOMEWHERE, ClusterTest, csv_of, metric, position_of


class OutagesTest(ClusterTest):
    def setUp(self):
        super().setUp()
        self.nats = self.start_nats()

    def post_until_taken(self, node, body, **options):
        def attempt():
            reply = node.post("/v1/c/points", body, **options)
            return reply.status != 503 and reply

        return self.ok(wait_until(attempt, "the write to be taken"))

    def test_without_the_log_reads_go_on_and_writes_come_back_with_it(self):
        a = self.join("a", "--nats-timeout", "300ms")
        self.post_until_taken(a, {"id": "before", **SOMEWHERE})
        self.nats.stop()
        self.wait_for_state(a, "cut_off")
        self.assert_error(a.post("/v1/c/points", SOMEWHERE), 503, "unreachable",
                          "nothing was stored")
        self.assert_error(a.post("/v1/c/points", SOMEWHERE, headers={"Idempotency-Key": "k"}), 503,
                          "this try stored nothing")
        a.stop()

        a, new = self.launch("a"), self.launch("new")
        for node in a, new:
            self.wait_for_state(node, "cut_off")
        self.assertEqual(self.ids(a), ["before"])
        self.assertEqual(self.ok(a.get("/ready"))["cluster"]["state"], "cut_off")
        self.assert_error(new.get("/ready"), 503, "unreachable")

        self.nats.start()
        self.assertEqual(self.ids(new, self.put(a, "after")), ["after", "before"])

    def test_an_unconfirmed_write_is_reported_as_such_and_lands_once(self):
        a = self.join("a", "--nats-timeout", "500ms")
        key = {"Idempotency-Key": "k"}
        self.nats.process.send_signal(signal.SIGSTOP)
        wait_until(lambda: self.is_frozen(self.nats.process), "the server to freeze")
        reply = a.post("/v1/c/points", SOMEWHERE, headers=key)
        self.nats.process.send_signal(signal.SIGCONT)
        self.assert_error(reply, 503, "may still be applied")
        self.assertEqual(reply.headers["Retry-After"], "1")
        self.assertEqual([self.post_until_taken(a, SOMEWHERE, headers=key)["id"]], self.ids(a))

    def test_a_write_outlasts_a_frozen_server_and_a_new_connection(self):
        a = self.join("a")
        self.nats.process.send_signal(signal.SIGSTOP)
        wait_until(lambda: self.is_frozen(self.nats.process), "the server to freeze")
        with ThreadPoolExecutor() as pool:
            write = pool.submit(a.post, "/v1/c/points", SOMEWHERE)
            wait_until(lambda: "unreachable" in a.log, "the node to notice")
            self.nats.process.send_signal(signal.SIGCONT)
        self.assertEqual([self.ok(write.result())["id"]], self.ids(a))

    def test_a_write_that_the_stream_refuses_or_confirms_and_loses_does_not_hang(self):
        a = self.join("a", "--nats-timeout", "1s")
        config = {**self.nats.stream_info()["config"], "max_msg_size": 10}
        self.nats.request("$JS.API.STREAM.UPDATE.zgeo", json.dumps(config).encode())
        self.assert_error(a.post("/v1/c/points", SOMEWHERE), 503, "message size exceeds")

        with self.nats.answering(config["subjects"][0], b'{"seq": 7}') as confirm, \
                ThreadPoolExecutor() as pool:
            write = pool.submit(a.post, "/v1/c/points", SOMEWHERE)
            confirm()
            self.assert_error(write.result(), 503, "confirmed the write, but lost it")

    @staticmethod
    def is_frozen(process):
        with open(f"/proc/{process.pid}/stat") as status:
            return status.read().rpartition(")")[2].split()[0] == "T"

    def test_a_node_with_a_full_disk_skips_nothing_and_catches_up_later(self):
        a, full = self.join("a"), self.join("full")
        self.put(full, "before")
        limits = resource.prlimit(full.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(full.process.pid, resource.RLIMIT_FSIZE, (256 << 10, limits[1]))
        for count in 3000, 10000:  # in one entry, and in parts
            self.ok(a.post("/v1/c/points", csv_of(count)))
            position = position_of(a.request("DELETE", "/v1/c/points/p0"))
        self.wait_for_state(full, "stalled")
        self.assert_error(full.get("/ready"), 503, "cannot store")
        self.assert_error(full.post("/v1/c/points", SOMEWHERE), 503, "nothing was stored")
        wait_until(lambda: metric(full, "zgeo_cluster_lag_entries") == position - 1, "the lag")
        self.assertEqual(self.ids(full), ["before"])

        resource.prlimit(full.process.pid, resource.RLIMIT_FSIZE, limits)
        self.assertEqual(len(self.ids(full, position)), 10000)
        self.assert_identical(a, full)
        self.assert_store_is_sound(full.data)

    def test_sigterm_answers_the_writes_in_flight_truthfully(self):
        a, b = self.join("a"), self.join("b")

        def write_until_refused(name):
            client, taken = Client(a.port), []
            self.addCleanup(client.close)
            try:
                while True:
                    reply = client.request("PUT", f"/v1/c/points/{name}-{len(taken)}", SOMEWHERE)
                    if reply.status != 200:
                        self.assert_error(reply, 503, "nothing was stored")
                        return taken
                    taken.append(reply.json["id"])
            except (OSError, http.client.HTTPException):
                return taken

        with ThreadPoolExecutor(8) as pool:
            writers = [pool.submit(write_until_refused, name) for name in range(8)]
            wait_until(lambda: metric(b, "zgeo_cluster_position") > 100, "some writes")
            a.stop()
        taken = [point_id for writer in writers for point_id in writer.result()]
        self.assertEqual(self.ids(b, self.put(b, "last")), sorted(taken + ["last"]))

    def test_sigterm_ends_a_write_that_waits_for_the_log(self):
        a = self.join("a")
        self.nats.kill()
        self.wait_for_state(a, "cut_off")
        client = Client(a.port)
        self.addCleanup(client.close)
        with ThreadPoolExecutor() as pool:
            write = pool.submit(client.post, "/v1/c/points", SOMEWHERE)
            wait_until(lambda: metric(a, "zgeo_queued_write_bytes") > 0, "the write to wait")
            a.stop()
        self.assert_error(write.result(), 503, "stopping", "nothing was stored")
