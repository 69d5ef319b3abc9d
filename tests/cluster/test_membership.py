"""Founding, joining and leaving, and logs that do not continue a node's data."""
import json
import shutil
import socket
import threading

from tests.blackbox.support import zgeo
from tests.cluster.support import ClusterTest, csv_of, metric, seed


class MembershipTest(ClusterTest):
    def setUp(self):
        super().setUp()
        self.nats = self.start_nats()

    def import_into(self, name, prefix):
        return zgeo("import", "--data", self.folder / name, "c",
                    self.write_file("points.csv", csv_of(2, prefix)))

    def test_the_stream_is_created_from_the_settings(self):
        self.join("a", "--nats-stream", "other", "--nats-retention-time", "2h")
        config = self.nats.request("$JS.API.STREAM.INFO.other")["config"]
        self.assertEqual((config["max_bytes"], config["max_age"], config["storage"]),
                         (64 << 20, 7200 * 10**9, "file"))

    def test_an_import_into_a_running_member_reaches_the_others(self):
        first, second = self.join("a"), self.join("b")
        done = self.import_into("a", "p")
        self.assertEqual(done.stdout, "c: 2 added, 0 updated, 0 skipped\n", done.stderr)
        self.put(second, "later")
        self.assertEqual(len(self.ids(second)), 3)
        self.assert_identical(first, second)

    def test_a_single_node_founds_a_cluster_that_others_join_only_from_its_backup(self):
        self.assertEqual(self.import_into("founder", "p").returncode, 0)
        self.assertEqual(self.import_into("different", "q").returncode, 0)
        founder = self.join("founder")
        for name in "empty", "different":
            node = self.launch(name)
            self.assert_stopped(node, "founded on other data", "/backup")
            node.stop()

        seeded = self.join_from_backup("empty", founder)
        self.assertEqual(self.ids(founder, self.put(seeded, "new")), ["new", "p0", "p1"])
        self.assert_identical(founder, seeded)

    def test_a_node_with_data_cannot_join_a_cluster_that_began_empty(self):
        self.join("a")
        self.import_into("different", "q")
        self.assert_stopped(self.launch("different"), "founded on other data")

    def test_a_node_behind_retention_stops_until_it_is_seeded(self):
        a = self.join("a", "--nats-retention-size", "100KiB")
        b = self.join("b")
        self.put(b, "early")
        b.stop()
        self.assert_error(a.post("/v1/c/points", csv_of(1000)), 413, "nats-retention-size")
        for number in range(8):
            self.ok(a.post("/v1/c/points", csv_of(200, f"r{number}-")))

        b = self.launch("b")
        self.assert_stopped(b, "needs entry 2", "behind retention", "/backup")
        self.assertEqual(self.ids(b), ["early"])
        self.assertEqual(metric(b, "zgeo_cluster_lag_entries"), 8)
        self.assert_stopped(self.launch("new"), "needs entry 1", "/backup")
        b.stop()

        self.assertEqual(seed(a.url, b.data).returncode, 0)
        self.put(a, "after-the-backup")
        b = self.join("b")
        self.assertEqual(len(self.ids(b)), 1602)
        self.assert_identical(a, b)

    def test_a_backup_that_is_cut_short_does_not_become_the_store(self):
        def serve_half(listener):
            with listener.accept()[0] as client:
                client.recv(65536)
                client.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: 20000\r\n\r\n" + bytes(10000))

        with socket.create_server(("127.0.0.1", 0)) as listener:
            threading.Thread(target=serve_half, args=[listener], daemon=True).start()
            seeded = seed(f"http://127.0.0.1:{listener.getsockname()[1]}", self.data)
        self.assertEqual(seeded.returncode, 18)  # curl's "partial file"
        self.assertFalse((self.data / "data.mdb").exists())

    def test_a_deleted_or_recreated_stream_stops_the_node_until_it_founds_anew(self):
        a = self.join("a")
        self.put(a, "old")
        self.nats.request("$JS.API.STREAM.DELETE.zgeo")
        self.assert_stopped(a, "the stream is gone")
        newcomer = self.join("newcomer")
        self.put(newcomer, "n1")
        self.put(newcomer, "n2")
        self.assert_stopped(a, "recreated")

        a.stop()
        self.assertEqual(zgeo("leave", "--data", a.data).returncode, 0)
        a = self.join("a", "--nats-stream", "second")
        self.assertEqual(self.ids(a, self.put(a, "new")), ["new", "old"])

    def test_a_stream_that_lost_its_tail_stops_the_node_even_when_it_grows_back(self):
        a, b = self.join("a"), self.join("b")
        self.ids(a, self.put(b, "kept"))
        a.stop()
        b.stop()
        self.nats.stop()
        shutil.copytree(self.nats.store, self.folder / "older")
        self.nats.start()
        a = self.join("a")
        self.put(a, "lost")
        self.nats.stop()
        shutil.rmtree(self.nats.store)
        shutil.move(self.folder / "older", self.nats.store)
        self.nats.start()
        self.assert_stopped(a, "lost its tail", "ends at entry 1")

        b = self.join("b")
        self.put(b, "instead")
        self.put(b, "more")
        self.assert_stopped(a, "lost its tail", "entry 2 is no longer")
        self.assertEqual(self.ids(a), ["kept", "lost"])

    def test_a_stream_of_another_program_is_left_alone(self):
        config = json.dumps({"name": "zgeo", "subjects": ["orders"]}).encode()
        self.nats.request("$JS.API.STREAM.CREATE.zgeo", config)
        self.assert_stopped(self.launch("a"), "not made by zgeo")

    def test_a_member_takes_no_writes_outside_the_cluster_until_it_leaves(self):
        a = self.join("a")
        self.put(a, "shared")
        self.assertIn("in use", zgeo("leave", "--data", a.data).stderr)
        a.stop()
        imported = self.import_into("a", "p")
        self.assertEqual(imported.returncode, 1)
        self.assertRegex(imported.stderr, r"(?s)belongs to a cluster.*--url")
        alone = zgeo("serve", "--data", a.data, "--listen", "127.0.0.1:0")
        self.assertEqual(alone.returncode, 1)
        self.assertIn("zgeo leave", alone.stderr)

        self.assertIn("has left", zgeo("leave", "--data", a.data).stdout)
        self.assertEqual(self.import_into("a", "p").returncode, 0)
        single = self.serve(data=a.data)
        self.assertEqual(self.ids(single, 99), ["p0", "p1", "shared"])
        self.assertNotIn("Zgeo-Position", single.get("/v1").headers)
        single.stop()
        self.assert_stopped(self.launch("a"), "other data")
